package bucket

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// Upload is a resumable upload.
type Upload struct {
	ID string
	// Offset is how many of its Size bytes are held, durably.
	Size, Offset int64
	// SizeUnknown is set until [Store.SetUploadSize]. Meanwhile Size follows Offset.
	SizeUnknown bool
	// Partial marks a piece for [Store.JoinUploads]. Pieces are the ids that one was joined from.
	Partial bool
	Pieces  []string
	// Writing is set while a call is adding bytes, so that Offset may yet grow.
	Writing bool
	// FileID is set once it has become a file.
	FileID FileID
	// ExpiresAt is when it is forgotten, unless more bytes arrive.
	ExpiresAt time.Time
	// Note is the caller's, as it was given.
	Note map[string]string
}

// UploadOptions describe a resumable upload, and the file that it becomes.
type UploadOptions struct {
	FileOptions
	// Size is the upload's length, or negative if that is not known yet.
	Size int64
	// MaxSize, if positive, tightens the store's and the tenant's limits.
	MaxSize int64
	// Partial makes it a piece for [Store.JoinUploads], and never a file of its own.
	Partial bool
	// Note is kept for the caller.
	Note map[string]string
}

type uploadRequest struct {
	Options     FileOptions       `json:"options"`
	Note        map[string]string `json:"note,omitempty"`
	MaxSize     int64             `json:"maxSize,omitempty"`
	SizeUnknown bool              `json:"sizeUnknown,omitempty"`
	Partial     bool              `json:"partial,omitempty"`
	Pieces      []string          `json:"pieces,omitempty"`
	// Writer names the call that is adding bytes, and Stop asks it to end.
	Writer string `json:"writer,omitempty"`
	Stop   bool   `json:"stop,omitempty"`
}

// uploadTask is an upload's row, with its request decoded.
type uploadTask struct {
	*catalog.Task
	request uploadRequest
}

func parseUpload(row *catalog.Task) (*uploadTask, error) {
	t := &uploadTask{Task: row}
	return t, fail.Explain(json.Unmarshal(row.Request, &t.request))
}

func (t *uploadTask) describe() Upload {
	r := &t.request
	u := Upload{
		ID: t.ID, Size: t.Size, Offset: t.Received, SizeUnknown: r.SizeUnknown, Partial: r.Partial, Pieces: r.Pieces,
		Writing: r.Writer != "", ExpiresAt: t.Expires, Note: r.Note,
	}
	if !r.Partial {
		copy(u.FileID[:], t.Result)
	}
	return u
}

// restate stores a change to the size or the request.
func (t *uploadTask) restate(b *commit.Batch) (err error) {
	if t.Request, err = json.Marshal(t.request); err != nil {
		return err
	}
	return b.RestateTask(t.Task)
}

// CreateUpload is [Store.BeginUpload] for an upload of size bytes.
func (s *Store) CreateUpload(ctx context.Context, scope tenant.Scope, size int64, opts FileOptions, note map[string]string) (Upload, error) {
	if size < 0 {
		return Upload{}, fail.Refuse(ErrInvalid, "The upload's length is negative.")
	}
	return s.BeginUpload(ctx, scope, UploadOptions{FileOptions: opts, Size: size, Note: note})
}

// BeginUpload starts an upload. Unfinished uploads must fit the quotas together.
// Apart from partial ones, a [FileOptions.Once] token has one at a time: a new one
// replaces the last.
func (s *Store) BeginUpload(ctx context.Context, scope tenant.Scope, opts UploadOptions) (Upload, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	t, err := s.draftUpload(ctx, opts)
	if err != nil {
		return Upload{}, err
	}
	if err := checkSize(t.Size, tightest(s.opts.Limits.FileSize, settings.MaxFileSize, opts.MaxSize)); err != nil {
		return Upload{}, err
	}
	if err := s.roomToJoin(t.Size, 0); err != nil {
		return Upload{}, err
	}
	if err := s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error { return s.addUpload(b, scope, t, &settings) }); err != nil {
		return Upload{}, err
	}
	return t.describe(), nil
}

func (s *Store) draftUpload(ctx context.Context, opts UploadOptions) (t *uploadTask, err error) {
	if err := s.checkOptions(ctx, &opts.FileOptions); err != nil {
		return nil, err
	}
	t = &uploadTask{
		&catalog.Task{ID: uuid.NewString(), Kind: catalog.Upload, Size: max(opts.Size, 0)},
		uploadRequest{Options: opts.FileOptions, Note: opts.Note, MaxSize: opts.MaxSize, SizeUnknown: opts.Size < 0, Partial: opts.Partial},
	}
	if opts.Size < 0 || opts.Partial {
		t.Kind = catalog.OpenUpload
	}
	if t.Request, err = json.Marshal(t.request); err != nil {
		return nil, fail.Refuse(ErrInvalid, "The upload's options cannot be kept: %v.", err)
	}
	return t, nil
}

func (s *Store) addUpload(b *commit.Batch, scope tenant.Scope, t *uploadTask, settings *tenant.Settings) error {
	a, err := b.OpenAccount(scope)
	if err != nil {
		return err
	}
	if token := t.request.Options.Once; token != "" {
		if err := checkUnused(b, a, catalog.Receipt{Name: tokenReceipt(token)}); err != nil {
			return err
		}
		if t.request.Partial {
			err = placePiece(b, scope, t)
		} else {
			t.ID = derivedID("upload of", scope.Folder(), token)
			err = b.DropTask(t.Task)
		}
		if err != nil {
			return err
		}
	}
	held, err := s.withUploads(b.Queries, a.Owner, standingOf(a, settings), true)
	if err != nil {
		return err
	}
	if err := held.afford(t.Size, 1); err != nil {
		return err
	}
	if t.request.Partial { // the other pieces are likely to be joined with it
		size, received, err := b.PendingBytes(a.Owner, catalog.OpenUpload)
		if err := cmp.Or(err, s.roomToJoin(size+t.Size, received)); err != nil {
			return err
		}
	}
	t.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
	return b.AddTask(a, t.Task)
}

