package bucket

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

const (
	// partSize is the most that a crash can cost a resumable upload.
	partSize = 32 << 20
	// Past freeParts, an upload's parts must average minPartSize, or tiny chunks
	// would use up the disk's inodes.
	freeParts   = 1000
	minPartSize = 16 << 10
)

// Upload is a resumable upload.
type Upload struct {
	ID string
	// Offset is how many of its Size bytes are held, durably.
	Size, Offset int64
	// FileID is set once it has become a file.
	FileID FileID
	// ExpiresAt is when it is forgotten, unless more bytes arrive.
	ExpiresAt time.Time
	// Note is the caller's, as it was given.
	Note map[string]string
}

type uploadRequest struct {
	Options FileOptions       `json:"options"`
	Note    map[string]string `json:"note,omitempty"`
}

func describeUpload(t *catalog.Task) (Upload, uploadRequest, error) {
	var request uploadRequest
	err := json.Unmarshal(t.Request, &request)
	u := Upload{ID: t.ID, Size: t.Size, Offset: t.Received, ExpiresAt: t.Expires, Note: request.Note}
	copy(u.FileID[:], t.Result)
	return u, request, fail.Explain(err)
}

// CreateUpload starts an upload of size bytes. Unfinished uploads must fit the
// quotas together. A [FileOptions.Once] token has one at a time: a new one
// replaces the last.
func (s *Store) CreateUpload(ctx context.Context, scope tenant.Scope, size int64, opts FileOptions, note map[string]string) (Upload, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	if size < 0 {
		return Upload{}, fail.Refuse(ErrInvalid, "The upload's length is negative.")
	}
	if err := cmp.Or(s.checkOptions(ctx, &opts), checkSize(size, tightest(s.opts.Limits.FileSize, settings.MaxFileSize))); err != nil {
		return Upload{}, err
	}
	if err := s.backend.Room(size); err != nil {
		return Upload{}, fail.Explain(err)
	}
	t := &catalog.Task{ID: uuid.NewString(), Kind: catalog.Upload, Size: size}
	if opts.Once != "" {
		name := receiptName("upload of", scope.Folder(), opts.Once)
		t.ID = uuid.UUID(name[:16]).String()
	}
	if t.Request, err = json.Marshal(uploadRequest{opts, note}); err != nil {
		return Upload{}, fail.Refuse(ErrInvalid, "The upload's options cannot be kept: %v.", err)
	}
	err = s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error { return s.addUpload(b, scope, t, opts.Once, &settings) })
	if err != nil {
		return Upload{}, err
	}
	return Upload{ID: t.ID, Size: size, ExpiresAt: t.Expires, Note: note}, nil
}

