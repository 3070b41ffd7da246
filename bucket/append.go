package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/content/ndjson"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// AppendOptions qualify an append.
type AppendOptions struct {
	// Size is the batch's length if that is known, and else 0 or less.
	Size int64
	// IdempotencyKey makes a retry safe for 24 hours: the same records are not
	// appended to this log again, and others get [ErrIdempotencyConflict].
	IdempotencyKey string
	// IfMatch, unless nil, holds the checksums of which the log must have one.
	IfMatch []Checksum
	// If is asked about the log, after IfMatch.
	If Condition
}

// AppendResult says where a batch went.
type AppendResult struct {
	// File is the log as it was right after the batch.
	File File
	// Offset is where the batch starts, and Records how many lines it has.
	Offset, Records int64
	// Replayed is set if an earlier call with the same key did the appending.
	Replayed bool
	// Created is set if the call made the log.
	Created bool
}

// appending is one batch on its way into a log.
type appending struct {
	AppendOptions
	s        *Store
	scope    tenant.Scope
	id       FileID // of the log that path led to last, if path is set
	path     string
	settings tenant.Settings
	lines    *storage.Body
	records  int64
	base     *logBase // set once the file has been copied to become a log
	ahead    *hashedAhead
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
	return s.append(ctx, &appending{AppendOptions: opts, s: s, scope: scope, id: id, settings: settings}, lines)
}

// AppendPath is Append for the log at a path, which it makes first if there is no
// file there. An idempotency key then belongs to the path.
func (s *Store) AppendPath(ctx context.Context, scope tenant.Scope, path string, lines io.Reader, opts AppendOptions) (AppendResult, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err == nil {
		err = cmp.Or(checkPath(path), s.checkOptions(ctx, &FileOptions{Path: path}))
	}
	if err != nil {
		return AppendResult{}, err
	}
	return s.append(ctx, &appending{AppendOptions: opts, s: s, scope: scope, path: path, settings: settings}, lines)
}

