package bucket_test

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// together has acts share one commit, in order, and returns what each gave.
// hook hears of the calls from that commit on.
func (r *rig) together(acts []act, hook simdisk.Hook) []error {
	held, release := make(chan struct{}), make(chan struct{})
	var mu sync.Mutex
	commits := 0
	r.hook = func(c simdisk.Call) error {
		mu.Lock()
		defer mu.Unlock()
		if c.Op == catalogCommit {
			if commits++; commits == 1 {
				mu.Unlock()
				close(held)
				<-release
				mu.Lock()
			}
		}
		if commits < 2 {
			return nil
		}
		return hook(c)
	}
	var running sync.WaitGroup
	running.Go(func() { _ = actDelete(carol, "nothing").do(r) }) // refused, but it takes a turn
	<-held
	errs := make([]error, len(acts))
	for i, a := range acts {
		own := r.beside()
		own.Store, own.ids = r.Store, maps.Clone(r.ids)
		running.Go(func() { errs[i] = a.do(own) })
		for r.Queued() <= i {
			runtime.Gosched()
		}
	}
	close(release)
	running.Wait()
	return errs
}

// possible returns the worlds in which each act that failed took effect or did not.
func possible(w world, acts []act, errs []error) []world {
	worlds := []world{w}
	for i, a := range acts {
		before := slices.Clone(worlds)
		for j := range worlds {
			worlds[j] = worlds[j].with(a.apply)
		}
		if errs[i] != nil {
			worlds = append(before, worlds...)
		}
	}
	return worlds
}

// checkAfter checks what writes that met a fault have left, with and without a power cut.
func (r *rig) checkAfter(st *strike, seed uint64, worlds []world) error {
	r.hook, r.catalog = nil, nil
	if err := r.snapshot().cut(seed).run(func(r *rig) error { return errorOf(r.check(worlds...)) }); err != nil {
		return fmt.Errorf("after a power cut with seed %d: %w", seed, err)
	}
	r.tickAfter(st)
	i, err := r.check(worlds...)
	if err != nil {
		return err
	}
	return r.checkAtRest(worlds[i])
}

func TestAFailureInASharedCommitCostsNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	c := simContent()
	acts := []act{
		actPut(alice, "new", c.other, record.Unique), actAppend(alice, "log", c.lines, "key"), actPut(bob, "copy", c.other, record.Shared),
		actDelete(alice, "mine"), actAppend(alice, "log", c.other, ""), actDelete(bob, "theirs"), actPut(alice, "again", c.shared, record.Shared),
	}
	s := &sampler{every: 23}
	for _, g := range trimmed(grounds()[:2]) {
		err := sweepFaults(s, func(hook simdisk.Hook) error {
			return g.run(func(r *rig) error { return errors.Join(r.together(acts, hook)...) })
		}, func(st *strike) error {
			return g.run(func(r *rig) error {
				return r.checkAfter(st, uint64(s.seen), possible(g.world, acts, r.together(acts, st.hook)))
			})
		})
		if err != nil {
			t.Fatalf("on a disk with %+v: %v", g.disk.Options(), err)
		}
	}
	t.Logf("%d trials", s.taken)
}

func TestAnUploadThatIsAnsweredEarlySurvivesTheRestOfItsCommit(t *testing.T) {
	t.Parallel()
	const writers = 10
	g := grounds()[0]
	answered := make(chan struct{}, writers)
	var acts []act
	for i := range writers {
		a := actPut(alice, fmt.Sprint("writers", i), fmt.Sprint("content ", i), record.Unique)
		put := a.do
		a.do = func(r *rig) error {
			defer func() { answered <- struct{}{} }()
			return put(r)
		}
		acts = append(acts, a)
	}
	committed := possible(g.world, acts, make([]error, writers))

	err := g.run(func(r *rig) error {
		var image *diskImage
		sidecars := 0
		errs := r.together(acts, func(c simdisk.Call) error {
			if c.Op != simdisk.Rename || !strings.HasSuffix(c.Name, record.SidecarSuffix) {
				return nil
			}
			if sidecars++; sidecars != writers-1 {
				return nil
			}
			for range writers - 2 {
				select {
				case <-answered:
				case <-time.After(time.Minute):
					t.Error("an upload that is in place waits for the others")
				}
			}
			r.catalog = nil
			image = new(r.snapshot())
			return syscall.EIO
		})
		if r.hook = nil; errors.Join(errs[:writers-2]...) != nil || errs[writers-2] == nil || errs[writers-1] != nil {
			return fmt.Errorf("only the last but one should fail: %v", errs)
		}
		if _, err := r.check(possible(g.world, slices.Delete(acts, writers-2, writers-1), make([]error, writers-1))...); err != nil {
			return err
		}
		return image.cut(0).run(func(r *rig) error { return errorOf(r.check(committed...)) })
	})
	if err != nil {
		t.Fatal(err)
	}
}
