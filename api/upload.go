package api

import (
	"cmp"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
	"github.com/cubby/cubby/internal/web/formfile"
)

// policy is what a route adds to the options that the client gives a file.
type policy struct {
	maxSize      int64
	allowedTypes []string
	newID        bool
	defaultName  string
	// path is where the file goes, if the route decides that.
	path      string
	once      string
	onceUntil time.Time
}

func (p policy) apply(c *call, opts *bucket.FileOptions) error {
	switch {
	case c.grant != nil && (opts.Path != "" && opts.Path != p.path || opts.LeaveReplaced):
		return codeInvalidRequest.with("x-path and x-keep-replaced cannot be sent to a link. Its path is chosen when it is made.")
	case p.path != "" && opts.Path != "" && opts.Path != p.path:
		return codeInvalidRequest.with("x-path differs from the path in the URL. Leave it out.")
	}
	if opts.Path = cmp.Or(p.path, opts.Path); opts.Path == "" {
		opts.Name = cmp.Or(opts.Name, p.defaultName)
	} else if opts.If = c.condition; opts.If != nil && (c.grant != nil || c.isTus()) {
		return codeInvalidRequest.with("If-None-Match and If-Unmodified-Since cannot be checked for the path of a link or of a resumable upload. Leave them out.")
	}
	opts.NoDedupe = opts.NoDedupe || p.newID
	opts.AllowedTypes, opts.Once, opts.OnceUntil = p.allowedTypes, p.once, p.onceUntil
	return nil
}

func (s *server) uploadRaw(c *call) error {
	result, err := s.putRaw(c, policy{})
	if err != nil {
		return err
	}
	return s.replyUploaded(c, result)
}

func (s *server) uploadForm(c *call) error {
	result, err := s.putForm(c, policy{})
	if err != nil {
		return err
	}
	return s.replyUploaded(c, result)
}

func (s *server) replyUploaded(c *call, result bucket.PutResult) error {
	c.set("Location", s.location("/api/v1/files/"+result.File.ID.String()))
	more := ""
	if result.Deduplicated {
		more = `,"deduplicated":true`
	} else if result.Replaced != nil {
		more = `,"replacedId":"` + result.Replaced.ID.String() + `"`
	}
	return c.replyFile(uploadStatus(result), result.File, more)
}

func uploadStatus(result bucket.PutResult) int {
	if result.Deduplicated || result.Replaced != nil {
		return http.StatusOK
	}
	return http.StatusCreated
}

func (s *server) uploadForPreview(c *call) error {
	result, err := s.putForm(c, policy{})
	if err != nil {
		return err
	}
	f := result.File
	c.set("Location", s.location("/files/"+f.ID.String()))
	return c.reply(uploadStatus(result), struct {
		ID       bucket.FileID   `json:"file_id"`
		Checksum bucket.Checksum `json:"sha256"`
		Size     int64           `json:"size"`
		Type     string          `json:"mime_type"`
		Name     string          `json:"filename"`
	}{f.ID, f.Checksum, f.Size, f.Type, f.Name})
}

// putRaw stores the body as it is, whatever its Content-Type says.
func (s *server) putRaw(c *call, p policy) (bucket.PutResult, error) {
	opts, err := headerOptions(c)
	if err != nil {
		return bucket.PutResult{}, err
	}
	if err := p.apply(c, &opts); err != nil {
		return bucket.PutResult{}, err
	}
	if opts.Name == "" && opts.Path == "" {
		return bucket.PutResult{}, codeInvalidRequest.with("x-file-name is missing. Send the file's name in it.")
	}
	c.body.KeepArchive(cmp.Or(opts.Name, opts.Path), opts.DeclaredType, c.get("Content-Type"))
	return s.store.Put(c.ctx(), c.scope, &c.body, bucket.PutOptions{
		StageOptions: bucket.StageOptions{Size: c.body.Size(), MaxSize: p.maxSize},
		FileOptions:  opts,
	})
}

// declareByContentType serves the routes that fetch(url, {body: file}) is sent to,
// since that is where it declares the file's type.
func declareByContentType(c *call) {
	if c.get("X-Mimetype") == "" && c.get("Content-Type") != "application/x-www-form-urlencoded" {
		c.r.Header.Set("X-Mimetype", c.get("Content-Type"))
	}
}

