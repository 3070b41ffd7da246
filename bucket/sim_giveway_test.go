package bucket_test

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// passing runs a large append of alice's, and has the others come as its copying starts.
// hook hears of the calls from then on. answered gets a value for each that has ended.
func (r *rig) passing(acts []act, hook func(c simdisk.Call, answered <-chan int) error) []error {
	errs, answered := make([]error, len(acts)), make(chan int, len(acts))
	var running sync.WaitGroup
	copying, queued := false, false
	r.hook = func(c simdisk.Call) error {
		if !copying && c.Op == simdisk.Write && strings.HasPrefix(c.Name, alice.Folder()) {
			copying = true
			for i := 1; i < len(acts); i++ {
				own := r.beside()
				own.Store, own.ids = r.Store, maps.Clone(r.ids)
				running.Go(func() {
					errs[i] = acts[i].do(own)
					answered <- i
				})
				for r.Queued() < i {
					runtime.Gosched()
				}
			}
			queued = true
		}
		if !queued {
			return nil
		}
		return hook(c, answered)
	}
	errs[0] = acts[0].do(r)
	running.Wait()
	r.hook, r.catalog = nil, nil
	return errs
}

func actLargeAppend() act { return actAppend(alice, "log", jsonLines("large", 1<<20), "") }

func TestOnlyOtherTenantsPassALargeAppend(t *testing.T) {
	t.Parallel()
	g := grounds()[0]
	acts := []act{actLargeAppend(), actRename(alice, "log", "renamed"), actPut(carol, "new", "quiet", record.Unique)}
	err := g.run(func(r *rig) error {
		first := 0
		errs := r.passing(acts, func(c simdisk.Call, answered <-chan int) error {
			if first == 0 && c.Op == simdisk.Rename && strings.HasPrefix(c.Name, alice.Folder()) { // the log's sidecar
				select {
				case first = <-answered:
				case <-time.After(time.Minute):
					first = -1
				}
				if r.Queued() != 1 {
					t.Error("a write to the log itself did not wait")
				}
			}
			return nil
		})
		if err := errors.Join(errs...); err != nil || first != 2 {
			return errors.Join(err, fmt.Errorf("write %d was answered during the append, want the other tenant's", first))
		}
		return errorOf(r.check(possible(g.world, acts, errs)...))
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestACrashOrAFailureWhileAWritePassesALargeAppendLosesNothing(t *testing.T) {
	t.Parallel()
	acts := []act{actLargeAppend(), actPut(carol, "new", "quiet", record.Unique)}
	s := &sampler{every: 61}
	for _, g := range trimmed(grounds()) {
		var moments []moment
		err := sweepFaults(s, func(hook simdisk.Hook) error {
			return g.run(func(r *rig) error {
				worlds := possible(g.world, acts, []error{nil, errors.New("not yet answered")})
				return errors.Join(r.passing(acts, func(c simdisk.Call, answered <-chan int) error {
					if len(answered) > 0 {
						worlds = worlds[len(worlds)-1:]
					}
					if c.Op != simdisk.Read {
						moments = append(moments, moment{r.snapshot(), fmt.Sprintf("before %s %s", c.Op, c.Name), worlds})
					}
					return hook(c)
				})...)
			})
		}, func(st *strike) error {
			return g.run(func(r *rig) error {
				errs := r.passing(acts, func(c simdisk.Call, _ <-chan int) error { return st.hook(c) })
				return r.checkAfter(st, uint64(s.seen), possible(g.world, acts, errs))
			})
		})
		if err := checkMoments(moments, err, s); err != nil {
			t.Fatalf("on a disk with %+v: %v", g.disk.Options(), err)
		}
	}
	t.Logf("%d trials", s.taken)
}
