package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	// lookUpFrom is the size from which asking first is cheaper than sending.
	lookUpFrom = 1 << 20
	// resumeFrom is the size from which an upload is worth resuming.
	resumeFrom = 16 << 20
)

// PutOptions describe an upload. [Client.Put] needs only Name or Path.
type PutOptions struct {
	Name string
	// Type is kept unless the content contradicts it. By default it is detected.
	Type string
	// Metadata travels in headers, so its keys are stored in lower case and hold
	// only letters, digits, '-', '_' and '.'. [Client.Update] takes any.
	Metadata  map[string]string
	ExpiresIn time.Duration
	// NoDedupe asks for a new id even if the scope has this content.
	NoDedupe bool
	// LookUpFirst asks the server for the checksum before sending a small file
	// too. From 1 MiB, that is always done.
	LookUpFirst bool
	// Progress is told how many of the bytes have been sent, from another
	// goroutine. The number falls when a part has to be sent again.
	Progress func(sent int64)

	// Path is where the file goes. It replaces the file that is there, and is never
	// merged with another. Name is then by default the path's last part.
	Path string
	// KeepReplaced leaves the file that had the path live under its id, without a path.
	KeepReplaced bool
	// IfAbsent writes only if the path is free, and IfChecksum only if its file has
	// this checksum. Otherwise the answer is [ErrPreconditionFailed]. Such an upload
	// is not resumed, and not repeated once the server may have heard it.
	IfAbsent   bool
	IfChecksum string
}

// IsLog reports whether the upload makes a log, which always gets a new id.
func (o PutOptions) IsLog() bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(o.Type), ";")
	mediaType, extension := strings.TrimSpace(mediaType), strings.ToLower(path.Ext(cmp.Or(o.Name, o.Path)))
	return mediaType == "application/x-ndjson" || mediaType == "application/jsonl" || extension == ".ndjson" || extension == ".jsonl"
}

// merges reports whether the server answers a repeat with the same file.
func (o PutOptions) merges() bool { return !o.NoDedupe && !o.IsLog() }

func (o PutOptions) conditional() bool { return o.IfAbsent || o.IfChecksum != "" }

// request returns a plain upload, without its body.
func (o PutOptions) request(header http.Header) request {
	r := request{method: http.MethodPost, path: filesPath, header: header}
	if o.Path != "" {
		r.method, r.path = http.MethodPut, pathRoute(o.Path)
	}
	if o.conditional() || o.Path == "" && !o.merges() {
		r.repeat = ifUnheard
	}
	return r
}

// PutResult is a stored file.
type PutResult struct {
	File File `json:"file"`
	// Deduplicated says that the scope already had this content. Unless the upload
	// has a path, File then has the name and metadata of the first upload.
	Deduplicated bool `json:"deduplicated"`
	// ReplacedID is the file that had the path before. An upload that was resumable,
	// or whose answer was lost, does not learn it.
	ReplacedID string `json:"replacedId,omitempty"`
}

// PutFile uploads a file from the disk, by default under its own name.
func (c *Client) PutFile(ctx context.Context, name string, opts PutOptions) (PutResult, error) {
	file, err := os.Open(name)
	if err != nil {
		return PutResult{}, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return PutResult{}, invalid("%s is a folder", name)
	}
	if opts.Path == "" {
		opts.Name = cmp.Or(opts.Name, filepath.Base(name))
	}
	return c.Put(ctx, file, opts)
}

// Put uploads the rest of content. It does not close it.
//
// Content that is an [io.ReaderAt] and an [io.Seeker], as a file or a
// [bytes.Reader] is, is hashed first. The server then verifies it, a large
// upload is skipped if the scope has it, and a broken one is repeated or
// resumed. Any other reader is streamed once, and checked against the answer.
func (c *Client) Put(ctx context.Context, content io.Reader, opts PutOptions) (PutResult, error) {
	header, err := opts.header()
	if err != nil {
		return PutResult{}, err
	}
	source := rereadable(content)
	if source == nil {
		return c.putStream(ctx, content, header, opts)
	}
	sum, size, err := Checksum(ctx, source)
	if err != nil {
		return PutResult{}, err
	}
	header.Set("X-Checksum-Sha256", sum)

	var known File
	if (opts.Path != "" || opts.merges()) && (opts.LookUpFirst || size >= lookUpFrom) {
		var result PutResult
		if known, err = c.Lookup(ctx, sum); err == nil {
			result, err = c.putKnown(ctx, known, opts)
		}
		if !errors.Is(err, ErrNotFound) {
			return result, err
		}
	}
	if size >= resumeFrom && !opts.conditional() {
		upload := resumable{c: c, source: source, size: size, header: header, progress: opts.Progress}
		f, err := upload.run(ctx)
		if err == nil && f.Path != opts.Path {
			return PutResult{File: f}, fmt.Errorf("the upload became file %s, which does not have the path: the server may be too old for paths", f.ID)
		}
		// A disk that is too full to begin a resumable upload may have room for a plain one.
		if upload.id != "" || !errors.Is(err, ErrStorageFull) {
			return PutResult{File: f, Deduplicated: err == nil && f.ID == known.ID}, err
		}
	}
	r := opts.request(header)
	r.body = section(source, 0, size, opts.Progress)
	var result PutResult
	err = c.call(ctx, r, nil, &result)
	return result, err
}

