package bucket

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// MaxParts is the highest number that a part of a multipart upload can have.
const MaxParts = 10000

// Multipart is an upload whose parts are numbered, and come in any order and at once.
// It has the limits and the lifetime of a resumable [Upload].
type Multipart struct {
	// ID sorts a scope's uploads by when they began.
	ID        string
	Options   FileOptions
	CreatedAt time.Time
	// Note is the caller's, as it was given.
	Note map[string]string
	// Result is set once the upload has become a file.
	Result *MultipartResult
}

// MultipartResult is the file that a multipart upload became, as it was then.
type MultipartResult struct {
	ID         FileID            `json:"id"`
	Version    FileID            `json:"version,omitzero"`
	Attributes map[string]string `json:"attributes,omitempty"`
}

// Part is a part of a multipart upload.
type Part struct {
	Number    int
	Size      int64
	CreatedAt time.Time
	// Note is the caller's, as it was given.
	Note string

	held string
}

type multipartRequest struct {
	uploadRequest
	Created time.Time `json:"createdAt"`
}

func describeMultipart(t *catalog.Task) (Multipart, error) {
	var request multipartRequest
	err := json.Unmarshal(t.Request, &request)
	m := Multipart{ID: t.ID, Options: request.Options, CreatedAt: request.Created, Note: request.Note}
	if err == nil && t.Result != nil {
		err = json.Unmarshal(t.Result, &m.Result)
	}
	return m, fail.Explain(err)
}

// CreateMultipart starts a multipart upload to opts.Path, and returns its id.
func (s *Store) CreateMultipart(ctx context.Context, scope tenant.Scope, opts FileOptions, note map[string]string) (string, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err == nil {
		err = cmp.Or(checkPath(opts.Path), s.checkOptions(ctx, &opts))
	}
	if err != nil {
		return "", err
	}
	now := time.Now().UTC()
	t := &catalog.Task{ID: fmt.Sprintf("%s%014x%s", catalog.MultipartPrefix, now.UnixMicro(), rand.Text()), Kind: catalog.Upload}
	if t.Request, err = json.Marshal(multipartRequest{uploadRequest{Options: opts, Note: note}, now}); err != nil {
		return "", fail.Refuse(ErrInvalid, "The upload's options cannot be kept: %v.", err)
	}
	return t.ID, s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error {
		a, err := b.OpenAccount(scope)
		if err != nil {
			return err
		}
		if err := s.affordParts(b.Queries, scope, &settings, opts.Path, true, 0); err != nil {
			return err
		}
		t.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
		return b.AddTask(a, t)
	})
}

// affordParts holds a scope's unfinished uploads, with more bytes or one more upload,
// to the quotas. The file at path counts as room; the final commit has the last word.
func (s *Store) affordParts(q catalog.Queries, scope tenant.Scope, settings *tenant.Settings, path string, isNew bool, more int64) error {
	if !isNew && !hasQuota(settings) {
		return nil
	}
	user, whole, err := readUsage(q, scope)
	if err != nil {
		return err
	}
	held, err := s.withUploads(q, user.Owner, standing{user.Usage, whole, settings}, isNew)
	if err != nil {
		return err
	}
	old, err := q.FileAt(scope, path)
	if err != nil {
		return err
	}
	if old != nil {
		held.user.Bytes, held.tenant.Bytes = held.user.Bytes-old.Size, held.tenant.Bytes-old.Size
	} else if isNew {
		return held.afford(more, 1)
	}
	return held.afford(more, 0)
}

func findMultipart(q catalog.Queries, scope tenant.Scope, id string) (t *catalog.Task, err error) {
	if strings.HasPrefix(id, catalog.MultipartPrefix) && !strings.ContainsFunc(id, func(r rune) bool { return r < '0' || r > 'z' }) {
		t, err = q.Task(scope, catalog.Upload, id)
	}
	if err == nil && (t == nil || !time.Now().Before(t.Expires)) {
		return nil, errNoMultipart()
	}
	return t, err
}

func errNoMultipart() error {
	return fail.Refuse(ErrNotFound, "There is no such upload. It may have ended or expired.")
}

func findOpenMultipart(q catalog.Queries, scope tenant.Scope, id string) (*catalog.Task, error) {
	t, err := findMultipart(q, scope, id)
	if err == nil && t.Result != nil {
		return nil, errNoMultipart()
	}
	return t, err
}

