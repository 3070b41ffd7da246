package bucket

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// effect is what a write does to the disk, which decides when it may run.
type effect int

const (
	adds    effect = iota // needs room beyond the reserve
	changes               // needs earlier commits to be in place
	frees                 // always runs, since it is how a full disk is relieved
)

// op is one write, waiting to share a commit.
type op struct {
	tenant tenant.ID
	effect effect
	size   int64 // of the bodies that it carries in memory
	// alone keeps other writes out of the commit, for one that compares rows with
	// stored files, which a batch changes only after its last write has run.
	alone bool
	// run makes all its checks before its first change. An *Error refuses this
	// write alone; any other error is the catalog's, and fails the batch.
	run func(*batch) error

	taken atomic.Bool // by the writer, or by a caller that gave up first
	done  chan struct{}
	err   error

	// The writer's own:
	unplaced int // steps of it that are not yet published
	answered bool
}

// answer ends the caller's wait, unless that has ended. A failure replaces the
// write's own result: even a refusal may rest on a change that was lost.
func (o *op) answer(failure error) {
	if o.answered {
		return
	}
	if failure != nil {
		o.err = explain(failure)
	}
	o.answered = true
	close(o.done)
}

// writer is the one goroutine of a process that commits.
type writer struct {
	gatherer
	s             *Store
	quit, stopped chan struct{}
}

func startWriter(s *Store) *writer {
	w := &writer{s: s, gatherer: gatherer{queue: make(chan *op, 4*maxBatchOps)}, quit: make(chan struct{}), stopped: make(chan struct{})}
	go func() {
		defer close(w.stopped)
		for {
			select {
			case w.next = <-w.queue:
			case <-w.quit:
				return
			}
			for w.next != nil {
				w.serve()
			}
		}
	}()
	return w
}

func (w *writer) stop() {
	close(w.quit)
	<-w.stopped
}

func (s *Store) writable() error {
	if s.opts.ReadOnly {
		return refuse(ErrReadOnly, "This server is read-only. Send writes to the server that holds the data.")
	}
	return nil
}

// write runs ops and returns the first error. It stops waiting when ctx ends,
// unless the commit has begun: the caller must learn what became of it.
func (s *Store) write(ctx context.Context, ops ...*op) error {
	if err := s.writable(); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	w := s.writer
	for _, o := range ops {
		o.done = make(chan struct{})
		select {
		case w.queue <- o:
		case <-ctx.Done():
		case <-w.stopped:
		}
	}
	var first error
	for _, o := range ops {
		if err := w.await(ctx, o); first == nil {
			first = err
		}
	}
	return first
}

func (w *writer) await(ctx context.Context, o *op) error {
	var gaveUp error
	select {
	case <-o.done:
		return o.err
	case <-ctx.Done():
		gaveUp = ctx.Err()
	case <-w.stopped:
		gaveUp = errClosed()
	}
	if o.taken.CompareAndSwap(false, true) {
		return gaveUp
	}
	<-o.done
	return o.err
}

// barrier returns once every commit so far is in place, even a dead writer's.
func (s *Store) barrier(ctx context.Context, t tenant.ID) error {
	if s.opts.ReadOnly {
		return nil
	}
	return s.write(ctx, &op{tenant: t, effect: frees, run: func(*batch) error { return nil }})
}

// serve commits the next write, and those that gather behind it.
func (w *writer) serve() {
	ctx := context.WithoutCancel(w.s.life)
	turn, err := w.s.backend.Begin(ctx)
	began := time.Now()
	queued := w.start()
	var ops []*op
	if err == nil {
		ops, err = w.commit(ctx, turn, queued)
		turn.End()
	} else {
		ops = take(queued)
	}
	if observe := w.s.opts.OnCommit; observe != nil && err == nil {
		observe(len(ops), time.Since(began))
	}
	for _, o := range ops {
		o.answer(err)
	}
}

// take returns the writes whose callers still wait.
func take(queued []*op) []*op {
	return slices.DeleteFunc(queued, func(o *op) bool { return !o.taken.CompareAndSwap(false, true) })
}

// commit is the write path from the transaction to the published files. It
// returns the writes to answer.
func (w *writer) commit(ctx context.Context, turn storage.Session, queued []*op) (ops []*op, err error) {
	b, err := w.s.beginBatch(ctx, queued)
	if err != nil {
		return take(queued), err
	}
	defer b.tx.Rollback()
	for len(queued) > 0 {
		arrived := take(queued)
		ops = append(ops, arrived...)
		if err := w.run(b, turn, arrived); err != nil {
			return ops, err
		}
		// A cluster's transaction has locked the tenants that it began with.
		if queued = nil; !w.s.clustered() {
			queued = w.more()
		}
	}
	sealed := time.Now()
	failed, err := b.commit(turn)
	if err != nil {
		return ops, err
	}
	if len(failed) > 0 {
		w.undo(ctx, turn, ops, failed)
	}
	w.s.watches.announce(b.steps)
	w.committed(time.Since(sealed))
	return ops, nil
}

// run adds writes to the batch. Its error fails them all.
func (w *writer) run(b *batch, turn storage.Session, ops []*op) error {
	b.now = record.Time(time.Now())
	obstacles := w.obstacles(turn, ops)
	for _, o := range ops {
		if o.err = obstacles[o.effect]; o.err != nil {
			continue
		}
		b.op = o
		o.err = o.run(b)
		if _, refused := errors.AsType[*Error](o.err); o.err != nil && !refused {
			return o.err
		}
	}
	return nil
}

// answerEarly returns what to do when a step is in place. In a crowd, a write is
// answered as soon as its own steps are, so that its sender's next request is
// received while the rest are published. The last waits for the end of the turn.
func (w *writer) answerEarly(steps []*step) func(int) {
	if len(steps) < minCrowd {
		return func(int) {}
	}
	for _, st := range steps {
		for _, o := range st.ops {
			o.unplaced++
		}
	}
	return func(i int) {
		w.countCrowd()
		for _, o := range steps[i].ops {
			if o.unplaced--; o.unplaced == 0 && o.effect == adds && i < len(steps)-1 {
				o.answer(nil)
			}
		}
	}
}

// obstacles returns, for each effect, why writes that have it cannot run now.
func (w *writer) obstacles(turn storage.Session, ops []*op) (why [frees + 1]error) {
	why[changes] = explain(turn.Behind())
	if why[adds] = why[changes]; why[adds] != nil {
		return why
	}
	if slices.ContainsFunc(ops, func(o *op) bool { return o.effect == adds }) {
		why[adds] = explain(w.s.backend.Room(w.size))
	}
	return why
}

// undo takes back the changes to files that could not be put in place. Other
// steps, and these if undoing fails too, are finished by the next recovery.
func (w *writer) undo(ctx context.Context, turn storage.Session, ops []*op, failed []*step) {
	err := func() error {
		b, err := w.s.beginBatch(ctx, ops)
		if err != nil {
			return err
		}
		defer b.tx.Rollback()
		b.op = &op{answered: true}
		for _, st := range slices.Backward(failed) {
			if err := b.revert(st.file); err != nil {
				return err
			}
		}
		_, err = b.commit(turn)
		return err
	}()
	if err != nil {
		w.s.log.Error().Err(err).Msg("could not undo a commit that was not published; recovery will finish it")
	}
}
