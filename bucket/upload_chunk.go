package bucket

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"math"
	"sync"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// An upload has one writer at a time, which its row names. The row is all that
// processes and nodes share, so that is also where a writer is asked to stop.
const (
	// partSize is the most that a crash can cost a resumable upload.
	partSize = 32 << 20
	// Past freeParts, an upload's parts must average minPartSize, or tiny chunks
	// would use up the disk's inodes.
	freeParts   = 1000
	minPartSize = 16 << 10

	writerPoll = 250 * time.Millisecond
	claimTime  = 30 * time.Millisecond
	settlePoll = 10 * time.Millisecond
	// settleTime is how long a writer has to store what it has received. One that
	// takes longer may be dead, and is shut out.
	settleTime = 5 * time.Second
)

// ChunkOptions qualify the bytes that are added to an upload.
type ChunkOptions struct {
	// Whole keeps nothing of a chunk whose reader fails, as one with a checksum needs.
	Whole bool
	// Exact refuses a chunk that goes past the upload's size, with [ErrTooLarge].
	Exact bool
	// Interrupt, if set, must make the chunk's reader fail soon. It is called from
	// another goroutine, when another request wants the upload.
	Interrupt func()
}

// WriteUpload adds bytes at offset, which must be where the upload stands, and
// reads no further than its size. What arrived before chunk failed is kept, and
// the result says so even with an error.
func (s *Store) WriteUpload(ctx context.Context, scope tenant.Scope, id string, offset int64, chunk io.Reader) (Upload, error) {
	return s.WriteChunk(ctx, scope, id, offset, chunk, ChunkOptions{})
}

// chunkWriter is one call's hold on an upload.
type chunkWriter struct {
	ChunkOptions
	s        *Store
	scope    tenant.Scope
	settings tenant.Settings
	token    string
	upload   Upload
	limit    int64 // on the upload's size
	released bool
}

// WriteChunk is WriteUpload with options. It shuts out any earlier call that is still writing.
func (s *Store) WriteChunk(ctx context.Context, scope tenant.Scope, id string, offset int64, chunk io.Reader, opts ChunkOptions) (Upload, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	w := &chunkWriter{ChunkOptions: opts, s: s, scope: scope, settings: settings, token: rand.Text()}
	// A dropped connection ends ctx, just when there are bytes to keep.
	ctx = context.WithoutCancel(ctx)
	if err := w.claim(ctx, id, offset); err != nil {
		return w.upload, err
	}
	defer w.release(ctx)
	defer w.watch(ctx, id)()
	for err == nil && !w.released {
		err = w.writePart(ctx, chunk)
	}
	if errors.Is(err, errChunkEnded) {
		err = nil
	}
	return w.upload, err
}

var errChunkEnded = errors.New("the chunk has ended")

func errWrongOffset(offset int64) error {
	return fail.Refuse(ErrPrecondition, "The upload stands at offset %d. Go on from there.", offset)
}

func (w *chunkWriter) claim(ctx context.Context, id string, offset int64) error {
	u, err := w.s.changeUpload(ctx, w.scope, id, commit.Changes, func(b *commit.Batch, t *uploadTask) error {
		if w.upload = t.describe(); t.Received != offset {
			return errWrongOffset(t.Received)
		}
		if w.limit = t.Size; t.request.SizeUnknown {
			w.limit = tightest(w.s.opts.Limits.FileSize, w.settings.MaxFileSize, t.request.MaxSize)
		}
		t.request.Writer, t.request.Stop = w.token, false
		return t.restate(b)
	})
	if err == nil {
		w.upload = u
	}
	return err
}

// release is for a call that did not end with a part, whose commit does the same.
func (w *chunkWriter) release(ctx context.Context) {
	if !w.released {
		_, _ = w.s.dismissWriter(ctx, w.scope, w.upload.ID, w.token) // else the next request waits for settleTime
	}
}

func (s *Store) dismissWriter(ctx context.Context, scope tenant.Scope, id, token string) (Upload, error) {
	return s.changeUpload(ctx, scope, id, commit.Frees, func(b *commit.Batch, t *uploadTask) error {
		if t.request.Writer != token {
			return nil
		}
		t.request.Writer, t.request.Stop = "", false
		return t.restate(b)
	})
}