// Multipart describes a multipart upload. One that has finished is remembered until it
// would have expired.
func (s *Store) Multipart(ctx context.Context, scope tenant.Scope, id string) (Multipart, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return Multipart{}, err
	}
	t, err := findMultipart(q, scope, id)
	if err != nil {
		return Multipart{}, fail.Explain(err)
	}
	return describeMultipart(t)
}

// Multiparts returns a scope's unfinished multipart uploads, which [Limits.OpenUploads] bounds.
func (s *Store) Multiparts(ctx context.Context, scope tenant.Scope) ([]Multipart, error) {
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return nil, err
	}
	tasks, err := q.OpenMultiparts(owner.Owner, time.Now())
	uploads := make([]Multipart, len(tasks))
	for i := 0; i < len(tasks) && err == nil; i++ {
		uploads[i], err = describeMultipart(tasks[i])
	}
	return uploads, fail.Explain(err)
}

// Parts returns up to limit parts of an unfinished upload whose numbers are above after.
func (s *Store) Parts(ctx context.Context, scope tenant.Scope, id string, after, limit int) ([]Part, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	if _, err := findOpenMultipart(q, scope, id); err != nil {
		return nil, fail.Explain(err)
	}
	rows, err := q.NumberedParts(id, int64(after)+1, max(limit, 0))
	parts := make([]Part, len(rows))
	for i, row := range rows {
		parts[i] = Part{int(row.Start), row.Size, row.Created, row.Note, row.Name}
	}
	return parts, fail.Explain(err)
}

// PartOptions describe a part before it is read.
type PartOptions struct {
	// Number is from 1 to [MaxParts].
	Number int
	// Size is the body's length if that is known, and else 0 or less.
	Size int64
	// Note, unless it is nil, is asked for [Part.Note] once the body has been read.
	Note func() string
}

// PutPart holds a part durably, in place of any with its number. The parts of all
// unfinished uploads must fit the quotas together.
func (s *Store) PutPart(ctx context.Context, scope tenant.Scope, id string, body io.Reader, opts PartOptions) error {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return err
	}
	if opts.Number < 1 || opts.Number > MaxParts {
		return fail.Refuse(ErrInvalid, "A part's number is from 1 to %d.", MaxParts)
	}
	if _, _, err := s.admitPart(s.db.Read(ctx), scope, &settings, id, opts.Number, max(opts.Size, 0)); err != nil {
		return fail.Explain(err)
	}
	limit := tightest(s.opts.Limits.FileSize, settings.MaxFileSize)
	sp := spool.New(ctx, s.backend, opts.Size, func(size int64) error { return checkSize(size, limit) })
	sp.Hash = nil
	held, err := sp.Receive(body)
	if err != nil {
		return err
	}
	defer s.backend.Release(held)
	if err := s.backend.Hold(ctx, held); err != nil {
		return fail.Explain(err)
	}
	part := catalog.NumberedPart{Part: catalog.Part{Start: int64(opts.Number), Size: held.Size, Name: held.Staged}}
	if opts.Note != nil {
		part.Note = opts.Note()
	}
	return s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error {
		t, old, err := s.admitPart(b.Queries, scope, &settings, id, opts.Number, held.Size)
		if err != nil {
			return err
		}
		part.Created, t.Expires = b.Now, b.Now.Add(s.opts.Limits.UploadLifetime)
		return b.SetPart(t, old, part, held)
	})
}

// admitPart refuses a part for which there is no upload or no room. It returns the
// part that this one would replace, or a zero one.
func (s *Store) admitPart(q catalog.Queries, scope tenant.Scope, settings *tenant.Settings, id string, number int, size int64) (t *catalog.Task, old catalog.NumberedPart, err error) {
	if t, err = findOpenMultipart(q, scope, id); err != nil {
		return nil, old, err
	}
	next, err := q.NumberedParts(id, int64(number), 1)
	if err != nil {
		return nil, old, err
	}
	if len(next) > 0 && next[0].Start == int64(number) {
		old = next[0]
	}
	if err := checkSize(max(size, t.Size-old.Size+size), tightest(s.opts.Limits.FileSize, settings.MaxFileSize)); err != nil {
		return nil, old, err
	}
	m, err := describeMultipart(t)
	if err != nil {
		return nil, old, err
	}
	return t, old, s.affordParts(q, scope, settings, m.Options.Path, false, size-old.Size)
}

