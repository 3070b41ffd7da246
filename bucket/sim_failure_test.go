package bucket_test

import (
	"errors"
	"fmt"
	"syscall"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// diskFault fails the k-th of the calls that it can meet.
type diskFault struct {
	name  string
	err   error
	meets func(simdisk.Call) bool
	// lasts fails the later calls too.
	lasts bool
}

func anyCall(simdisk.Call) bool { return true }

func diskFaults() []diskFault {
	return []diskFault{
		{name: "one EIO", err: syscall.EIO, meets: anyCall},
		{name: "one ENOSPC", err: syscall.ENOSPC, meets: func(c simdisk.Call) bool { return c.Op != simdisk.Read }},
		{name: "a disk that stays full", err: syscall.ENOSPC, meets: func(c simdisk.Call) bool { return c.Grows }, lasts: true},
		{name: "a disk that stays broken", err: syscall.EIO, meets: anyCall, lasts: true},
	}
}

// strike is a fault that is counting down.
type strike struct {
	diskFault
	left int
	at   string // the call that failed first
}

func (s *strike) hook(c simdisk.Call) error {
	if !s.meets(c) {
		return nil
	}
	if s.left--; s.left == 0 {
		s.at = fmt.Sprint(c.Op, " ", c.Name)
	}
	if s.left == 0 || s.left < 0 && s.lasts {
		return s.err
	}
	return nil
}

// kind is the error that the store must give for the fault.
func (f diskFault) kind() error {
	if errors.Is(f.err, syscall.ENOSPC) {
		return bucket.ErrFull
	}
	return bucket.ErrStorage
}

// sweepFaults runs trial with each fault at each call that a run without faults makes.
func sweepFaults(s *sampler, count func(simdisk.Hook) error, trial func(*strike) error) error {
	var calls []simdisk.Call
	if err := count(func(c simdisk.Call) error { calls = append(calls, c); return nil }); err != nil {
		return err
	}
	for _, fault := range diskFaults() {
		k := 0
		for _, c := range calls {
			if !fault.meets(c) {
				continue
			}
			if k++; s.take() {
				st := &strike{diskFault: fault, left: k}
				if err := trial(st); err != nil {
					return fmt.Errorf("with %s at call %d (%s): %w", fault.name, k, st.at, err)
				}
			}
		}
	}
	return nil
}

func TestAFailureAtAnyCallLeavesAWriteWholeOrAbsent(t *testing.T) {
	eachScenario(t, 149, func(g ground, acts []act, s *sampler) error {
		return sweepFaults(s, func(hook simdisk.Hook) error {
			return g.run(func(r *rig) (err error) {
				r.hook = hook
				for _, a := range acts {
					err = errors.Join(err, a.do(r))
				}
				return err
			})
		}, func(st *strike) error {
			return g.run(func(r *rig) error { return r.suffer(g.world, acts, st, uint64(s.seen)) })
		})
	})
}

// suffer runs acts, one of which meets the fault. That passes, and the rest go on.
func (r *rig) suffer(w world, acts []act, st *strike, seed uint64) (err error) {
	r.hook = st.hook
	for _, a := range acts {
		failure := a.do(r)
		if r.hook == nil || st.at == "" {
			if w = w.with(a.apply); failure != nil {
				return fmt.Errorf("%s, which met no fault: %w", a.name, failure)
			}
			continue
		}
		if w, err = r.getOver(w, a, failure, st, seed); err != nil {
			return fmt.Errorf("%s gave %v: %w", a.name, failure, err) //nolint:errorlint // it may be nil
		}
	}
	r.hook = nil
	if _, err := r.check(w); err != nil {
		return err
	}
	return r.checkAtRest(w)
}

// getOver checks what an act that met a fault has left: while the fault lasts,
// after a power cut, and once it has passed. It then sees the act through.
func (r *rig) getOver(w world, a act, failure error, st *strike, seed uint64) (world, error) {
	worlds := a.outcomes(w)
	done := worlds[len(worlds)-1]
	if failure == nil {
		worlds = []world{done}
	} else if !errors.Is(failure, st.kind()) && !errors.Is(failure, st.err) {
		return w, fmt.Errorf("want %w", st.kind())
	}
	if st.at == "" { // the act ended before the fault came
		r.hook = nil
	}
	var excused error
	if st.lasts && errors.Is(st.err, syscall.EIO) {
		excused = bucket.ErrStorage
	}
	if err := r.checkReads(worlds, excused); err != nil {
		return w, fmt.Errorf("at once: %w", err)
	}
	r.hook, r.catalog = nil, nil
	if err := r.snapshot().cut(seed).run(func(r *rig) error { return errorOf(r.check(worlds...)) }); err != nil {
		return w, fmt.Errorf("after a power cut with seed %d: %w", seed, err)
	}
	r.tickAfter(st)
	i, err := r.check(worlds...)
	if err == nil && failure != nil && (i < len(worlds)-1 || a.repeatable) {
		err = a.do(r)
	}
	return done, err
}

func TestAFailureAtAnyCallOfARecoveryServesNoWrongByte(t *testing.T) {
	eachScenario(t, 149, func(g ground, acts []act, s *sampler) error {
		m, err := g.beforeCheckpoint(acts)
		if err != nil {
			return err
		}
		cut := m.cut(uint64(s.seen))
		start := func(hook simdisk.Hook) error {
			return cut.runClosed(func(r *rig) error { r.hook = hook; return r.start() })
		}
		return sweepFaults(s, start, func(st *strike) error {
			return cut.runClosed(func(r *rig) error { return r.startDespite(st, m.worlds[0]) })
		})
	})
}

// startDespite may fail to start, or refuse a read, but not answer wrongly.
func (r *rig) startDespite(st *strike, w world) error {
	r.hook = st.hook
	if r.start() == nil {
		if err := r.checkReads([]world{w}, st.kind()); err != nil {
			return err
		}
	}
	if r.hook = nil; r.Store == nil {
		if err := r.start(); err != nil {
			return err
		}
	}
	r.tickAfter(st)
	if _, err := r.check(w); err != nil {
		return err
	}
	return r.checkAtRest(w)
}

// tickAfter is the timer that tells a store, within a second, that a fault has passed.
func (r *rig) tickAfter(st *strike) {
	if st.lasts {
		_ = r.Checkpoint(r.ctx) // the check that follows judges
	}
}

func TestAProcessFinishesWhatAnotherDiedIn(t *testing.T) {
	eachScenario(t, 127, func(g ground, acts []act, s *sampler) error {
		for k := 1; !testing.Short() || s.taken == 0; k++ {
			if !s.take() {
				continue
			}
			st := &strike{left: k, diskFault: diskFault{err: syscall.EIO, lasts: true, meets: func(c simdisk.Call) bool { return c.Op != simdisk.Read }}}
			if err := g.run(func(r *rig) error { return r.dieBesideAnother(g.world, acts, st) }); err != nil {
				return fmt.Errorf("dead from %s on: %w", st.at, err)
			}
			if st.at == "" {
				break
			}
		}
		return nil
	})
}

func (r *rig) dieBesideAnother(w world, acts []act, st *strike) error {
	survivor := r.beside()
	if err := survivor.start(); err != nil {
		return err
	}
	defer survivor.kill()
	r.hook = st.hook
	worlds := []world{w}
	for _, a := range acts {
		if a.do(r) != nil {
			worlds = a.outcomes(worlds[0])
			break
		}
		worlds[0] = worlds[0].with(a.apply)
	}
	r.kill()
	i, err := survivor.check(worlds...)
	if err != nil {
		return err
	}
	return survivor.checkAtRest(worlds[i])
}
