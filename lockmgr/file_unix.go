//go:build !windows

package lockmgr

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/gofrs/flock"
)

const (
	recordOffset = 0

	// openFlags changes nothing for a regular file, but saves the four fcntl
	// calls with which package os would set and clear it.
	openFlags = syscall.O_NONBLOCK
)

// unlinkAndUnlock unlinks first: afterwards the file could be somebody else's.
func unlinkAndUnlock(kernel *flock.Flock) error {
	err := os.Remove(kernel.Path())
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, kernel.Unlock())
}

func beingDeleted(error) bool { return false }