// watch interrupts the chunk once the upload is wanted elsewhere, or has gone.
func (w *chunkWriter) watch(ctx context.Context, id string) (stop func()) {
	if w.Interrupt == nil {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		for background.Sleep(ctx, writerPoll) {
			t, err := findUpload(w.s.db.Read(ctx), w.scope, id)
			if errors.Is(err, ErrNotFound) || err == nil && (t.request.Stop || t.request.Writer != w.token) {
				w.Interrupt()
				return
			}
		}
	})
	return func() { cancel(); watching.Wait() }
}

// writePart receives and holds the chunk's next part.
func (w *chunkWriter) writePart(ctx context.Context, chunk io.Reader) error {
	left := max(0, w.limit-w.upload.Offset)
	want := left
	if !w.Whole {
		want = min(left, partSize)
	}
	last, asked := want == left, want
	if last && (w.Exact || w.Whole || w.upload.SizeUnknown) && want < math.MaxInt64 {
		asked++ // to find the chunk's end
	}
	sp := spool.New(ctx, w.s.backend, 0, nil)
	sp.Hash = nil
	defer sp.Abort()
	got, readErr := sp.ReadFrom(io.LimitReader(chunk, asked))
	_, ours := errors.AsType[*Error](readErr)
	switch {
	case got > want && w.upload.SizeUnknown:
		return checkSize(w.upload.Offset+got, w.limit)
	case got > want:
		return fail.Refuse(ErrTooLarge, "The chunk goes past the upload's length of %d bytes.", w.limit)
	case got == 0, ours, readErr != nil && w.Whole:
		return cmp.Or(readErr, errChunkEnded)
	}
	body, err := sp.Finish()
	if err != nil {
		return err
	}
	defer w.s.backend.Release(body)
	return cmp.Or(w.hold(ctx, body, last || got < want || readErr != nil), readErr)
}

func (w *chunkWriter) hold(ctx context.Context, body *storage.Body, last bool) error {
	s := w.s
	if w.upload.SizeUnknown {
		if err := s.roomToJoin(w.upload.Offset+body.Size, w.upload.Offset+body.Size); err != nil {
			return err
		}
	}
	if err := s.backend.Hold(ctx, body); err != nil {
		return fail.Explain(err)
	}
	grown, err := s.changeUpload(ctx, w.scope, w.upload.ID, commit.Adds, func(b *commit.Batch, t *uploadTask) error {
		if t.request.Writer != w.token || t.Received != w.upload.Offset || t.request.SizeUnknown != w.upload.SizeUnknown {
			return errWrongOffset(t.Received)
		}
		if err := w.admit(b, t, t.Received+body.Size); err != nil {
			return err
		}
		if last {
			t.request.Writer, t.request.Stop = "", false
		}
		t.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
		if err := t.restate(b); err != nil {
			return err
		}
		return b.AddPart(t.Task, body)
	})
	if err == nil {
		w.upload, w.released = grown, last
	}
	return err
}

// admit checks that the upload may come to hold so many bytes.
func (w *chunkWriter) admit(b *commit.Batch, t *uploadTask, received int64) error {
	parts, err := b.CountParts(t.ID)
	if err != nil {
		return err
	}
	if received < w.limit && int64(parts) >= freeParts+received/minPartSize {
		return fail.Refuse(ErrInvalid, "The upload has too many small chunks. Send chunks of at least %d bytes.", minPartSize)
	}
	if !t.request.SizeUnknown {
		return nil
	}
	return w.s.resize(b, t, received, &w.settings)
}