// putKnown makes a file with the same content stand for the upload, or be the source
// of its copy. It returns [ErrNotFound] if the content has to be sent after all.
func (c *Client) putKnown(ctx context.Context, known File, o PutOptions) (PutResult, error) {
	if o.Path == "" && o.servedBy(known) {
		return PutResult{File: known, Deduplicated: true}, nil
	} else if o.Path == "" {
		return PutResult{}, ErrNotFound
	}
	metadata := map[string]string{} // as the headers of an upload would give it
	for key, value := range o.Metadata {
		metadata[strings.ToLower(key)] = value
	}
	result, err := c.copyChecked(ctx, known.ID, known.Checksum, CopyOptions{
		Path: o.Path, Name: o.Name, Type: o.Type, Metadata: metadata, ExpiresIn: o.ExpiresIn,
		KeepReplaced: o.KeepReplaced, IfAbsent: o.IfAbsent, IfChecksum: o.IfChecksum,
	})
	if errors.Is(err, ErrChecksumMismatch) { // it is a log, and has grown
		return PutResult{}, ErrNotFound
	}
	result.Deduplicated = err == nil
	return result, err
}

// servedBy reports whether f can stand for the upload: a log cannot, since it
// will change, nor a file that would expire sooner or goes when its path is written to.
func (o PutOptions) servedBy(f File) bool {
	lasts := f.ExpiresAt.IsZero() || o.ExpiresIn > 0 && time.Until(f.ExpiresAt) >= o.ExpiresIn
	return lasts && f.Path == "" && !PutOptions{Name: f.Name, Type: f.Type}.IsLog()
}

func section(source io.ReaderAt, start, length int64, progress func(int64)) func() (io.Reader, int64) {
	return func() (io.Reader, int64) {
		return &progressReader{r: io.NewSectionReader(source, start, length), at: start, end: start + length, report: progress}, length
	}
}

func (c *Client) putStream(ctx context.Context, content io.Reader, header http.Header, opts PutOptions) (PutResult, error) {
	sent := &streamDigest{digest: sha256.New()}
	header.Set("Expect", "100-continue") // a refusal then leaves the stream unread
	r := opts.request(header)
	r.repeat = never
	r.body = func() (io.Reader, int64) {
		return &progressReader{r: io.TeeReader(content, sent), end: -1, report: opts.Progress}, -1
	}
	var result PutResult
	if err := c.call(ctx, r, nil, &result); err != nil {
		return PutResult{}, err
	}
	if sum := sent.sum(); result.File.Checksum != sum {
		return result, fmt.Errorf("%w: %s was sent, but file %s holds %s", ErrChecksumMismatch, sum, result.File.ID, result.File.Checksum)
	}
	return result, nil
}

func (o PutOptions) header() (http.Header, error) {
	h := http.Header{}
	if err := o.setPlace(h); err != nil {
		return nil, err
	}
	if o.NoDedupe {
		h.Set("X-Dedupe", "false")
	}
	if o.ExpiresIn != 0 {
		h.Set("X-Expires-In", strconv.FormatInt(seconds(o.ExpiresIn), 10))
	}
	for key, value := range o.Metadata {
		if key == "" || strings.Trim(strings.ToLower(key), "abcdefghijklmnopqrstuvwxyz0123456789-_.") != "" {
			return nil, invalid("the metadata key %q cannot be sent with an upload: use letters, digits, '-', '_' and '.'", key)
		}
		h.Set("x-meta-"+key, "") // an empty value is a value too
		if err := setHeader(h, "x-meta-"+key, value); err != nil {
			return nil, err
		}
	}
	return h, setHeader(h, "x-mimetype", o.Type)
}

// setPlace says what the file is called and where it goes.
func (o PutOptions) setPlace(h http.Header) error {
	if o.Name != "" {
		h.Set("X-File-Name", url.PathEscape(o.Name))
	}
	switch {
	case o.Path == "" && o.Name == "":
		return invalid("the upload has no name")
	case o.Path == "" && (o.conditional() || o.KeepReplaced):
		return invalid("IfAbsent, IfChecksum and KeepReplaced are about a path, and the upload has none")
	case o.Path == "":
		return nil
	}
	h.Set("X-Path", url.PathEscape(o.Path))
	if o.KeepReplaced {
		h.Set("X-Keep-Replaced", "true")
	}
	return cmp.Or(checkPath(o.Path), setConditions(h, o.IfAbsent, o.IfChecksum))
}

// seconds rounds away from zero, which the server would take for "not given".
func seconds(d time.Duration) int64 {
	whole := int64(d / time.Second)
	return whole + int64(cmp.Compare(d%time.Second, 0))
}
