package bucket_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"syscall"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// damaged returns the ground with planted bytes in one of its files.
func (g ground) damaged(name string, offset int) (ground, error) {
	g.disk = g.disk.Copy()
	f, err := g.disk.Mount(nil).Open(name, os.O_WRONLY)
	if err != nil {
		return g, err
	}
	return g, errors.Join(errorOf(f.WriteAt([]byte(planted), int64(offset))), f.Sync(), f.Close())
}

func TestARepairCutShortDestroysNoBytes(t *testing.T) {
	t.Parallel()
	c, sound := simContent(), grounds()[0]
	mine, log := "acme/alice/"+sound.ids["mine"], "acme/alice/"+sound.ids["log"]
	repair := act{name: "repair", do: func(r *rig) error {
		return errorOf(r.Check(r.ctx, bucket.CheckOptions{Deep: true, Repair: true}))
	}}
	read := act{name: "read", do: func(r *rig) error { return errorOf(r.Stat(r.ctx, alice, r.fileID("mine"))) }}
	for name, tc := range map[string]struct {
		file   string
		offset int
		cure   act
	}{
		"a garbled sidecar, by a read":  {mine + record.SidecarSuffix, 0, read},
		"a garbled sidecar, by fsck":    {mine + record.SidecarSuffix, 0, repair},
		"rotten content, by an upload":  {mine, 600, actPut(alice, "again", c.shared, record.Unique)},
		"a log's stray tail, by fsck":   {log, len(c.lines) - 1, repair},
		"a log's stray tail, by a line": {log, len(c.lines) - 1, actAppend(alice, "log", c.other, "key")},
	} {
		if testing.Short() && tc.cure.name != read.name {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, err := sound.damaged(tc.file, tc.offset)
			if err != nil {
				t.Fatal(err)
			}
			moments, err := g.moments([]act{tc.cure}, nil)
			if err != nil {
				t.Fatal(err)
			}
			s := &sampler{every: 5}
			for i, m := range moments {
				// The hardest moment is the first after the commit, so that is always tried.
				if !s.take() && (i == 0 || !strings.Contains(moments[i-1].when, string(catalogCommit))) {
					continue
				}
				err := m.cut(uint64(i)).run(func(r *rig) error { return r.checkCured(tc.cure, g.world.with(tc.cure.apply)) })
				if err != nil {
					t.Fatalf("power cut with seed %d %s: %v", i, m.when, err)
				}
			}
		})
	}
}

func (r *rig) checkCured(cure act, w world) error {
	if err := cure.do(r); err != nil {
		return err
	}
	if _, err := r.check(w); err != nil {
		return err
	}
	tree, err := r.readTree()
	for _, f := range tree.files {
		if bytes.Contains(f.data, []byte(planted)) {
			return err
		}
	}
	return errors.New("the damaged bytes are nowhere")
}

// failSync fails the k-th sync of a file or of the volume.
func failSync(k int) *strike {
	return &strike{left: k, diskFault: diskFault{err: syscall.EIO, meets: func(c simdisk.Call) bool {
		return c.Op == simdisk.Sync || c.Op == simdisk.SyncAll
	}}}
}

// After a failed sync the disk shows bytes that it will never store, and the
// next sync succeeds. Only writing them again saves them.
func TestAFailedSyncIsNeverRetriedAndTrusted(t *testing.T) {
	t.Parallel()
	retries := []struct {
		name string
		next func(*rig) (*rig, error)
	}{
		{"the same process", func(r *rig) (*rig, error) { return r, nil }},
		{"the next process", func(r *rig) (*rig, error) { r.kill(); return r, r.start() }},
	}
	for i, name := range trimmed([]string{"append", "small upload", "first append to a shared file", "many uploads"}) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, acts := grounds()[i%3], scenarioNamed(name)
			writes := sequence(acts[:len(acts)-1])
			for k, met := 1, true; met; k++ {
				retry := retries[k%len(retries)]
				err := g.run(func(r *rig) error {
					st := failSync(k)
					r.hook = st.hook
					if err := writes.do(r); err != nil {
						return err
					}
					err := r.Checkpoint(r.ctx)
					if met = st.at != ""; met == (err == nil) || !met && k == 1 {
						return fmt.Errorf("the checkpoint gave %v, with a fault at %q", err, st.at) //nolint:errorlint // it may be nil
					}
					if r, err = retry.next(r); err != nil {
						return err
					}
					return r.checkWithoutIntents(g.world.with(writes.apply))
				})
				if err != nil {
					t.Fatalf("sync %d failed, and %s went on: %v", k, retry.name, err)
				}
			}
		})
	}
}

// checkWithoutIntents cuts the power once a checkpoint has succeeded.
func (r *rig) checkWithoutIntents(w world) error {
	if r.Checkpoint(r.ctx) != nil {
		if err := r.Checkpoint(r.ctx); err != nil {
			return err
		}
	}
	r.catalog = nil
	return r.snapshot().cut(0).run(func(r *rig) error { return errorOf(r.check(w)) })
}

