package disk_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/cubby/cubby/internal/disk"
)

func TestNoCallLeavesTheTree(t *testing.T) {
	inside, outside := t.TempDir(), t.TempDir()
	for _, name := range []string{filepath.Join(inside, "own"), filepath.Join(outside, "secret")} {
		if err := os.WriteFile(name, []byte("x"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink(outside, filepath.Join(inside, "way")); err != nil {
		t.Skipf("cannot make symbolic links: %v", err)
	}
	fsys, err := disk.Open(inside)
	if err != nil {
		t.Fatal(err)
	}
	defer fsys.Close()

	for _, out := range []string{"way", "../" + filepath.Base(outside)} {
		_, openErr := fsys.Open(out+"/secret", os.O_RDONLY)
		_, statErr := fsys.Stat(out + "/secret")
		for call, err := range map[string]error{
			"Open": openErr, "Stat": statErr,
			"Mkdir":  fsys.Mkdir(out + "/new"),
			"Link":   fsys.Link(out+"/secret", "stolen"),
			"Rename": fsys.Rename("own", out+"/own"),
			"Remove": fsys.Remove(out + "/secret"),
		} {
			if err == nil {
				t.Errorf("%s went through %s", call, out)
			}
		}
	}
	if err := disk.RemoveAll(fsys, "way"); err != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(outside); len(entries) != 1 {
		t.Errorf("outside holds %v, want the one file it had", entries)
	}
}