func (s *Store) append(ctx context.Context, a *appending, lines io.Reader) (AppendResult, error) {
	if err := s.receiveLines(ctx, a, lines); err != nil {
		return AppendResult{}, err
	}
	defer s.backend.Release(a.lines)
	err := s.commitLines(ctx, a)
	for errors.Is(err, errNotYetALog) {
		adopted := a.id
		if err = s.adoptAndAppend(ctx, a); a.path != "" && errors.Is(err, ErrNotFound) { // it was replaced meanwhile
			err = s.commitLines(ctx, a)
		}
		if a.base = nil; errors.Is(err, errNotYetALog) && a.id == adopted {
			err = fail.Explain(fmt.Errorf("the sidecar of %s disagrees with the catalog: run cubby fsck", a.id))
		}
	}
	if err != nil {
		return AppendResult{}, unwrapCondition(err)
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
	source := s.budget(ctx, a.scope.Tenant, &boundedReader{r: lines, admit: admit})
	defer source.close()
	if a.records, err = ndjson.Normalize(sp, source, limits.LineSize); err != nil {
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

func (s *Store) submitLines(ctx context.Context, a *appending) error {
	size := int(a.lines.Size)
	if a.base != nil {
		size += len(a.base.body.Data)
	}
	return s.commits.Submit(ctx, &commit.Write{Tenant: a.scope.Tenant, Size: int64(size), Run: func(b *commit.Batch) error { return a.run(ctx, b) }})
}

// target returns the file to append to. One that is yet to be made has no entry.
func (a *appending) target(b *commit.Batch) (*commit.Entry, *record.File, error) {
	find := byID(a.scope, a.id)
	if a.path != "" {
		find = byPath(a.scope, a.path)
	}
	e, err := find(b)
	if err == nil {
		a.id = FileID(e.ID)
		return e, e.File(), nil
	}
	if a.path == "" || !errors.Is(err, ErrNotFound) {
		return nil, nil, err
	}
	return nil, record.NewLog(a.scope, a.path, mediatype.NDJSON, b.Now), nil
}

func (a *appending) run(ctx context.Context, b *commit.Batch) error {
	e, start, err := a.target(b)
	if err != nil {
		return err
	}
	owner, err := b.Account(a.scope)
	if err != nil {
		return err
	}
	if replayed, err := a.replay(b, owner, start); replayed || err != nil {
		return err
	}
	if err := a.check(b, e, start); err != nil {
		return err
	}
	f := *start
	adopting := f.ResumeHash() == nil
	if adopting {
		if a.base == nil || a.base.body.Sum != f.Sum {
			return &Error{Kind: errNotYetALog}
		}
		f.Kind, f.HashState, f.OpenLine = record.Log, a.base.hashState, a.base.openLine
	}
	base := f
	var extents []storage.Extent
	if a.records > 0 {
		if extents, err = a.grow(ctx, b, owner, &f); err != nil {
			return err
		}
	}
	a.result = AppendResult{File: describe(&f), Offset: f.Size - a.lines.Size, Records: a.records, Created: e == nil}
	if e == nil {
		if e, err = create(b, owner, start, &a.settings); err == nil {
			f.Attributes = e.File().Attributes
		}
	} else if adopting && a.records > 0 {
		err = b.Adopt(e, &base, a.base.body)
	}
	if err != nil {
		return err
	}
	if a.records > 0 {
		b.Extend(e, &f, extents...)
	}
	return a.remember(b, e)
}

// check refuses to append to f, which has no entry if it is yet to be made.
func (a *appending) check(b *commit.Batch, e *commit.Entry, f *record.File) error {
	switch {
	case a.IfMatch != nil && e == nil:
		return fail.Refuse(ErrPrecondition, "There is no log at that path to match.")
	case a.IfMatch != nil && !slices.Contains(a.IfMatch, Checksum(f.Sum)):
		return fail.Refuse(ErrPrecondition, "The log has changed: its checksum is now %s. Read it again, then retry.", f.Sum)
	case f.Damaged:
		return fail.Damaged(nil)
	case e != nil:
		return a.If.check(f)
	}
	if err := a.If.check(nil); err != nil {
		return err
	}
	owner, err := b.OpenAccount(a.scope)
	if err != nil {
		return err
	}
	return cmp.Or(a.checkType(f), standingOf(owner, &a.settings).afford(0, 1))
}

func (a *appending) checkType(f *record.File) error {
	return checkType(mediatype.Result{Type: f.Type, Content: f.Type, Charset: "utf-8"}, a.settings.AllowedTypes)
}

// create adds an empty log, in place of any expired file that holds its path.
func create(b *commit.Batch, a *commit.Account, log *record.File, settings *tenant.Settings) (*commit.Entry, error) {
	r, err := retentionOf(b, a, settings, true)
	if err != nil {
		return nil, err
	}
	expired, err := b.Rival(log)
	if expired != nil {
		err = b.Save(expired, nil)
	}
	if err == nil {
		log, err = r.welcome(b, a, log)
	}
	if err != nil {
		return nil, err
	}
	return b.Add(log, new(storage.Body))
}

// grow checks that the batch fits, and makes f the log with it.
func (a *appending) grow(ctx context.Context, b *commit.Batch, owner *commit.Account, f *record.File) ([]storage.Extent, error) {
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
	if err := a.checkType(f); err != nil {
		return nil, err
	}
	if err := standingOf(owner, &a.settings).afford(size-f.Size, 0); err != nil {
		return nil, err
	}
	running, err := a.hashOnto(context.WithoutCancel(ctx), f)
	if err != nil {
		return nil, err
	}
	running.Sum(f.Sum[:0])
	f.Attributes = new(record.File).AsVersioned(f.Versioned()).Attributes // the others described the old content
	f.Size, f.Modified, f.Charset, f.HashState, f.OpenLine = size, b.Now, "utf-8", record.HashState(running), false
	return extents, nil
}