// putForm stores a form's file. A field that is named like one of the upload
// headers stands for it.
func (s *server) putForm(c *call, p policy) (bucket.PutResult, error) {
	opts, err := headerOptions(c)
	if err != nil {
		return bucket.PutResult{}, err
	}
	staged, form, err := s.stageForm(c, bucket.StageOptions{MaxSize: p.maxSize, Replaces: cmp.Or(p.path, opts.Path)})
	if err != nil {
		return bucket.PutResult{}, err
	}
	defer staged.Discard()
	for field, value := range form.Fields {
		if err := setOption(&opts, field, value); err != nil {
			return bucket.PutResult{}, err
		}
	}
	opts.DeclaredType = cmp.Or(opts.DeclaredType, form.Type)
	named, placed := cmp.Or(opts.Name, form.Name), cmp.Or(p.path, opts.Path) != ""
	if !placed { // else the path names it
		opts.Name = named
	}
	// A form sent with no file chosen has an empty part without a name.
	if named == "" && (staged.Size() == 0 || p.defaultName == "" && !placed) {
		return bucket.PutResult{}, codeInvalidRequest.with(`The field "file" has no filename. Choose a file, or name it in x-file-name.`)
	}
	if err := p.apply(c, &opts); err != nil {
		return bucket.PutResult{}, err
	}
	return staged.Commit(c.ctx(), opts)
}

// stageForm streams a form's file to staging, and reads the form to its end.
func (s *server) stageForm(c *call, opts bucket.StageOptions) (*bucket.Staged, *formfile.Form, error) {
	form, err := formfile.New(&c.body, c.get("Content-Type"), c.body.Size())
	if err != nil {
		return nil, nil, err
	}
	// The least that the file can be lets the store refuse it before it is sent.
	opts.MinSize = c.body.Size() - formfile.MaxOverhead
	var content io.Reader = form
	if opts.ForIngest {
		if content, err = checked(c, form); err != nil {
			return nil, nil, err
		}
	}
	staged, err := s.store.Stage(c.ctx(), c.scope, content, opts)
	return staged, form, err
}

func headerOptions(c *call) (opts bucket.FileOptions, err error) {
	for key, values := range c.r.Header {
		switch {
		case key == "X-File-Name":
			opts.Name = filename.FromHeader(values[0])
		case key == "X-Path":
			opts.Path = filename.FromHeader(values[0])
		case strings.HasPrefix(key, "X-") && key != "X-Api-Key" && key != "X-Tenant-Id" && key != "X-User-Id":
			if err := setOption(&opts, key, filename.Text(strings.Join(values, ", "))); err != nil {
				return opts, err
			}
		}
	}
	return opts, nil
}

// setOption applies an upload header or form field. It ignores other names.
func setOption(opts *bucket.FileOptions, name, value string) (err error) {
	name = strings.ToLower(name)
	if key, ok := strings.CutPrefix(name, "x-meta-"); ok {
		if opts.Metadata == nil {
			opts.Metadata = map[string]string{}
		}
		opts.Metadata[key] = value
		return nil
	}
	if value == "" {
		return nil
	}
	switch name {
	case "x-file-name":
		opts.Name = value
	case "x-path":
		opts.Path = value
	case "x-keep-replaced":
		if opts.LeaveReplaced, err = strconv.ParseBool(value); err != nil {
			return codeInvalidRequest.with("x-keep-replaced is %.40q. Give true or false.", value)
		}
	case "x-mimetype":
		opts.DeclaredType = value
	case "x-checksum-sha256":
		opts.Checksum, err = parseClaimedChecksum(value)
	case "x-expires-in":
		seconds, err := strconv.ParseInt(value, 10, 64)
		if err != nil || seconds < 1 || seconds > math.MaxUint32 {
			return codeInvalidRequest.with("x-expires-in is %.40q. Give a whole number of seconds, from 1 to %d.", value, uint32(math.MaxUint32))
		}
		opts.ExpiresIn = time.Duration(seconds) * time.Second
	case "x-dedupe":
		dedupe, err := strconv.ParseBool(value)
		if err != nil {
			return codeInvalidRequest.with("x-dedupe is %.40q. Give true or false.", value)
		}
		opts.NoDedupe = !dedupe
	}
	return err
}

// parseClaimedChecksum refuses all zeros, which the store takes for no claim.
func parseClaimedChecksum(value string) (bucket.Checksum, error) {
	sum, err := bucket.ParseChecksum(value)
	if err == nil && sum.IsZero() {
		err = storeCode(bucket.ErrChecksumMismatch).with("No content has a SHA-256 of all zeros. Send the real one, or none.")
	}
	return sum, err
}