// One process checkpoints while another recovers, and the checkpoint's sync is
// the one that hears of a failure in what the recovery has just written.
func TestARecoveryHearsOfAFailureThatACheckpointMet(t *testing.T) {
	t.Parallel()
	g, write := grounds()[0], actAppend(alice, "log", simContent().lines, "")
	err := g.run(func(r *rig) error {
		if err := write.do(r); err != nil {
			return err
		}
		rewritten, failed, started := make(chan struct{}), make(chan struct{}), make(chan error)
		other := r.beside()
		defer other.kill()
		other.hook = func(c simdisk.Call) error {
			if c.Op == simdisk.SyncAll || c.Op == simdisk.Sync {
				other.hook = nil
				close(rewritten)
				<-failed
			}
			return nil
		}
		r.hook = func(c simdisk.Call) error {
			if c.Op != simdisk.Sync || path.Base(c.Name) != r.ids["log"] {
				return nil
			}
			r.hook = nil
			go func() { started <- other.start() }()
			<-rewritten
			return syscall.EIO
		}
		checkpointErr := r.Checkpoint(r.ctx)
		close(failed)
		if startErr := <-started; checkpointErr == nil || !errors.Is(startErr, syscall.EIO) {
			return fmt.Errorf("the checkpoint gave %v and the recovery %v, want EIO from both", checkpointErr, startErr) //nolint:errorlint // either may be nil
		}
		return r.checkWithoutIntents(g.world.with(write.apply))
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestALogThatAFullDiskKeepsOutOfPlaceIsRead(t *testing.T) {
	t.Parallel()
	acts, full := scenarioNamed("keep and restore a log"), diskFaults()[2]
	for k := 2; k <= 16; k += 2 {
		g := grounds()[2]
		if err := g.run(func(r *rig) error { return r.suffer(g.world, acts, &strike{diskFault: full, left: k}, 0) }); err != nil {
			t.Fatalf("at call %d: %v", k, err)
		}
	}
}

func TestAStartOnAFullDiskRefusesWhatItCannotReplay(t *testing.T) {
	t.Parallel()
	c, g := simContent(), grounds()[0]
	m, err := g.beforeCheckpoint([]act{
		actPut(alice, "new", c.other, record.Unique), actAppend(alice, "log", c.lines, ""), actRename(alice, "mine", "renamed"), actCheckpoint(),
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, seed := range trimmed([]uint64{0, 1, 2, 3, 4, 5}) {
		err := m.cut(seed).runClosed(func(r *rig) error {
			r.hook = func(c simdisk.Call) error {
				if c.Grows && c.Op == simdisk.Write {
					return syscall.ENOSPC
				}
				return nil
			}
			free := actDelete(bob, "theirs")
			if err := r.start(); err != nil {
				return err
			}
			if err := errors.Join(r.checkReads(m.worlds, bucket.ErrFull), r.Health(r.ctx), free.do(r)); err != nil {
				return err
			}
			if f, _, err := drain(r.Open(r.ctx, alice, r.fileID("mine"))); f.Name != "renamed" {
				return errors.Join(fmt.Errorf("a file whose bytes are sound reads as %q", f.Name), err)
			}
			r.hook = nil
			if err := r.Checkpoint(r.ctx); err != nil { // as the timer would, once there is room
				return err
			}
			return errorOf(r.check(m.worlds[0].with(free.apply)))
		})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

// SQLite reports a read that failed as corruption, so the mark may be wrong.
func TestACatalogMarkedCorruptIsKeptIfItIsSound(t *testing.T) {
	t.Parallel()
	c, g := simContent(), grounds()[0]
	m, err := g.beforeCheckpoint([]act{actCreateUpload(alice, "new", c.other), actIngest(alice, "queued", c.other), actCheckpoint()})
	if err != nil {
		t.Fatal(err)
	}
	err = m.runClosed(func(r *rig) error {
		f, err := r.disk.Mount(nil).Open(record.CatalogName+".corrupt", os.O_WRONLY|os.O_CREATE)
		if err != nil {
			return err
		}
		if err := errors.Join(f.Close(), r.start()); err != nil {
			return err
		}
		return errorOf(r.check(m.worlds...))
	})
	if err != nil {
		t.Fatal(err)
	}
}

// On a full disk the catalog's log can be reused only if the file has room for it.
func TestACheckpointLetsTheCatalogsFileCatchUpWithItsLog(t *testing.T) {
	t.Parallel()
	err := grounds()[0].run(func(r *rig) error {
		if err := sequence(scenarioNamed("many uploads")).do(r); err != nil {
			return err
		}
		if size := len(r.snapshot().catalog[""]); size < 1<<20 {
			return fmt.Errorf("the file has %d bytes, after commits of over 1 MiB", size)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
