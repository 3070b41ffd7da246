package bucket

import (
	"context"
	"encoding/binary"
	"errors"
	"hash"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/content/ndjson"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// keyLifetime is how long an idempotency key is remembered.
const keyLifetime = 24 * time.Hour

// AppendOptions qualify an append.
type AppendOptions struct {
	// Size is the batch's length if that is known, and else 0 or less.
	Size int64
	// IdempotencyKey makes a retry safe for 24 hours: the same records are not
	// appended to this log again, and others get [ErrIdempotencyConflict].
	IdempotencyKey string
	// IfMatch, unless nil, holds the checksums of which the log must have one.
	IfMatch []Checksum
}

// AppendResult says where a batch went.
type AppendResult struct {
	// File is the log as it was right after the batch.
	File File
	// Offset is where the batch starts, and Records how many lines it has.
	Offset, Records int64
	// Replayed is set if an earlier call with the same key did the appending.
	Replayed bool
}

// appending is one batch on its way into a log.
type appending struct {
	AppendOptions
	s        *Store
	scope    tenant.Scope
	id       FileID
	settings tenant.Settings
	lines    *storage.Body
	records  int64
	base     *logBase // set once the file has been copied to become a log
	result   AppendResult
}

// Append adds one JSON value a line to a log, all or nothing. A file that is
// empty or valid NDJSON becomes a log first.
func (s *Store) Append(ctx context.Context, scope tenant.Scope, id FileID, lines io.Reader, opts AppendOptions) (AppendResult, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return AppendResult{}, err
	}
	if opts.Size <= 0 || opts.Size > storage.InlineLimit { // a small batch is not worth the look
		if _, err := s.Stat(ctx, scope, id); err != nil {
			return AppendResult{}, err
		}
	}
	a := &appending{AppendOptions: opts, s: s, scope: scope, id: id, settings: settings}
	if err := s.receiveLines(ctx, a, lines); err != nil {
		return AppendResult{}, err
	}
	defer s.backend.Release(a.lines)
	if err = s.commitLines(ctx, a); errors.Is(err, errNotYetALog) {
		err = s.adoptAndAppend(ctx, a)
	}
	if err != nil {
		return AppendResult{}, err
	}
	return a.result, nil
}

// receiveLines validates and normalises a batch. The limit holds for what is
// sent, which blank lines could otherwise stretch for ever, and what is stored.
func (s *Store) receiveLines(ctx context.Context, a *appending, lines io.Reader) (err error) {
	limits := s.opts.Limits
	admit := func(size int64) error {
		if size > limits.AppendSize {
			return fail.Refuse(ErrTooLarge, "The batch is larger than the limit of %d bytes. Send smaller ones.", limits.AppendSize)
		}
		return nil
	}
	if err := admit(a.Size); err != nil {
		return err
	}
	// Normalising may add a last newline, and changes the size of UTF-16.
	sp := spool.New(ctx, s.backend, min(a.Size, storage.InlineLimit), func(size int64) error { return admit(size - 1) })
	defer sp.Abort()
	if a.IdempotencyKey == "" {
		sp.Hash = nil
	}
	if a.records, err = ndjson.Normalize(sp, &boundedReader{r: lines, admit: admit}, limits.LineSize); err != nil {
		return lineError(err, ErrInvalidNDJSON, "Nothing was appended")
	}
	a.lines, err = sp.Finish()
	return err
}

type boundedReader struct {
	r     io.Reader
	size  int64
	admit func(int64) error
}

func (b *boundedReader) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	b.size += int64(n)
	if refusal := b.admit(b.size); refusal != nil {
		return 0, refusal
	}
	return n, err
}

// lineError words an error of package ndjson, and returns others as they are.
func lineError(err, kind error, consequence string) error {
	if _, long := errors.AsType[*ndjson.LineTooLongError](err); long {
		if errors.Is(kind, ErrInvalidNDJSON) {
			kind = ErrTooLarge
		}
	} else if _, bad := errors.AsType[*ndjson.SyntaxError](err); !bad {
		return err
	}
	return fail.Refuse(kind, "%s: %v.", consequence, err)
}

// errNotYetALog asks the caller of an append for the file's logBase.
var errNotYetALog = errors.New("not yet a log")

func (s *Store) commitLines(ctx context.Context, a *appending) error {
	size := len(a.lines.Data)
	if a.base != nil {
		size += len(a.base.body.Data)
	}
	return s.commits.Submit(ctx, &commit.Write{Tenant: a.scope.Tenant, Size: int64(size), Run: func(b *commit.Batch) error { return a.run(ctx, b) }})
}

