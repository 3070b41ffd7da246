package bucket_test

import (
	"fmt"
	"path"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// moment is a point at which a run could have been cut short.
type moment struct {
	diskImage
	when   string
	worlds []world
}

// moments runs acts once, and returns the directory as it was before each call
// that changes it, and after each answer. skip, if set, takes calls out.
func (g ground) moments(acts []act, skip func(simdisk.Call) bool) (all []moment, err error) {
	err = g.run(func(r *rig) error {
		w := g.world
		for _, a := range acts {
			worlds := []world{w, w.with(a.apply)}
			r.hook = func(c simdisk.Call) error {
				if skip != nil && skip(c) {
					return simdisk.ErrSkip
				}
				if c.Op != simdisk.Read {
					all = append(all, moment{r.snapshot(), fmt.Sprintf("in %q before %s %s", a.name, c.Op, c.Name), worlds})
				}
				return nil
			}
			if err := a.do(r); err != nil {
				return fmt.Errorf("%s: %w", a.name, err)
			}
			w, r.catalog = worlds[1], nil
			all = append(all, moment{r.snapshot(), fmt.Sprintf("after %q", a.name), worlds[1:]})
		}
		return nil
	})
	return all, err
}

// checkRestart starts a store on what a crash left, and checks it.
func checkRestart(s diskImage, worlds ...world) error {
	return s.run(func(r *rig) error {
		i, err := r.check(worlds...)
		if err != nil {
			return err
		}
		tree, err := r.readTree()
		for name := range tree.files {
			if strings.HasPrefix(name, record.Staging) && !r.staysStaged(name, s) {
				return fmt.Errorf("%s of a dead process is left over", name)
			}
		}
		if err != nil {
			return err
		}
		return r.checkAtRest(worlds[i])
	})
}

// staysStaged reports whether a staged file is this process's own.
func (r *rig) staysStaged(name string, before diskImage) bool {
	_, err := before.disk.Mount(nil).Stat(path.Dir(name))
	return err != nil
}

// checkCrashes tries a kill, a cut that loses all that was not synced, and
// cuts that lose a part.
func (m moment) checkCrashes(s *sampler) error {
	if s.take() {
		if err := checkRestart(m.diskImage, m.worlds...); err != nil {
			return fmt.Errorf("killed %s: %w", m.when, err)
		}
	}
	for i := range 3 {
		if seed := uint64(min(i, 1) * s.seen); s.take() {
			if err := checkRestart(m.cut(seed), m.worlds...); err != nil {
				return fmt.Errorf("power cut with seed %d %s: %w", seed, m.when, err)
			}
		}
	}
	return nil
}

func checkMoments(moments []moment, err error, s *sampler) error {
	for _, m := range moments {
		if err == nil {
			err = m.checkCrashes(s)
		}
	}
	return err
}

func TestACrashAtAnyCallLosesNothingAcknowledged(t *testing.T) {
	eachScenario(t, 101, func(g ground, acts []act, s *sampler) error {
		moments, err := g.moments(acts, nil)
		return checkMoments(moments, err, s)
	})
}

// beforeCheckpoint returns the moment at which a scenario's writes are all
// acknowledged and none is synced.
func (g ground) beforeCheckpoint(acts []act) (m moment, err error) {
	all := sequence(acts[:len(acts)-1])
	err = g.run(func(r *rig) error {
		err := all.do(r)
		m = moment{r.snapshot(), "before the checkpoint", []world{g.world.with(all.apply)}}
		return err
	})
	return m, err
}

// recoveryMoments starts a store on m, and returns the moments of its recovery.
func (m moment) recoveryMoments(skip func(simdisk.Call) bool) (all []moment, err error) {
	err = m.runClosed(func(r *rig) error {
		r.hook = func(c simdisk.Call) error {
			if skip != nil && skip(c) {
				return simdisk.ErrSkip
			}
			if c.Op != simdisk.Read {
				all = append(all, moment{r.snapshot(), fmt.Sprintf("in recovery before %s %s", c.Op, c.Name), m.worlds})
			}
			return nil
		}
		err := r.start()
		r.catalog = nil
		all = append(all, moment{r.snapshot(), "after recovery", m.worlds})
		return err
	})
	return all, err
}

func TestACrashAtAnyCallOfARecoveryLosesNothing(t *testing.T) {
	eachScenario(t, 211, func(g ground, acts []act, s *sampler) error {
		m, err := g.beforeCheckpoint(acts)
		if err != nil {
			return err
		}
		m.diskImage = m.cut(uint64(s.seen))
		moments, err := m.recoveryMoments(nil)
		return checkMoments(moments, err, s)
	})
}

func TestACrashAtAnyCallOfTheFirstStartIsHarmless(t *testing.T) {
	t.Parallel()
	moments, err := moment{diskImage: diskImage{disk: simdisk.New(simdisk.Options{})}, worlds: []world{newWorld()}}.recoveryMoments(nil)
	if err := checkMoments(moments, err, &sampler{every: 5}); err != nil {
		t.Fatal(err)
	}
}

func TestTheCheckFailsWhenASyncIsTakenOut(t *testing.T) {
	t.Parallel()
	calls := func(op simdisk.Op, part string) func(simdisk.Call) bool {
		return func(c simdisk.Call) bool { return c.Op == op && strings.Contains(c.Name, part) }
	}
	for name, tc := range map[string]struct {
		scenario   string
		skip       func(simdisk.Call) bool
		inRecovery bool
	}{
		"a staged body":           {scenario: "staged upload", skip: calls(simdisk.Sync, record.Staging)},
		"the staging folder":      {scenario: "staged upload", skip: calls(simdisk.SyncDir, record.Staging)},
		"a held body":             {scenario: "ingestion", skip: calls(simdisk.Sync, record.Staging)},
		"the held folder":         {scenario: "ingestion", skip: calls(simdisk.SyncDir, record.Held)},
		"a sidecar":               {scenario: "metadata change", skip: calls(simdisk.Sync, "alice/")},
		"a tenant's settings":     {scenario: "metadata change", skip: calls(simdisk.Sync, record.TenantFile)},
		"a log":                   {scenario: "append", skip: func(c simdisk.Call) bool { return c.Op == simdisk.Sync && path.Ext(c.Name) == "" }},
		"a user's folder":         {scenario: "delete", skip: calls(simdisk.SyncDir, "alice")},
		"a blob's folders":        {scenario: "small upload", skip: calls(simdisk.SyncDir, record.Blobs)},
		"the top folder":          {scenario: "small upload", skip: func(c simdisk.Call) bool { return c.Op == simdisk.SyncDir && c.Name == "." }},
		"the whole volume":        {scenario: "many uploads", skip: calls(simdisk.SyncAll, "")},
		"the files of a replay":   {"small upload", calls(simdisk.Sync, ""), true},
		"the folders of a replay": {"small upload", calls(simdisk.SyncDir, "globex"), true},
	} {
		if testing.Short() && name != "a log" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// lost returns what the check says of cuts that follow an answer.
			lost := func(skip func(simdisk.Call) bool) error {
				g, acts := grounds()[0], scenarioNamed(tc.scenario)
				moments, err := g.moments(acts, skip)
				if tc.inRecovery {
					m, _ := g.beforeCheckpoint(acts)
					m.diskImage = m.cut(0)
					moments, err = m.recoveryMoments(skip)
				}
				if err != nil {
					t.Fatal(err)
				}
				for _, m := range moments {
					if err == nil && strings.HasPrefix(m.when, "after") {
						err = m.cut(0).run(func(r *rig) error { return errorOf(r.check(m.worlds...)) })
					}
				}
				return err
			}
			if err := lost(nil); err != nil {
				t.Fatalf("with the sync: %v", err)
			}
			if lost(tc.skip) == nil {
				t.Fatal("without the sync, the check still passes")
			}
		})
	}
}

func errorOf[T any](_ T, err error) error { return err }

func scenarioNamed(name string) []act {
	for _, sc := range scenarios() {
		if sc.name == name {
			return sc.acts
		}
	}
	panic("no scenario is named " + name)
}
