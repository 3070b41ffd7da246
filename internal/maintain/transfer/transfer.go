// Package transfer brings many files into a store: from another store, for a
// backup or a migration, and from another program's files. It verifies every
// byte, keeps ids, and applies no quota. One bad file stops no transfer.
package transfer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
)

// transferWidth is how many files are on their way at once, to share commits.
const transferWidth = 16

// Options are described where package bucket exports them.
type Options struct {
	Progress    func(Report)
	KeepDeleted time.Duration
	RunWebhooks bool
}

// Report counts the files and documents of a transfer.
type Report struct{ Copied, Bytes, Unchanged, Removed, Failed int64 }

// outcome is one file's share of a report.
type outcome = Report

// itemError fails one file, and lets the rest go on.
type itemError struct{ error }

// errPassOver leaves a file out of the report.
var errPassOver = errors.New("passed over")

// sourceReader makes a source's read errors those of one file.
type sourceReader struct{ io.Reader }

func (r sourceReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF && !errors.Is(err, fail.ErrUnavailable) {
		err = itemError{err}
	}
	return n, err
}

// transfer brings many files into a store.
type transfer struct {
	ctx   context.Context
	stop  context.CancelCauseFunc
	dst   *maintain.Store
	opts  Options
	group errgroup.Group

	mu     sync.Mutex
	report Report
}

func newTransfer(ctx context.Context, dst *maintain.Store, opts Options) *transfer {
	t := &transfer{dst: dst, opts: opts}
	t.ctx, t.stop = context.WithCancelCause(ctx)
	t.group.SetLimit(transferWidth)
	return t
}

// start brings one file in, in the background. It returns an error once the
// transfer has failed.
func (t *transfer) start(name string, bring func() (outcome, error)) error {
	t.group.Go(func() error {
		result, err := bring()
		if _, one := errors.AsType[itemError](err); one && t.ctx.Err() == nil {
			t.fail(name, err)
		} else if err == nil {
			t.count(result)
		} else if !errors.Is(err, errPassOver) {
			t.stop(err)
		}
		return nil
	})
	return context.Cause(t.ctx)
}

func (t *transfer) fail(name string, cause error) {
	t.dst.Log.Error().Err(cause).Str("name", name).Msg("left out")
	t.count(outcome{Failed: 1})
}

func (t *transfer) count(more outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := &t.report
	*r = Report{r.Copied + more.Copied, r.Bytes + more.Bytes, r.Unchanged + more.Unchanged, r.Removed + more.Removed, r.Failed + more.Failed}
	if t.opts.Progress != nil {
		t.opts.Progress(*r)
	}
}

// drain waits for the files that are on their way.
func (t *transfer) drain() error { return cmp.Or(t.group.Wait(), context.Cause(t.ctx)) }

// wait ends the transfer. err is how starting its files went.
func (t *transfer) wait(err error) (Report, error) {
	err = cmp.Or(t.drain(), err)
	t.stop(nil)
	return t.report, fail.Explain(err)
}

// putDocument stores d over any document with its id. body is its original, or nil.
func (t *transfer) putDocument(d *record.Document, body *storage.Body) error {
	save := func(b *commit.Batch) error {
		old, err := b.Document(d.Scope(), d.ID)
		if err != nil {
			return err
		}
		return b.SaveDocument(old, d, body)
	}
	if body == nil {
		return t.dst.Commits.Do(t.ctx, d.Tenant, commit.Adds, save)
	}
	return t.dst.Commits.Store(t.ctx, d.Scope(), body, record.Shared, func(b *commit.Batch, _ *commit.Account) error { return save(b) })
}
