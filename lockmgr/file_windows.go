package lockmgr

import (
	"errors"
	"io/fs"
	"os"

	"github.com/gofrs/flock"
	"golang.org/x/sys/windows"
)

const (
	// recordOffset skips the byte that flock locks, which no other handle may
	// read or write.
	recordOffset = 1

	openFlags = 0
)

// unlinkAndUnlock unlocks first, because an open file cannot be deleted. For
// the same reason the deletion cannot hit a file that somebody else has locked.
func unlinkAndUnlock(kernel *flock.Flock) error {
	if err := kernel.Unlock(); err != nil {
		return err
	}
	err := os.Remove(kernel.Path())
	if errors.Is(err, fs.ErrNotExist) || beingDeleted(err) {
		return nil
	}
	return err
}

// beingDeleted reports whether an open and a deletion got in each other's way.
func beingDeleted(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_DELETE_PENDING)
}
