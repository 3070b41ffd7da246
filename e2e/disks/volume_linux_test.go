// Package disks_test runs the built server on real ext4 and XFS file systems,
// to cut their power and to fill them. It touches only the images that it makes.
package disks_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// volume is a file system in an image file, mounted through a loop device.
type volume struct {
	t          *testing.T
	image, dir string
	mounted    bool
}

type fileSystem struct {
	name string
	size int64
	args []string
}

// onEachFileSystem runs a test on new volumes that are quick to fill.
func onEachFileSystem(t *testing.T, test func(*testing.T, *volume)) {
	onVolumes(t, test,
		// No blocks are kept for root, as which the server runs here.
		fileSystem{"ext4", 160 << 20, []string{"-q", "-b", "4096", "-m", "0", "-N", "4000"}},
		fileSystem{"xfs", 300 << 20, []string{"-q", "-i", "maxpct=1"}}) // the least that mkfs.xfs takes
}

// onVolumes runs a test on new volumes, or skips it where none can be mounted.
func onVolumes(t *testing.T, test func(*testing.T, *volume), kinds ...fileSystem) {
	t.Parallel()
	for _, kind := range kinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			if os.Geteuid() != 0 {
				t.Skip("this test needs root, to mount an image")
			}
			mkfs := servertest.Tool(t, "mkfs."+kind.name)
			home := t.TempDir()
			v := &volume{t: t, image: filepath.Join(home, "image"), dir: filepath.Join(home, "mount")}
			v.must(os.Mkdir(v.dir, 0o700))
			v.must(os.WriteFile(v.image, nil, 0o600))
			v.must(os.Truncate(v.image, kind.size))
			if out, err := exec.Command(mkfs, append(kind.args, v.image)...).CombinedOutput(); err != nil {
				t.Fatalf("%s: %v\n%s", mkfs, err, out)
			}
			t.Cleanup(v.unmount)
			if out, err := v.mount(); err != nil {
				t.Skipf("this test needs to mount %s on a loop device: %v: %s", kind.name, err, out)
			}
			test(t, v)
		})
	}
}

func (v *volume) must(err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
}

func (v *volume) path(name string) string { return filepath.Join(v.dir, name) }

// mount takes a loop device that detaches itself at the unmount.
func (v *volume) mount() ([]byte, error) {
	out, err := exec.Command(servertest.Tool(v.t, "mount"), "-o", "loop", v.image, v.dir).CombinedOutput()
	v.mounted = err == nil
	return out, err
}

func (v *volume) unmount() {
	if !v.mounted {
		return
	}
	v.mounted = false
	// A process that is being started holds our descriptors for a moment.
	defer unix.Unmount(v.dir, unix.MNT_DETACH) //nolint:errcheck // it has work only if the wait fails
	servertest.Eventually(v.t, "the image is unmounted", func() bool { return unix.Unmount(v.dir, 0) == nil })
}

func (v *volume) remount() {
	v.t.Helper()
	v.unmount()
	if out, err := v.mount(); err != nil {
		v.t.Fatalf("mount again: %v: %s", err, out)
	}
}

// cutPower stops all writing to the image at once, the journal's too. It is
// what xfs_io's shutdown command does, and ext4 takes the same request.
func (v *volume) cutPower() {
	v.t.Helper()
	const shutdown, noLogFlush, loopMajor = 0x8004587d, 2, 7
	dir, err := os.Open(v.dir)
	v.must(err)
	defer dir.Close()
	var own, above unix.Stat_t
	v.must(unix.Fstat(int(dir.Fd()), &own))
	v.must(unix.Stat(filepath.Dir(v.dir), &above))
	if !v.mounted || own.Dev == above.Dev || unix.Major(own.Dev) != loopMajor {
		v.t.Fatalf("%s is not this test's mount", v.dir)
	}
	v.must(unix.IoctlSetPointerInt(int(dir.Fd()), shutdown, noLogFlush))
}

func (v *volume) space() (bytes, inodes int64) {
	var st unix.Statfs_t
	v.must(unix.Statfs(v.dir, &st))
	return int64(st.Bavail) * 4096, int64(st.Ffree)
}

// fsck fails the test for any finding, harmless or not.
func fsck(t *testing.T, data string) {
	t.Helper()
	result := servertest.Run(t, nil, "fsck", "--deep", "--json", "--data", data)
	report := servertest.Response{Body: result.Stdout}
	if result.Code != 0 || report.Field("findings") != "[]" {
		t.Fatalf("fsck exited with %d:\n%s%s", result.Code, result.Stdout, result.Stderr)
	}
}
