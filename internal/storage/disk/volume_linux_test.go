package disk

import (
	"errors"
	"os"
	"os/exec"
	"testing"

	"golang.org/x/sys/unix"
)

func TestSpaceIsCountedInFragmentsAsOnVirtiofs(t *testing.T) {
	got := spaceIn(&unix.Statfs_t{Bsize: 1 << 20, Frsize: 4096, Blocks: 1000, Bavail: 10})
	if got.Total != 4096_000 || got.Free != 40_960 {
		t.Errorf("got %+v", got)
	}
}

func TestAVolumeOnFUSEIsSyncedFileByFile(t *testing.T) {
	if _, err := exec.LookPath("bindfs"); err != nil || os.Geteuid() != 0 {
		t.Skip("this test needs root, and bindfs on the PATH")
	}
	below, mount := t.TempDir(), t.TempDir()
	if out, err := exec.Command("bindfs", below, mount).CombinedOutput(); err != nil {
		t.Skipf("this test needs FUSE: %v: %s", err, out)
	}
	defer func() {
		if err := unix.Unmount(mount, unix.MNT_DETACH); err != nil {
			t.Error(err)
		}
	}()
	fsys, err := Open(mount)
	if err != nil {
		t.Fatal(err)
	}
	defer fsys.Close()
	if err := fsys.SyncAll(); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a sync of the whole volume gave %v", err)
	}
}