// SettleUpload returns where an upload stands, once no earlier write can move it.
// A write that is under way, in any process, is interrupted and keeps what it has received.
func (s *Store) SettleUpload(ctx context.Context, scope tenant.Scope, id string) (Upload, error) {
	t, err := s.readUpload(ctx, scope, id)
	if err != nil {
		return Upload{}, err
	}
	if s.ReadOnly() || t.request.Writer == "" && !t.request.SizeUnknown && t.Received == t.Size {
		return t.describe(), nil
	}
	// A write that was cut off at once may not have named itself yet. After the pause
	// its commit is at least queued, and so comes before this one.
	if t.request.Writer == "" && !background.Sleep(ctx, claimTime) {
		return Upload{}, ctx.Err()
	}
	var writer string
	u, err := s.changeUpload(ctx, scope, id, commit.Frees, func(b *commit.Batch, t *uploadTask) error {
		if writer = t.request.Writer; writer == "" {
			return nil
		}
		t.request.Stop = true
		return t.restate(b)
	})
	if writer == "" {
		return u, err
	}
	for began := time.Now(); err == nil && time.Since(began) < settleTime; {
		if t, err = s.readUpload(ctx, scope, id); err == nil && t.request.Writer != writer {
			return t.describe(), nil
		}
		if !background.Sleep(ctx, settlePoll) {
			err = ctx.Err()
		}
	}
	if err != nil {
		return Upload{}, err
	}
	return s.dismissWriter(ctx, scope, id, writer)
}

// SetUploadSize gives its size to an upload that was begun without one.
func (s *Store) SetUploadSize(ctx context.Context, scope tenant.Scope, id string, size int64) (Upload, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	return s.changeUpload(ctx, scope, id, commit.Changes, func(b *commit.Batch, t *uploadTask) error {
		if !t.request.SizeUnknown || size < t.Received {
			return fail.Refuse(ErrInvalid, "The upload has %d bytes already, so its length cannot become %d.", t.Size, size)
		}
		if err := checkSize(size, tightest(s.opts.Limits.FileSize, settings.MaxFileSize, t.request.MaxSize)); err != nil {
			return err
		}
		if err := cmp.Or(s.roomToJoin(size, t.Received), s.resize(b, t, size, &settings)); err != nil {
			return err
		}
		t.request.SizeUnknown = false
		return t.restate(b)
	})
}

// resize makes an upload of unknown length count as size bytes, if the quotas allow.
func (s *Store) resize(b *commit.Batch, t *uploadTask, size int64, settings *tenant.Settings) error {
	a, err := b.OpenAccount(t.Scope)
	if err != nil {
		return err
	}
	held, err := s.withUploads(b.Queries, a.Owner, standingOf(a, settings), false)
	if err == nil && size > t.Size {
		err = held.afford(size-t.Size, 0)
	}
	t.Size = size
	return err
}

// withUploads adds the unfinished uploads to a standing. With oneMore, it refuses a
// user who has as many as they may.
func (s *Store) withUploads(q catalog.Queries, o catalog.Owner, held standing, oneMore bool) (standing, error) {
	open := int64(0)
	for _, kind := range []string{catalog.Upload, catalog.OpenUpload} {
		mine, all, err := q.OpenTasks(o, kind)
		if err != nil {
			return held, err
		}
		open, held.user.Bytes, held.tenant.Bytes = open+mine.Files, held.user.Bytes+mine.Bytes, held.tenant.Bytes+all.Bytes
		if kind == catalog.Upload { // the pieces of one file are not several files
			held.user.Files, held.tenant.Files = held.user.Files+mine.Files, held.tenant.Files+all.Files
		}
	}
	if limit := s.opts.Limits.OpenUploads; oneMore && open >= int64(limit) {
		return held, fail.Refuse(ErrQuota, "This user has %s, which is the limit. Finish or delete one.", count(int64(limit), "unfinished upload"))
	}
	return held, nil
}

// roomToJoin refuses an upload that could be received but never finished: its
// parts are kept until their copy has become the file.
func (s *Store) roomToJoin(size, received int64) error {
	size = min(size, math.MaxInt64/4)
	err := s.backend.Room(2*size - received)
	if errors.Is(err, storage.ErrFull) && s.backend.Room(size) == nil {
		return fail.Refuse(ErrFull, "A resumable upload needs room for twice its size as it finishes, and the server has less. Send the file in one plain request.")
	}
	return fail.Explain(err)
}