// FinishMultipart joins parts, which [Store.Parts] returned, into a file with these options,
// and frees all the upload's parts. It reads each once, for the file's checksum. An upload
// becomes a file only once: a repeated call, even with other parts, gets the first result.
// If a part has been replaced meanwhile, the answer is [ErrPrecondition].
func (s *Store) FinishMultipart(ctx context.Context, scope tenant.Scope, id string, parts []Part, opts FileOptions) (MultipartResult, error) {
	if err := cmp.Or(checkScope(scope), s.commits.Writable()); err != nil {
		return MultipartResult{}, err
	}
	// Joining a large upload may outlast its request. The retry then waits for it.
	result := s.finishing.DoChan(scope.Folder()+"/multipart/"+id, func() (any, error) { return s.finishMultipart(s.jobs.Life(), scope, id, parts, opts) })
	select {
	case r := <-result:
		return r.Val.(MultipartResult), r.Err
	case <-ctx.Done():
		return MultipartResult{}, ctx.Err()
	}
}

func (s *Store) finishMultipart(ctx context.Context, scope tenant.Scope, id string, parts []Part, opts FileOptions) (result MultipartResult, err error) {
	t, err := findMultipart(s.db.Read(ctx), scope, id)
	if err != nil {
		return result, fail.Explain(err)
	}
	if t.Result != nil {
		return result, fail.Explain(json.Unmarshal(t.Result, &result))
	}
	// As with a resumable upload, the receipt and not the file's commit lets the parts go.
	proof := catalog.Receipt{Name: receiptName("upload", id), Expires: t.Expires}
	made, failure := s.joinParts(ctx, t, parts, opts, &proof)
	err = s.commits.Do(ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) (err error) {
		if t, err = findMultipart(b.Queries, scope, id); err != nil || t.Result != nil {
			return err
		}
		answer, err := b.Receipt(t.Owner, proof.Name, b.Now)
		if answer == nil || err != nil {
			return err
		}
		if !bytes.Equal(answer, made.ID[:]) { // an earlier call made the file
			made = File{ID: FileID(answer), Attributes: opts.Attributes}
			if row, err := b.AnyFile(scope, [16]byte(answer)); err != nil {
				return err
			} else if row != nil {
				made = describe(&row.File)
			}
		}
		t.Result, _ = json.Marshal(MultipartResult{made.ID, made.Version(), made.Attributes}) // these always marshal
		return b.EndTask(t)
	})
	if err == nil && t.Result != nil {
		return result, fail.Explain(json.Unmarshal(t.Result, &result))
	}
	return result, cmp.Or(err, failure, fail.Refuse(ErrUnavailable, "The upload was not committed. Send the request again."))
}

func (s *Store) joinParts(ctx context.Context, t *catalog.Task, parts []Part, opts FileOptions, proof *catalog.Receipt) (File, error) {
	if done, err := s.receipt(ctx, t.Scope, proof.Name); done != nil || err != nil {
		return File{}, err
	}
	own, err := s.db.Read(ctx).Parts(t.ID)
	if err != nil {
		return File{}, fail.Explain(err)
	}
	byName := map[string]catalog.Part{}
	for _, part := range own {
		byName[part.Name] = part
	}
	chosen, size := make([]catalog.Part, len(parts)), int64(0)
	for i, part := range parts {
		if chosen[i] = byName[part.held]; chosen[i].Name == "" {
			return File{}, fail.Refuse(ErrPrecondition, "Part %d has been replaced meanwhile.", part.Number)
		}
		size += chosen[i].Size
	}
	staged, err := s.stageParts(ctx, t.Scope, chosen, StageOptions{Size: size, Replaces: opts.Path})
	if err != nil {
		return File{}, err
	}
	defer staged.Discard()
	result, err := staged.commit(ctx, opts, proof)
	return result.File, err
}

// AbortMultipart removes an unfinished multipart upload.
func (s *Store) AbortMultipart(ctx context.Context, scope tenant.Scope, id string) error {
	return s.commits.Do(ctx, scope.Tenant, commit.Frees, func(b *commit.Batch) error {
		t, err := findOpenMultipart(b.Queries, scope, id)
		if err != nil {
			return err
		}
		return b.DropTask(t)
	})
}