func (a *appending) run(ctx context.Context, b *commit.Batch) error {
	e, err := b.LivingEntry(a.scope, uuid.UUID(a.id))
	if err != nil {
		return err
	}
	if replayed, err := a.replay(b, e); replayed || err != nil {
		return err
	}
	if a.IfMatch != nil && !slices.Contains(a.IfMatch, Checksum(e.File().Sum)) {
		return fail.Refuse(ErrPrecondition, "The log has changed: its checksum is now %s. Read it again, then retry.", e.File().Sum)
	}
	if e.File().Damaged {
		return fail.Damaged(nil)
	}
	f := *e.File()
	running := f.ResumeHash()
	adopting := running == nil
	if adopting {
		if a.base == nil || a.base.body.Sum != f.Sum {
			return &Error{Kind: errNotYetALog}
		}
		f.Kind, f.HashState, f.OpenLine = record.Log, a.base.hashState, a.base.openLine
		running = f.ResumeHash()
	}
	if a.records == 0 {
		a.result = AppendResult{File: describe(e.File()), Offset: f.Size}
		return a.remember(b, e)
	}
	start := f
	extents, err := a.grow(ctx, b, e.Account, &f, running)
	if err != nil {
		return err
	}
	a.result = AppendResult{File: describe(&f), Offset: f.Size - a.lines.Size, Records: a.records}
	if adopting {
		if err := b.Adopt(e, &start, a.base.body); err != nil {
			return err
		}
	}
	b.Extend(e, &f, extents...)
	return a.remember(b, e)
}

// grow checks that the batch fits, and makes f the log with it.
func (a *appending) grow(ctx context.Context, b *commit.Batch, owner *commit.Account, f *record.File, running hash.Hash) ([]storage.Extent, error) {
	var extents []storage.Extent
	size := f.Size
	if f.OpenLine {
		extents = append(extents, storage.Extent{Offset: size, Body: &storage.Body{Size: 1, Data: []byte{'\n'}}})
		size++
	}
	extents = append(extents, storage.Extent{Offset: size, Body: a.lines})
	size += a.lines.Size
	if err := checkSize(size, tightest(a.s.opts.Limits.FileSize, a.settings.MaxFileSize)); err != nil {
		return nil, err
	}
	if !mediatype.IsLog(f.Type) {
		f.Type = mediatype.NDJSON
	}
	if err := checkType(mediatype.Result{Type: f.Type, Content: f.Type, Charset: "utf-8"}, a.settings.AllowedTypes); err != nil {
		return nil, err
	}
	if err := standingOf(owner, &a.settings).afford(size-f.Size, 0); err != nil {
		return nil, err
	}
	for _, extent := range extents {
		if err := a.s.copyBody(context.WithoutCancel(ctx), running, extent.Body); err != nil {
			return nil, &Error{Kind: ErrStorage, Message: "The staged batch could not be read. Send it again.", Cause: err}
		}
	}
	running.Sum(f.Sum[:0])
	f.Size, f.Modified, f.Charset, f.HashState, f.OpenLine = size, b.Now, "utf-8", record.HashState(running), false
	return extents, nil
}

func (s *Store) copyBody(ctx context.Context, w io.Writer, body *storage.Body) error {
	if body.Staged == "" {
		_, err := w.Write(body.Data)
		return err
	}
	object, err := s.backend.Open(ctx, storage.Ref{Name: body.Staged})
	if err != nil {
		return err
	}
	defer object.Close()
	_, err = object.Send(w, 0, body.Size)
	return err
}

// appendAnswer is an append's receipt, stored in big-endian order. The log's
// labels are left out, so that its size is fixed.
type appendAnswer struct {
	Batch, Log                      record.Sum
	Offset, Records, Size, Modified int64
}

func (a *appending) receipt() [32]byte { return receiptName("append", a.id.String(), a.IdempotencyKey) }

func (a *appending) remember(b *commit.Batch, e *commit.Entry) error {
	if a.IdempotencyKey == "" {
		return nil
	}
	f := a.result.File
	answer, err := binary.Append(nil, binary.BigEndian,
		appendAnswer{a.lines.Sum, record.Sum(f.Checksum), a.result.Offset, a.records, f.Size, f.ModifiedAt.UnixMilli()})
	if err != nil {
		return err
	}
	return b.AddReceipt(e, catalog.Receipt{Name: a.receipt(), Answer: answer, Expires: b.Now.Add(keyLifetime)})
}

func (a *appending) replay(b *commit.Batch, e *commit.Entry) (bool, error) {
	if a.IdempotencyKey == "" {
		return false, nil
	}
	stored, err := b.Receipt(e.Account.Owner, a.receipt(), b.Now)
	if stored == nil || err != nil {
		return false, err
	}
	var first appendAnswer
	if _, err := binary.Decode(stored, binary.BigEndian, &first); err != nil {
		return false, fail.Explain(err)
	}
	if first.Batch != a.lines.Sum {
		return false, fail.Refuse(ErrIdempotencyConflict, "This idempotency key was used for other records. Give each batch its own key.")
	}
	f := describe(e.File())
	f.Size, f.Checksum, f.ModifiedAt = first.Size, Checksum(first.Log), time.UnixMilli(first.Modified).UTC()
	a.result = AppendResult{File: f, Offset: first.Offset, Records: first.Records, Replayed: true}
	return true, nil
}
