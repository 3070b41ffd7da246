package directory

import (
	"errors"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/storage/disk"
)

// forgetful reports one failed sync, and then success, as Linux does.
type forgetful struct {
	disk.FS
	failNext *atomic.Bool
}

type forgetfulFile struct {
	disk.File
	failNext *atomic.Bool
}

func (f forgetful) Open(name string, flag int) (disk.File, error) {
	file, err := f.FS.Open(name, flag)
	return forgetfulFile{file, f.failNext}, err
}

func (f forgetfulFile) Sync() error {
	if f.failNext.Swap(false) {
		return syscall.EIO
	}
	return nil
}

func TestASyncThatFailsWhileABodyArrivesFailsTheBody(t *testing.T) {
	var failNext atomic.Bool
	s, err := Open(t.Context(), Options{Dir: t.TempDir(), LockWait: time.Minute, Faults: Faults{
		NoTimers: true, Wrap: func(fsys disk.FS) disk.FS { return forgetful{fsys, &failNext} },
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	body, err := s.Stage(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	failNext.Store(true)
	if _, err := body.Write(make([]byte, syncStep)); err != nil {
		t.Fatal(err)
	}
	if _ = body.(*staging).syncs.Wait(); failNext.Load() {
		t.Fatal("no sync began")
	}
	if _, err := body.Finish(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("got %v", err)
	}
}
