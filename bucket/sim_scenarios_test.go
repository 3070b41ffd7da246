package bucket_test

import (
	"cmp"
	"flag"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

var sweepEvery = flag.Int("sweep", 0, "on the simulated disk, run one trial in every `n`; 1 runs them all")

// simContent is what the scenarios store.
var simContent = sync.OnceValue(func() (c struct{ shared, large, other, lines, manyLines, note string }) {
	c.shared, c.other, c.lines, c.note = jsonLines("shared", 1500), jsonLines("other", 1500), jsonLines("line", 700), jsonLines("note", 900)
	c.large, c.manyLines = jsonLines("large", storage.InlineLimit+1), jsonLines("many", storage.InlineLimit+1)
	return c
})

// groundActs is what a store holds, synced, before a scenario starts.
func groundActs() []act {
	c := simContent()
	return []act{
		actPut(alice, "mine", c.shared, record.Unique), actPut(bob, "theirs", c.shared, record.Unique),
		actPut(alice, "log", strings.TrimSpace(c.lines), record.Log), actIngest(bob, "note", c.note),
		actSetQuota(alice.Tenant, 1<<30),
	}
}

type scenario struct {
	name string
	acts []act
}

// scenarios end with a checkpoint, so that one is cut short after every kind of change.
func scenarios() []scenario {
	c := simContent()
	many := []act{actPut(alice, "new", c.other, record.Unique)}
	for range 9 { // enough bytes of intents for a checkpoint to sync the whole volume
		many = append(many, actPut(bob, "full", strings.Repeat("x", storage.InlineLimit), record.Unique))
	}
	all := []scenario{
		{"small upload", []act{actPut(carol, "new", c.other, record.Unique)}},
		{"staged upload", []act{actPut(alice, "new", c.large, record.Unique)}},
		{"duplicate upload", []act{actPut(alice, "again", c.shared, record.Unique), actPut(alice, "copy", c.shared, record.Shared)}},
		{"duplicate of an unsynced upload", []act{
			actPut(alice, "new", c.other, record.Unique), actPut(bob, "copy", c.other, record.Unique), actDelete(alice, "new"),
		}},
		{"staged duplicate", []act{actPut(alice, "new", c.large, record.Unique), actPut(alice, "again", c.large, record.Unique)}},
		{"append", []act{actAppend(alice, "log", c.lines, "key"), actAppend(alice, "log", c.other, "")}},
		{"staged append", []act{actAppend(alice, "log", c.manyLines, "key")}},
		{"append to a new log", []act{actPut(bob, "new", "", record.Log), actAppend(bob, "new", c.lines, "key")}},
		{"first append to a shared file", []act{actAppend(alice, "mine", c.lines, "key"), actAppend(bob, "theirs", c.other, "")}},
		{"first append to a staged file", []act{actPut(bob, "new", c.large, record.Unique), actAppend(bob, "new", c.lines, "key")}},
		{"metadata change", []act{actRename(alice, "mine", "renamed"), actSetQuota(alice.Tenant, 1<<31)}},
		{"delete", []act{
			actDelete(alice, "mine"), actDelete(bob, "theirs"), actDelete(alice, "log"), actDeleteDocument(worldDocument{bob, c.note}),
		}},
		{"delete and upload again", []act{actDelete(alice, "mine"), actDelete(bob, "theirs"), actPut(alice, "new", c.shared, record.Unique)}},
		{"ingestion", []act{actIngest(alice, "new", c.other), actBackground()}},
		{"staged ingestion", []act{actIngest(alice, "new", c.large), actBackground()}},
		{"resumable upload", []act{
			actCreateUpload(alice, "new", c.large+c.other), actWriteUpload(alice, "new", c.large+c.other, 0, len(c.large)),
			actWriteUpload(alice, "new", c.large+c.other, len(c.large), len(c.large+c.other)), actFinishUpload(alice, "new"),
		}},
		{"erasure of a user", []act{actEraseUser(bob), actPut(bob, "new", c.other, record.Unique)}},
		{"erasure of a tenant", []act{actEraseTenant(alice.Tenant)}},
		{"many uploads", []act{sequence(many)}},
		{"writes during a checkpoint", []act{
			actPut(alice, "new", c.other, record.Unique), duringCheckpoint(actAppend(alice, "log", c.lines, "key")),
			duringCheckpoint(actDelete(alice, "new")),
		}},
	}
	all = append(all, pathScenarios()...)
	for i := range all {
		all[i].acts = append(all[i].acts, actCheckpoint())
	}
	return all
}

// sequence is acts that meet no fault.
func sequence(acts []act) act {
	return act{
		name: fmt.Sprint(len(acts), " writes"),
		do: func(r *rig) error {
			hook := r.hook
			defer func() { r.hook = hook }()
			r.hook = nil
			for _, a := range acts {
				if err := a.do(r); err != nil {
					return fmt.Errorf("%s: %w", a.name, err)
				}
			}
			return nil
		},
		apply: func(w world) {
			for _, a := range acts {
				if a.apply != nil {
					a.apply(w)
				}
			}
		},
	}
}

// duringCheckpoint is a, committed and published once a checkpoint has begun to sync.
func duringCheckpoint(a act) act {
	write := a.do
	a.name += " during a checkpoint"
	a.do = func(r *rig) (err error) {
		outer, written := r.hook, false
		defer func() { r.hook = outer }()
		r.hook = func(c simdisk.Call) error {
			if c.Op == simdisk.SyncDir && !written { // the files are synced, and their folders not yet
				written = true
				err = write(r)
			}
			if outer == nil {
				return nil
			}
			return outer(c)
		}
		if failure := r.Checkpoint(r.ctx); failure != nil || written {
			return cmp.Or(err, failure)
		}
		written = true // there was nothing to sync
		return write(r)
	}
	return a
}

// ground is where scenarios start, on one kind of disk.
type ground struct {
	diskImage
	world world
}

var grounds = sync.OnceValue(func() (all []ground) {
	for _, opts := range []simdisk.Options{{}, {NoLinks: true, NoSyncAll: true}, {NoSyncAll: true}, {NoLinks: true}} {
		fill := sequence(groundActs())
		g := ground{world: newWorld().with(fill.apply)}
		err := diskImage{disk: simdisk.New(opts)}.run(func(r *rig) (err error) {
			if err = fill.do(r); err == nil {
				g.diskImage, err = r.stop()
			}
			return err
		})
		if err != nil {
			panic(err)
		}
		all = append(all, g)
	}
	return all
})

// sampler picks one trial in every so many. A prime keeps it from falling into
// step with the kinds of fault.
type sampler struct{ every, seen, taken int }

func (s *sampler) take() bool {
	if s.seen++; s.seen%cmp.Or(*sweepEvery, s.every) != 0 || testing.Short() && s.taken > 0 {
		return false
	}
	s.taken++
	return true
}

// trimmed keeps one case under -short, since the race detector slows SQLite tenfold.
func trimmed[T any](cases []T) []T {
	if testing.Short() {
		return cases[:1]
	}
	return cases
}

// eachScenario runs a sweep for each scenario on each kind of disk.
func eachScenario(t *testing.T, every int, sweep func(ground, []act, *sampler) error) {
	t.Parallel()
	for i, sc := range trimmed(scenarios()) {
		t.Run(sc.name, func(t *testing.T) {
			t.Parallel()
			s := &sampler{every: every, seen: 17 * i}
			if testing.Short() {
				s.every = 11
			}
			for _, g := range trimmed(grounds()) {
				if err := sweep(g, sc.acts, s); err != nil {
					t.Fatalf("on a disk with %+v: %v", g.disk.Options(), err)
				}
			}
			t.Logf("%d trials", s.taken)
		})
	}
}