func errNoUpload() error {
	return fail.Refuse(ErrNotFound, "There is no such upload. It may have expired.")
}

func findUpload(q catalog.Queries, scope tenant.Scope, id string) (*uploadTask, error) {
	if uuid.Validate(id) != nil {
		return nil, errNoUpload()
	}
	for _, kind := range []string{catalog.Upload, catalog.OpenUpload} {
		row, err := q.Task(scope, kind, id)
		if err != nil {
			return nil, err
		}
		if row != nil && time.Now().Before(row.Expires) {
			return parseUpload(row)
		}
	}
	return nil, errNoUpload()
}

func (s *Store) readUpload(ctx context.Context, scope tenant.Scope, id string) (*uploadTask, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	t, err := findUpload(q, scope, id)
	return t, fail.Explain(err)
}

// Upload returns where an upload stands now. [Store.SettleUpload] gives an offset that holds.
func (s *Store) Upload(ctx context.Context, scope tenant.Scope, id string) (Upload, error) {
	t, err := s.readUpload(ctx, scope, id)
	if err != nil {
		return Upload{}, err
	}
	return t.describe(), nil
}

// changeUpload commits a change to an upload, and returns the result.
func (s *Store) changeUpload(ctx context.Context, scope tenant.Scope, id string, how commit.Effect, change func(*commit.Batch, *uploadTask) error) (Upload, error) {
	var t *uploadTask
	err := s.commits.Do(ctx, scope.Tenant, how, func(b *commit.Batch) (err error) {
		if t, err = findUpload(b.Queries, scope, id); err != nil {
			return err
		}
		return change(b, t)
	})
	if err != nil {
		return Upload{}, err
	}
	return t.describe(), nil
}

// FinishUpload makes a complete upload a file, as [Store.Put] would. It can be
// called again after any failure. An upload that can never be a file is removed.
func (s *Store) FinishUpload(ctx context.Context, scope tenant.Scope, id string) (Upload, error) {
	if err := s.commits.Writable(); err != nil {
		return Upload{}, err
	}
	// Joining a large upload may outlast its request. The retry then waits for it.
	result := s.finishing.DoChan(scope.Folder()+"/"+id, func() (any, error) { return s.finishUpload(s.jobs.Life(), scope, id) })
	select {
	case r := <-result:
		return r.Val.(Upload), r.Err
	case <-ctx.Done():
		return Upload{}, ctx.Err()
	}
}

func (s *Store) finishUpload(ctx context.Context, scope tenant.Scope, id string) (Upload, error) {
	t, err := findUpload(s.db.Read(ctx), scope, id)
	if err != nil {
		return Upload{}, fail.Explain(err)
	}
	u := t.describe()
	switch {
	case !u.FileID.IsZero():
		return u, nil
	case u.Partial:
		return u, fail.Refuse(ErrInvalid, "A partial upload becomes no file. Join it with the others.")
	case u.SizeUnknown, u.Offset < u.Size:
		return u, errWrongOffset(u.Offset)
	}
	// The file's commit may be undone, and its receipt with it. So the receipt, not
	// that commit, is what lets the parts go.
	proof := catalog.Receipt{Name: receiptName("upload", id), Expires: t.Expires}
	failure := s.commitUpload(ctx, t.Task, t.request.Options, &proof)
	finished, err := s.changeUpload(ctx, scope, id, commit.Changes, func(b *commit.Batch, t *uploadTask) (err error) {
		if t.Result != nil {
			return nil
		}
		if t.Result, err = b.Receipt(t.Owner, proof.Name, b.Now); t.Result == nil || err != nil {
			return err
		}
		return b.EndTask(t.Task)
	})
	switch {
	case err == nil && !finished.FileID.IsZero():
		return finished, nil
	case failure == nil:
		return u, cmp.Or(err, fail.Refuse(ErrUnavailable, "The upload was not committed. Send the request again."))
	case isHopeless(failure) && err == nil:
		_ = s.AbortUpload(ctx, scope, id) // else it expires
	}
	return u, failure
}

func (s *Store) commitUpload(ctx context.Context, t *catalog.Task, opts FileOptions, proof *catalog.Receipt) error {
	if done, err := s.receipt(ctx, t.Scope, proof.Name); done != nil || err != nil {
		return err
	}
	staged, err := s.stageTask(ctx, t, StageOptions{})
	if err != nil {
		return err
	}
	defer staged.Discard()
	_, err = staged.commit(ctx, opts, proof)
	return err
}

// isHopeless reports whether the same bytes would always be refused.
func isHopeless(err error) bool {
	kinds := []error{ErrInvalid, ErrTooLarge, ErrUnsupportedType, ErrChecksumMismatch, ErrIdempotencyConflict, ErrContentMissing, ErrDamaged}
	e, ok := errors.AsType[*Error](err)
	return ok && slices.Contains(kinds, e.Kind)
}

// AbortUpload removes an upload. A file that it has become stays.
func (s *Store) AbortUpload(ctx context.Context, scope tenant.Scope, id string) error {
	_, err := s.changeUpload(ctx, scope, id, commit.Frees, func(b *commit.Batch, t *uploadTask) error { return b.DropTask(t.Task) })
	return err
}
