package bucket_test

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// overlapping has the first acts share a commit. At the given call of its publishing, the
// second come, and are committed behind it. meet is then told of each call, that one first.
func (r *rig) overlapping(first, second []act, at int, meet simdisk.Hook) (errs []error, reached bool) {
	var mu sync.Mutex
	var running sync.WaitGroup
	held, release, committed := make(chan struct{}), make(chan struct{}), make(chan struct{})
	errs = make([]error, len(first)+len(second))
	start := func(i int, a act) {
		own := r.beside()
		own.Store, own.ids = r.Store, maps.Clone(r.ids)
		running.Go(func() { errs[i] = a.do(own) })
	}
	commits, armed := 0, false
	r.hook = func(c simdisk.Call) error {
		mu.Lock()
		defer mu.Unlock()
		if c.Op == catalogCommit {
			if commits++; commits == 1 {
				mu.Unlock()
				close(held)
				<-release
				mu.Lock()
			} else if commits == 3 {
				close(committed)
			}
			return nil
		}
		if at--; commits != 2 || c.Op == simdisk.Read {
			at++
		} else if at == 0 {
			mu.Unlock()
			for i, a := range second {
				start(len(first)+i, a)
			}
			<-committed
			r.AwaitCommit(r.ctx)
			mu.Lock()
			reached, armed = true, true
		}
		if armed {
			return meet(c)
		}
		return nil
	}
	running.Go(func() { _ = actDelete(carol, "nothing").do(r) }) // refused, but it takes a turn
	<-held
	for i, a := range first {
		for start(i, a); r.Queued() <= i; {
			runtime.Gosched()
		}
	}
	close(release)
	running.Wait()
	r.hook, r.catalog = nil, nil
	return errs, reached
}

func TestACrashOrAFailureWhileCommitsOverlapLosesNothing(t *testing.T) {
	t.Parallel()
	var first []act
	for i := range 8 {
		first = append(first, actPut(alice, fmt.Sprint("first", i), fmt.Sprint("content ", i), record.Unique))
	}
	s := &sampler{every: 7}
	for _, g := range trimmed(grounds()[:2]) {
		// The second commit rests on the last file of the first, or on its blob.
		for _, second := range []act{actPut(alice, "again", "content 7", record.Unique), actPut(bob, "twin", "content 7", record.Unique)} {
			acts := append(slices.Clone(first), second)
			whole := possible(g.world, acts, make([]error, len(acts)))
			for at := 1; at <= 3*len(first); at++ { // each file takes at least three calls
				for _, fault := range append(diskFaults(), diskFault{name: "a power cut"}) {
					if !s.take() {
						continue
					}
					if err := g.run(func(r *rig) error { return r.overlapAndMeet(acts, at, fault, uint64(s.seen), whole) }); err != nil {
						t.Fatalf("on a disk with %+v, %s at call %d before %q: %v", g.disk.Options(), fault.name, at, second.name, err)
					}
				}
			}
		}
	}
	t.Logf("%d trials", s.taken)
}

// overlapAndMeet must end with every write whole, since both commits were made.
func (r *rig) overlapAndMeet(acts []act, at int, fault diskFault, seed uint64, whole []world) error {
	var image *diskImage
	st := &strike{diskFault: fault, left: 1}
	_, reached := r.overlapping(acts[:len(acts)-1], acts[len(acts)-1:], at, func(c simdisk.Call) error {
		if fault.err != nil {
			return st.hook(c)
		}
		if image == nil {
			r.catalog = nil
			image = new(r.snapshot())
		}
		return nil
	})
	if !reached {
		return errors.New("the commits did not overlap")
	}
	if image != nil {
		if err := checkRestart(image.cut(seed), whole...); err != nil {
			return err
		}
	}
	r.tickAfter(st)
	if _, err := r.check(whole...); err != nil {
		return err
	}
	return r.checkAtRest(whole[0])
}
