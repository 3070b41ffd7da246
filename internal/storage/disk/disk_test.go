package disk_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/storage/disk"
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
	cached := disk.CacheFolders(fsys)
	defer cached.Close()

	for _, out := range []string{"way", "../" + filepath.Base(outside)} {
		_, openErr := fsys.Open(out+"/secret", os.O_RDONLY)
		_, statErr := fsys.Stat(out + "/secret")
		for call, err := range map[string]error{
			"Open": openErr, "Stat": statErr,
			"Mkdir":                   fsys.Mkdir(out + "/new"),
			"Link":                    fsys.Link(out+"/secret", "stolen"),
			"Rename":                  fsys.Rename("own", out+"/own"),
			"A caching view's Rename": cached.Rename("own", out+"/own"),
			"Remove":                  fsys.Remove(out + "/secret"),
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

func TestACachingViewRenamesAsTheSystemDoes(t *testing.T) {
	dir := t.TempDir()
	fsys, err := disk.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer fsys.Close()
	cached := disk.CacheFolders(fsys)
	defer cached.Close()
	rename := func(content, to string) error {
		return errors.Join(os.WriteFile(filepath.Join(dir, "temp"), []byte(content), 0o600),
			disk.WithFolder(cached, to, func() error { return cached.Rename("temp", to) }))
	}
	for _, content := range []string{"new", "replaced"} {
		for _, folder := range strings.Fields("a b c d e f a") { // more than it keeps open
			err := rename(content, folder+"/file")
			got, _ := os.ReadFile(filepath.Join(dir, folder, "file"))
			if _, left := fsys.Stat("temp"); err != nil || string(got) != content || left == nil {
				t.Fatalf("%s holds %q after %v, and looking for the old name gives %v", folder, got, err, left)
			}
		}
	}
	if err := rename("x", "a"); err == nil {
		t.Fatal("a file replaced a folder")
	}
	if _, err := fsys.Stat("a/file"); err != nil {
		t.Fatal(err)
	}
}
