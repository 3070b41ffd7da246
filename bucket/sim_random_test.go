package bucket_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/record"
)

// defaultFlag sets one of rapid's flags for a test, unless the caller has.
func defaultFlag(t *testing.T, name, value string) {
	f := flag.Lookup(name)
	if f.Value.String() != f.DefValue {
		return
	}
	if err := f.Value.Set(value); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Value.Set(f.DefValue) })
}

func TestAnySequenceOfWritesFaultsAndRestartsMatchesTheModel(t *testing.T) {
	checks, steps := "12", 60
	if testing.Short() {
		checks, steps = "5", 20 // of which rapid then runs a fifth
	}
	defaultFlag(t, "rapid.seed", "1")
	defaultFlag(t, "rapid.checks", checks)
	defaultFlag(t, "rapid.nofailfile", "true")
	rapid.Check(t, func(t *rapid.T) {
		g := grounds()[rapid.IntRange(0, len(grounds())-1).Draw(t, "disk")]
		m := &machine{t: t, world: g.world}
		m.boot(g.diskImage)
		defer func() { m.remove() }()
		for range steps {
			m.step()
		}
		m.must(errorOf(m.check(m.world)))
		m.must(m.checkAtRest(m.world))
	})
}

// machine is a store and its model, which take random steps together.
type machine struct {
	*rig
	t      *rapid.T
	world  world
	serial int
}

func (m *machine) must(err error) {
	if err != nil {
		m.t.Fatal(err)
	}
}

// roll is uniform, where rapid's ranges favour small numbers.
func (m *machine) roll(n int) int {
	return int((rapid.Uint64().Draw(m.t, "roll") + uint64(m.serial)) * 0x9e3779b97f4a7c15 >> 33 % uint64(n))
}

func choose[T any](m *machine, from ...T) T { return from[m.roll(len(from))] }

func (m *machine) boot(image diskImage) {
	r, err := image.mount()
	m.must(err)
	if m.rig != nil {
		m.remove()
	}
	m.rig = r
	m.must(m.start())
}

func (m *machine) step() {
	m.serial++
	switch roll := m.roll(100); {
	case roll < 8:
		m.restart()
	case roll < 14:
		m.refuse()
	default:
		a := m.write()
		if roll >= 24 {
			m.t.Log(a.name)
			m.must(a.do(m.rig))
			m.world = m.world.with(a.apply)
			break
		}
		st := &strike{diskFault: choose(m, diskFaults()...), left: 1 + m.roll(12)}
		m.t.Logf("%s, with %s at call %d", a.name, st.name, st.left)
		m.hook = st.hook
		var err error
		m.world, err = m.getOver(m.world, a, a.do(m.rig), st, uint64(m.roll(4)))
		m.must(err)
	}
	m.must(m.checkReads([]world{m.world}, nil))
}

func (m *machine) restart() {
	how := choose(m, "kill", "power cut", "power cut", "clean stop", "clean stop and a deleted catalog")
	m.t.Log(how)
	m.catalog = nil
	image := m.snapshot()
	if how == "power cut" {
		image = image.cut(uint64(m.roll(100)))
	} else if how != "kill" {
		var err error
		image, err = m.stop()
		m.must(err)
	}
	if strings.HasSuffix(how, "catalog") {
		image.catalog = nil
		m.world = m.world.with(func(w world) { clear(w.uploads); clear(w.usedKeys) })
	}
	m.boot(image)
	m.must(errorOf(m.check(m.world)))
}

// refuse makes a write that must fail and change nothing.
func (m *machine) refuse() {
	refs := slices.Sorted(maps.Keys(m.world.files))
	if len(refs) == 0 {
		return
	}
	ref := choose(m, refs...)
	own := m.world.files[ref].scope
	other := worldScopes[(slices.Index(worldScopes, own)+1)%len(worldScopes)]
	a, want := choose(m, actDelete(other, ref), actRename(other, ref, "x"), actAppend(other, ref, "1\n", "")), bucket.ErrNotFound
	if m.roll(2) == 0 {
		a, want = actAppend(own, ref, "1\n{\n", ""), bucket.ErrInvalidNDJSON
	}
	if err := a.do(m.rig); !errors.Is(err, want) {
		m.t.Fatalf("%s gave %v, want %v", a.name, err, want)
	}
}

// known makes sure that a file's id is. A listing tells that of a finished upload.
func (m *machine) known(ref string) string {
	if m.ids[ref] == "" {
		m.must(errorOf(m.check(m.world)))
	}
	return ref
}

// write picks a write that must succeed. Contents are few, so that they meet.
func (m *machine) write() act {
	c, w := simContent(), m.world
	scope, ref := choose(m, worldScopes...), fmt.Sprint("f", m.serial)
	content := choose(m, c.shared, c.shared, c.other, c.other, c.note, c.lines, c.large)
	put := actPut(scope, ref, content, choose(m, record.Unique, record.Unique, record.Shared, record.Log))
	acts := []act{put, put, put, put, actCheckpoint(), actBackground(), actCreateUpload(scope, ref, content)}
	acts = append(acts, choose(m, actSetQuota(scope.Tenant, int64(1<<30+m.serial)), put, actEraseUser(scope), actEraseTenant(scope.Tenant)))
	acts = append(append(acts, actIngest(scope, ref, content)), m.pathActs(scope, ref, content)...)
	if refs := slices.Sorted(maps.Keys(w.files)); len(refs) > 0 {
		ref := m.known(choose(m, refs...))
		owner := w.files[ref].scope
		acts = append(acts, actDelete(owner, ref), actDelete(owner, ref), actRename(owner, ref, fmt.Sprint("name", m.serial)),
			actAppend(owner, ref, content, ""), actAppend(owner, ref, c.lines, "key of "+ref))
	}
	if refs := slices.Sorted(maps.Keys(w.uploads)); len(refs) > 0 {
		ref := choose(m, refs...)
		u := w.uploads[ref]
		next := actFinishUpload(u.scope, ref)
		if size := len(u.content); u.offset < size {
			next = actWriteUpload(u.scope, ref, u.content, u.offset, choose(m, size, (u.offset+size+1)/2))
		}
		acts = append(acts, next, next, next, actAbortUpload(u.scope, ref))
	}
	documents := slices.SortedFunc(maps.Keys(w.documents), func(a, b worldDocument) int {
		return cmp.Compare(w.documents[a], w.documents[b])
	})
	if len(documents) > 0 {
		remove := actDeleteDocument(choose(m, documents...))
		// Its job may still be queued, and so may one for the same content.
		acts = append(acts, act{name: remove.name, apply: remove.apply, do: func(r *rig) error {
			return errors.Join(sequence([]act{actBackground()}).do(r), remove.do(r))
		}})
	}
	return choose(m, acts...)
}
