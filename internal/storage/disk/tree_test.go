package disk_test

import (
	"errors"
	"io/fs"
	"iter"
	"testing"

	"github.com/cubby/cubby/internal/storage/disk"
)

// latecomer adds one entry to a folder just after it has been listed.
type latecomer struct {
	disk.FS
	came bool
}

func (l *latecomer) List(name string) iter.Seq2[fs.DirEntry, error] {
	return func(yield func(fs.DirEntry, error) bool) {
		l.FS.List(name)(yield)
		if !l.came {
			l.came = l.Mkdir(name+"/late") == nil
		}
	}
}

func TestRemoveAllTakesAnEntryThatArrivesMeanwhile(t *testing.T) {
	fsys, err := disk.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer fsys.Close()
	racing := &latecomer{FS: fsys}
	if err := errors.Join(disk.MkdirAll(fsys, "user/documents"), disk.RemoveAll(racing, "user")); err != nil {
		t.Fatal(err)
	}
	if _, err := fsys.Stat("user"); !racing.came || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an entry arrived: %t; the folder: %v", racing.came, err)
	}
}
