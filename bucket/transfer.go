package bucket

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
)

// transferWidth is how many files are on their way at once, to share commits.
const transferWidth = 16

// CopyOptions qualify a copy or an import.
type CopyOptions struct {
	// Progress, if set, is called after each file with the totals so far, by one
	// goroutine at a time.
	Progress func(CopyReport)
}

// CopyReport counts the files and documents of a copy or an import.
type CopyReport struct {
	// Copied were new or had changed, and Bytes is how much of them was read.
	Copied int64 `json:"copied"`
	Bytes  int64 `json:"bytes"`
	// Unchanged were there already, and Removed had gone from the source.
	Unchanged int64 `json:"unchanged"`
	Removed   int64 `json:"removed"`
	// Failed were damaged or unreadable at the source. The destination's log names each.
	Failed int64 `json:"failed"`
}

// outcome is one file's share of a report.
type outcome = CopyReport

// itemError fails one file, and lets the rest go on.
type itemError struct{ error }

// errPassOver leaves a file out of the report.
var errPassOver = errors.New("passed over")

// sourceReader makes a source's read errors those of one file.
type sourceReader struct{ io.Reader }

func (r sourceReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF && !errors.Is(err, ErrUnavailable) {
		err = itemError{err}
	}
	return n, err
}

// transfer brings many files into a store.
type transfer struct {
	ctx   context.Context
	stop  context.CancelCauseFunc
	dst   *Store
	opts  CopyOptions
	group errgroup.Group

	mu     sync.Mutex
	report CopyReport
}

func newTransfer(ctx context.Context, dst *Store, opts CopyOptions) *transfer {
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
	t.dst.log.Error().Err(cause).Str("name", name).Msg("left out")
	t.count(outcome{Failed: 1})
}

func (t *transfer) count(more outcome) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := &t.report
	*r = CopyReport{r.Copied + more.Copied, r.Bytes + more.Bytes, r.Unchanged + more.Unchanged, r.Removed + more.Removed, r.Failed + more.Failed}
	if t.opts.Progress != nil {
		t.opts.Progress(*r)
	}
}

// drain waits for the files that are on their way.
func (t *transfer) drain() error { return cmp.Or(t.group.Wait(), context.Cause(t.ctx)) }

// wait ends the transfer. err is how starting its files went.
func (t *transfer) wait(err error) (CopyReport, error) {
	err = cmp.Or(t.drain(), err)
	t.stop(nil)
	return t.report, explain(err)
}

// putDocument stores d over any document with its id. staged is its original, or nil.
func (t *transfer) putDocument(d *record.Document, staged *Staged) error {
	var body *storage.Body
	save := func(b *batch) error {
		old, err := b.tx.Document(d.Scope(), d.ID)
		if err != nil {
			return err
		}
		return b.saveDocument(old, d, body)
	}
	if staged == nil {
		return t.dst.write(t.ctx, &op{tenant: d.Tenant, run: save})
	}
	body = staged.body
	return staged.store(t.ctx, record.Shared, func(b *batch, _ *account) error { return save(b) })
}
