package commit

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Effect is what a write does to the disk, which decides when it may run.
type Effect int

// The effects.
const (
	Adds    Effect = iota // needs room beyond the reserve
	Changes               // needs earlier commits to be in place
	Frees                 // always runs, since it is how a full disk is relieved
)

// Write is one change, waiting to share a commit.
type Write struct {
	// Tenant is whose data it changes, or zero for the store's own.
	Tenant tenant.ID
	Effect Effect
	// Size is that of the bodies that it carries in memory, or that publishing it copies.
	Size int64
	// Alone keeps other writes out of the commit, for one that compares rows with
	// stored files, which a batch changes only after its last write has run.
	Alone bool
	// Run makes all its checks before its first change. A *fail.Error refuses this
	// write alone; any other error is the catalog's, and fails the batch.
	Run func(*Batch) error

	taken atomic.Bool // by the pipeline, or by a caller that gave up first
	done  chan struct{}
	err   error
	quiet bool // see Quietly

	// The pipeline's own:
	unplaced int // steps of it that are not yet published
	answered bool
}

// largeWrite is the size from which a write has a commit of its own, so that no other
// is published behind it.
const largeWrite = 1 << 20

func (w *Write) alone() bool { return w.Alone || w.Size >= largeWrite }

// answer ends the caller's wait, unless that has ended. A failure replaces the
// write's own result: even a refusal may rest on a change that was lost.
func (w *Write) answer(failure error) {
	if w.answered {
		return
	}
	if failure != nil {
		w.err = fail.Explain(failure)
	}
	w.answered = true
	close(w.done)
}

// Writable returns why every write is refused, or nil.
func (p *Pipeline) Writable() error {
	if p.opts.ReadOnly {
		return fail.Refuse(fail.ErrReadOnly, "This server is read-only. Send writes to the server that holds the data.")
	}
	return nil
}

// Submit commits writes and returns the first error. It stops waiting when ctx
// ends, unless the commit has begun: the caller must learn what became of it.
func (p *Pipeline) Submit(ctx context.Context, writes ...*Write) error {
	if err := cmp.Or(p.Writable(), ctx.Err()); err != nil {
		return err
	}
	if len(writes) > 0 && writes[0].Effect == Adds {
		p.brake.apply(ctx, writes[0].Tenant, len(writes), p.opts.Backend.Pressure())
	}
	for _, w := range writes {
		w.done, w.quiet = make(chan struct{}), ctx.Value(quietKey{}) != nil
	}
	p.queue.push(writes...)
	var first error
	for _, w := range writes {
		first = cmp.Or(first, p.await(ctx, w))
	}
	return first
}

func (p *Pipeline) await(ctx context.Context, w *Write) error {
	var gaveUp error
	select {
	case <-w.done:
		return w.err
	case <-ctx.Done():
		gaveUp = ctx.Err()
	case <-p.stopped:
		gaveUp = fail.Closed()
	}
	if w.taken.CompareAndSwap(false, true) {
		return gaveUp
	}
	<-w.done
	return w.err
}

// Do commits one write that carries no bytes.
func (p *Pipeline) Do(ctx context.Context, t tenant.ID, effect Effect, run func(*Batch) error) error {
	return p.Submit(ctx, &Write{Tenant: t, Effect: effect, Run: run})
}

// Barrier returns once every commit of a tenant so far is in place, even a dead writer's.
func (p *Pipeline) Barrier(ctx context.Context, t tenant.ID) error {
	if p.opts.ReadOnly {
		return nil
	}
	return p.Do(ctx, t, Frees, func(*Batch) error { return nil })
}

// RaiseFormat must precede a write of anything that format 1 does not have. It
// costs nothing once it has succeeded.
func (p *Pipeline) RaiseFormat(ctx context.Context) error {
	if err := p.Writable(); err != nil || p.raised.Load() {
		return err
	}
	if err := p.opts.Backend.RaiseFormat(ctx); err != nil {
		return fail.Explain(err)
	}
	p.raised.Store(true)
	return nil
}

// Prepare readies body to be a tenant's shared content in a later write.
func (p *Pipeline) Prepare(ctx context.Context, t tenant.ID, body *storage.Body) error {
	return fail.Explain(p.opts.Backend.Prepare(ctx, record.BlobName(t, body.Sum), body))
}

// Store commits a write that keeps body as a scope's content of the given kind.
func (p *Pipeline) Store(ctx context.Context, scope tenant.Scope, body *storage.Body, kind record.Kind, run func(*Batch, *Account) error) error {
	if kind != record.Log {
		if err := p.Prepare(ctx, scope.Tenant, body); err != nil {
			return err
		}
	}
	err := p.Submit(ctx, &Write{Tenant: scope.Tenant, Size: int64(len(body.Data)), Run: func(b *Batch) error {
		a, err := b.OpenAccount(scope)
		if err != nil {
			return err
		}
		return run(b, a)
	}})
	if err == nil && body.Known {
		p.shared.Add(body.Size)
	}
	return err
}
