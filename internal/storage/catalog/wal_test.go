package catalog

import (
	"errors"
	"testing"

	"github.com/ncruces/go-sqlite3/vfs"
)

// countedFile is a log that remembers how far it was written, and in how many calls.
type countedFile struct {
	vfs.File
	end, writes int
}

func (f *countedFile) WriteAt(p []byte, offset int64) (int, error) {
	f.end, f.writes = int(offset)+len(p), f.writes+1
	return len(p), nil
}

func (*countedFile) Sync(vfs.SyncFlag) error { return nil }

func TestEveryByteOfACommitReachesTheLog(t *testing.T) {
	file := new(countedFile)
	log, at := &walFile{File: file}, 0
	write := func(size int) error {
		n, err := log.WriteAt(make([]byte, size), int64(at))
		at += n
		return err
	}
	want := func(when string, writes int) {
		t.Helper()
		if file.end != at || file.writes != writes {
			t.Errorf("%s, the log has %d of %d bytes in %d writes, want %d writes", when, file.end, at, file.writes, writes)
		}
	}
	err := log.during(func() error {
		defer want("before a padded commit is shown to readers", 3)
		return errors.Join(write(walHeader), log.Sync(0), write(24), write(4096), log.Sync(0), write(100))
	})
	if err = errors.Join(err, log.during(func() error { return write(4096) })); err != nil {
		t.Fatal(err)
	}
	want("after a commit that did not sync", 4)
}
