package bucket_test

import (
	"errors"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/disk"
)

// closedName is a disk on which the names that end in a suffix can be neither
// opened nor synced.
type closedName struct {
	disk.FS
	suffix *atomic.Pointer[string]
}

func (c closedName) refusal(name string) error {
	if suffix := c.suffix.Load(); suffix != nil && strings.HasSuffix(name, *suffix) {
		return &os.PathError{Op: "open", Path: name, Err: syscall.EACCES}
	}
	return nil
}

func (c closedName) Open(name string, flag int) (disk.File, error) {
	if err := c.refusal(name); err != nil {
		return nil, err
	}
	return c.FS.Open(name, flag)
}

func (c closedName) SyncDir(name string) error {
	if err := c.refusal(name); err != nil {
		return err
	}
	return c.FS.SyncDir(name)
}

func (closedName) SyncAll() error { return errors.ErrUnsupported }

func withClosedName(opts bucket.Options, suffix *atomic.Pointer[string]) bucket.Options {
	return opts.WithFaults(directory.Faults{Wrap: func(fsys disk.FS) disk.FS { return closedName{fsys, suffix} }})
}

func (f *fixture) behind(work string) bool {
	return slices.ContainsFunc(f.Background(), func(w bucket.Work) bool { return w.Name == work && w.Behind > 0 })
}

func TestAFileThatCannotBeOpenedHidesNoLaterDamage(t *testing.T) {
	t.Parallel()
	var suffix atomic.Pointer[string]
	f := openDir(t, withClosedName(bucket.Options{}, &suffix))
	closed, rotten := f.put(alice, "a", "closed"), f.put(alice, "b", "rotten")
	f.must(f.Checkpoint(t.Context()))
	f.overwrite(f.contentPath(rotten), "r0tten")
	suffix.Store(new(closed.ID.String()))

	f.opts.ScrubRate = 1 << 30
	f = f.reopen()
	eventually(t, "the scrub has found both", func() bool { return f.Stats().ScrubFindings == 2 })
	_, err := f.Open(t.Context(), alice, rotten.ID)
	wantKind(t, err, bucket.ErrDamaged)
	for _, name := range []string{closed.ID.String(), closed.ID.String() + ".json"} {
		suffix.Store(&name)
		if problems, report := f.check(bucket.CheckOptions{Deep: true}); problems != "content-wrong unreadable" || report.Files != 2 {
			t.Errorf("without %s, the check found %q in %+v", name, problems, report)
		}
	}
	if report, err := f.Reindex(t.Context(), bucket.ReindexOptions{}); err != nil || report != (bucket.ReindexReport{Read: 1, Skipped: 1}) {
		t.Errorf("a reindex gave %+v: %v", report, err)
	}
	suffix.Store(nil)
	f.wantContent(closed, "closed")
}

func TestAStuckCheckpointAndWipeShowUntilTheyGoOn(t *testing.T) {
	t.Parallel()
	var suffix atomic.Pointer[string]
	f := openDir(t, withClosedName(bucket.Options{}, &suffix))
	f.put(alice, "a", "erased")
	f.put(bob, "b", "kept")
	f.must(f.Checkpoint(t.Context()))
	suffix.Store(new("acme"))
	f.must(f.EraseUser(t.Context(), alice))
	eventually(t, "both are behind", func() bool { return f.behind("checkpoint") && f.behind("erasure") })
	suffix.Store(nil)
	eventually(t, "both keep up", func() bool { return !f.behind("checkpoint") && !f.behind("erasure") })
}