func (s *Store) addUpload(b *commit.Batch, scope tenant.Scope, t *catalog.Task, token string, settings *tenant.Settings) error {
	a, err := b.OpenAccount(scope)
	if err != nil {
		return err
	}
	if token != "" {
		if err := checkUnused(b, a, catalog.Receipt{Name: tokenReceipt(token)}); err != nil {
			return err
		}
		if err := b.DropTask(t); err != nil {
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
	t.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
	return b.AddTask(a, t)
}

// withUploads adds the unfinished uploads to a standing. With oneMore, it refuses a
// user who has as many as they may.
func (s *Store) withUploads(q catalog.Queries, o catalog.Owner, held standing, oneMore bool) (standing, error) {
	mine, all, err := q.OpenTasks(o, catalog.Upload)
	if limit := s.opts.Limits.OpenUploads; oneMore && mine.Files >= int64(limit) {
		return held, fail.Refuse(ErrQuota, "This user has %d unfinished uploads, which is the limit. Finish or delete one.", limit)
	}
	held.user.Bytes, held.user.Files = held.user.Bytes+mine.Bytes, held.user.Files+mine.Files
	held.tenant.Bytes, held.tenant.Files = held.tenant.Bytes+all.Bytes, held.tenant.Files+all.Files
	return held, err
}

func findUpload(q catalog.Queries, scope tenant.Scope, id string) (t *catalog.Task, err error) {
	if uuid.Validate(id) == nil {
		t, err = q.Task(scope, catalog.Upload, id)
	}
	if err == nil && (t == nil || !time.Now().Before(t.Expires)) {
		return nil, fail.Refuse(ErrNotFound, "There is no such upload. It may have expired.")
	}
	return t, err
}

// Upload returns where an upload stands.
func (s *Store) Upload(ctx context.Context, scope tenant.Scope, id string) (Upload, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	t, err := findUpload(q, scope, id)
	if err != nil {
		return Upload{}, fail.Explain(err)
	}
	u, _, err := describeUpload(t)
	return u, err
}

// changeUpload commits a change to an upload, and returns the result.
func (s *Store) changeUpload(ctx context.Context, scope tenant.Scope, id string, how commit.Effect, change func(*commit.Batch, *catalog.Task) error) (Upload, error) {
	var t *catalog.Task
	err := s.commits.Do(ctx, scope.Tenant, how, func(b *commit.Batch) (err error) {
		if t, err = findUpload(b.Queries, scope, id); err != nil {
			return err
		}
		return change(b, t)
	})
	if err != nil {
		return Upload{}, err
	}
	u, _, err := describeUpload(t)
	return u, err
}

// WriteUpload adds bytes at offset, which must be where the upload stands, and
// reads no further than its size. What arrived before chunk failed is kept, and
// the result says so even with an error.
func (s *Store) WriteUpload(ctx context.Context, scope tenant.Scope, id string, offset int64, chunk io.Reader) (Upload, error) {
	if err := s.commits.Writable(); err != nil {
		return Upload{}, err
	}
	u, err := s.Upload(ctx, scope, id)
	if err == nil && u.Offset != offset {
		err = errWrongOffset(u.Offset)
	}
	// A dropped connection ends ctx, just when there are bytes to keep.
	ctx = context.WithoutCancel(ctx)
	for more := true; more && err == nil && u.Offset < u.Size; {
		want := min(u.Size-u.Offset, partSize)
		sp := spool.New(ctx, s.backend, 0, nil)
		sp.Hash = nil
		got, readErr := sp.ReadFrom(io.LimitReader(chunk, want))
		if _, ours := errors.AsType[*Error](readErr); ours || got == 0 {
			sp.Abort()
			return u, readErr
		}
		if u, err = s.holdPart(ctx, scope, u, sp); err == nil {
			more, err = got == want, readErr
		}
	}
	return u, err
}

func errWrongOffset(offset int64) error {
	return fail.Refuse(ErrPrecondition, "The upload stands at offset %d. Go on from there.", offset)
}

func (s *Store) holdPart(ctx context.Context, scope tenant.Scope, u Upload, sp *spool.Spool) (Upload, error) {
	body, err := sp.Finish()
	if err != nil {
		return u, err
	}
	defer s.backend.Release(body)
	if err := s.backend.Hold(ctx, body); err != nil {
		return u, fail.Explain(err)
	}
	grown, err := s.changeUpload(ctx, scope, u.ID, commit.Adds, func(b *commit.Batch, t *catalog.Task) error {
		if t.Received != u.Offset || t.Size != u.Size {
			return errWrongOffset(t.Received)
		}
		parts, err := b.CountParts(t.ID)
		if err != nil {
			return err
		}
		if size := t.Received + body.Size; size < t.Size && int64(parts) >= freeParts+size/minPartSize {
			return fail.Refuse(ErrInvalid, "The upload has too many small chunks. Send chunks of at least %d bytes.", minPartSize)
		}
		t.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
		return b.AddPart(t, body)
	})
	if err != nil {
		return u, err
	}
	return grown, nil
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
	u, request, err := describeUpload(t)
	if err != nil || !u.FileID.IsZero() {
		return u, err
	}
	if u.Offset < u.Size {
		return u, errWrongOffset(u.Offset)
	}
	// The file's commit may be undone, and its receipt with it. So the receipt, not
	// that commit, is what lets the parts go.
	proof := catalog.Receipt{Name: receiptName("upload", id), Expires: t.Expires}
	failure := s.commitUpload(ctx, t, request.Options, &proof)
	finished, err := s.changeUpload(ctx, scope, id, commit.Changes, func(b *commit.Batch, t *catalog.Task) (err error) {
		if t.Result != nil {
			return nil
		}
		if t.Result, err = b.Receipt(t.Owner, proof.Name, b.Now); t.Result == nil || err != nil {
			return err
		}
		return b.EndTask(t)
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
	_, err := s.changeUpload(ctx, scope, id, commit.Frees, (*commit.Batch).DropTask)
	return err
}
