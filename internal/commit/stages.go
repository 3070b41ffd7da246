package commit

import (
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
)

// A batch goes through three stages: its writes run, it is committed, and it is
// published. While a batch of uploads is published, the next may run and commit.

// maxChain bounds how long one session goes on overlapping, since checkpoints and other
// processes wait for its end.
const maxChain = 25 * time.Millisecond

// flight is a batch on its way through the stages.
type flight struct {
	began, sealed time.Time
	writes        []*Write
	batch         *Batch
	steps         []*step
	publish       storage.Publish
	// err fails all of the writes, and failed is the steps that could not be published.
	err    error
	failed []*step
	// placed counts the steps that readers see before the session ends.
	placed int
}

// serve commits the next write and those that gather behind it, in one session.
func (p *Pipeline) serve() {
	session, err := p.opts.Backend.Begin(p.ctx)
	if err != nil {
		p.land(&flight{writes: take(p.start()), err: err})
		return
	}
	f := p.commit(session)
	if len(f.writes) == 1 && f.writes[0].Size >= largeWrite {
		p.giveWay(session, f)
		return
	}
	var overtaken *flight
	for began, chained := f.began, time.Duration(0); ; chained = time.Since(began) {
		if !f.overlaps() || overtaken != nil || chained > maxChain {
			p.publish(f, nil)
			break
		}
		next, landed := p.overlap(session, f)
		if next == nil {
			break
		}
		if !landed {
			overtaken = f
		}
		f = next
	}
	// What a later commit may rest on is not undone. A recovery finishes it.
	if len(f.failed) > 0 && overtaken == nil {
		p.undo(session, f)
	}
	session.End()
	if overtaken != nil {
		p.land(overtaken)
	}
	p.land(f)
}

// overlaps reports whether the next batch may be committed before this one is in place.
// New files with shared content are safe for that, since their intents alone can make them.
func (f *flight) overlaps() bool {
	return f.err == nil && f.publish != nil && len(f.steps) >= manyWriters && !slices.ContainsFunc(f.steps, func(st *step) bool {
		e := st.file
		return e == nil || e.before != nil || e.body == nil || e.now.Kind == record.Log
	})
}

// overlap publishes f, and meanwhile commits the writes that come. It returns their
// batch, or nil if none came in time, and whether f's writes have all been answered.
func (p *Pipeline) overlap(session storage.Session, f *flight) (next *flight, landed bool) {
	p.countWriters()
	published, followed := make(chan struct{}), make(chan bool, 1)
	done := make(chan struct{})
	go func() {
		defer close(done)
		p.place(f, nil)
		close(published)
		if landed = <-followed && len(f.failed) == 0; landed {
			p.land(f)
		}
	}()
	p.committed(time.Since(f.sealed))
	p.halves = true
	for waiting := true; p.next == nil && waiting; {
		if p.next = p.queue.pop(); p.next == nil {
			select {
			case <-p.queue.arrived:
			case <-published:
				waiting = false
			}
		}
	}
	follows := p.next != nil && !p.next.alone()
	if followed <- follows; follows {
		next = p.commit(session)
	}
	<-done
	return next, landed
}

// commit runs the next write and those that gather behind it, and commits their batch.
func (p *Pipeline) commit(session storage.Session) *flight {
	f, queued := &flight{began: time.Now()}, p.start()
	if f.batch, f.err = p.begin(queued); f.err != nil {
		f.writes = take(queued)
		return f
	}
	b := f.batch
	defer b.tx.Rollback()
	for len(queued) > 0 {
		arrived := take(queued)
		f.writes = append(f.writes, arrived...)
		if f.err = p.run(b, session, arrived); f.err != nil {
			return f
		}
		if queued = nil; b.tx.LocksAll() { // else a newcomer's tenant is not locked
			queued = p.more()
		}
	}
	f.seal(session)
	return f
}

func (f *flight) seal(session storage.Session) {
	f.sealed = time.Now()
	if f.steps, f.err = f.batch.seal(); f.err != nil {
		return
	}
	groups := make([]storage.Group, len(f.steps))
	for i, st := range f.steps {
		groups[i] = st.changes
	}
	f.publish, f.err = session.Commit(f.batch.tx, groups)
}

// publish is place for a batch that nothing overlaps.
func (p *Pipeline) publish(f *flight, pause func()) {
	if f.err == nil {
		p.countWriters()
		p.place(f, pause)
		p.committed(time.Since(f.sealed))
		p.halves = f.overlaps()
	}
}

// place puts a committed batch's files in place, and fails the writes of those that it cannot.
func (p *Pipeline) place(f *flight, pause func()) {
	if f.publish != nil {
		answer := answerEarly(f.steps)
		failures := f.publish(storage.Progress{Pause: pause, Placed: func(i int) {
			f.placed++
			answer(i)
		}})
		for i, st := range f.steps {
			if cause := failures[i]; cause != nil {
				st.failed, f.failed = true, append(f.failed, st)
				for _, w := range st.writes {
					w.err = fail.Explain(cause)
				}
			}
		}
	}
	if p.opts.OnPublish != nil {
		p.opts.OnPublish(f.batch.published)
	}
}

// answerEarly returns what to do when a step is in place. Among many, a write is
// answered as soon as its own steps are, so that its sender's next request is
// received while the rest are published. The last waits for the batch to land.
func answerEarly(steps []*step) func(int) {
	if len(steps) < manyWriters {
		return func(int) {}
	}
	for _, st := range steps {
		for _, w := range st.writes {
			w.unplaced++
		}
	}
	return func(i int) {
		for _, w := range steps[i].writes {
			if w.unplaced--; w.unplaced == 0 && w.Effect == Adds && i < len(steps)-1 {
				w.answer(nil)
			}
		}
	}
}

// land answers the writes that still wait.
func (p *Pipeline) land(f *flight) {
	if observe := p.opts.OnCommit; observe != nil && f.err == nil {
		observe(len(f.writes), time.Since(f.began))
	}
	for _, w := range f.writes {
		w.answer(f.err)
	}
}

// undo takes back the changes to files that could not be put in place. Other
// steps, and these if undoing fails too, are finished by the next recovery.
func (p *Pipeline) undo(session storage.Session, f *flight) {
	err := func() error {
		b, err := p.begin(f.writes)
		if err != nil {
			return err
		}
		defer b.tx.Rollback()
		b.running = &Write{answered: true, quiet: true}
		for _, st := range slices.Backward(f.failed) {
			if err := b.revert(st.file); err != nil {
				return err
			}
		}
		back := &flight{batch: b}
		if back.seal(session); back.err == nil {
			back.publish(storage.Progress{Placed: func(int) {}})
		}
		return back.err
	}()
	if err != nil {
		p.opts.Log.Error().Err(err).Msg("could not undo a commit that was not published; recovery will finish it")
	}
}
