// Package commit is the write pipeline, and the only code that changes rows and
// stored files together.
//
// A caller describes a [Write], whose Run is given a [Batch] to read and change.
// The writes that arrive together share one transaction and one sync, and their
// files are then published. The package keeps counters, sidecars and blobs true
// to the rows. It holds no policy: quotas, types and limits are its callers'.
package commit

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
)

// Options configure [Start].
type Options struct {
	Catalog *catalog.DB
	Backend storage.Writer
	// ReadOnly refuses every write.
	ReadOnly bool
	Log      zerolog.Logger
	// KeepEvents is how long a tenant that has no settings keeps its events.
	KeepEvents time.Duration
	// OnCommit, if set, is told how many writes shared a commit, and how long it took.
	OnCommit func(writes int, took time.Duration)
	// OnPublish, if set, is told what became of a commit's files: nil for one that has gone.
	OnPublish func(iter.Seq2[FileKey, *record.File])
}

// Pipeline is the one goroutine of a process that commits.
type Pipeline struct {
	opts Options
	group
	brake         brake
	ctx           context.Context
	quit, stopped chan struct{}
	shared        atomic.Int64
	raised        atomic.Bool

	retainer
	// awaiting is the lock on publishedAt, when every commit was last seen in place.
	awaiting    chan struct{}
	publishedAt time.Time
}

// Start returns a running pipeline. It has ctx's values, and outlives it.
func Start(ctx context.Context, opts Options) *Pipeline {
	p := &Pipeline{
		opts: opts, group: group{queue: newQueue()}, ctx: context.WithoutCancel(ctx),
		quit: make(chan struct{}), stopped: make(chan struct{}),
		retainer: retainer{opts.KeepEvents}, awaiting: make(chan struct{}, 1),
	}
	go func() {
		defer close(p.stopped)
		for {
			select {
			case <-p.quit:
				return
			default:
			}
			if p.next == nil {
				p.next = p.queue.pop()
			}
			if p.next != nil {
				p.serve()
				continue
			}
			select {
			case <-p.queue.arrived:
			case <-p.quit:
			}
		}
	}()
	return p
}

// Stop ends the pipeline. Writes that still wait are refused.
func (p *Pipeline) Stop() {
	close(p.quit)
	<-p.stopped
}

// Queued returns how many writes wait for the next commit.
func (p *Pipeline) Queued() int { return p.queue.len() }

// BytesShared returns the size of the bodies whose content was stored already.
func (p *Pipeline) BytesShared() int64 { return p.shared.Load() }

// take returns the writes whose callers still wait.
func take(queued []*Write) []*Write {
	return slices.DeleteFunc(queued, func(w *Write) bool { return !w.taken.CompareAndSwap(false, true) })
}

// run adds writes to the batch. Its error fails them all.
func (p *Pipeline) run(b *Batch, session storage.Session, writes []*Write) error {
	b.Now = record.Time(time.Now())
	obstacles := p.obstacles(session, writes)
	b.behind = obstacles[Changes]
	for _, w := range writes {
		if w.err = obstacles[w.Effect]; w.err != nil {
			continue
		}
		b.running = w
		w.err = w.Run(b)
		if _, refused := errors.AsType[*fail.Error](w.err); w.err != nil && !refused {
			return w.err
		}
		if err := b.describeWrite(); err != nil {
			return err
		}
	}
	return nil
}

// obstacles returns, for each effect, why writes that have it cannot run now.
func (p *Pipeline) obstacles(session storage.Session, writes []*Write) (why [Frees + 1]error) {
	why[Changes] = fail.Explain(session.Behind())
	if why[Adds] = why[Changes]; why[Adds] != nil {
		return why
	}
	if slices.ContainsFunc(writes, func(w *Write) bool { return w.Effect == Adds }) {
		why[Adds] = fail.Explain(p.opts.Backend.Room(p.size))
	}
	return why
}
