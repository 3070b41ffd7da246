package disk

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

// maxFolders is enough for staging, a blob's folder and a user's.
const maxFolders = 4

// folders is open folders, the one used last at the end. A nil one holds none.
type folders struct{ open []folder }

type folder struct {
	name string
	fd   int
}

func (l *linuxFS) cacheFolders() FS {
	view := *l
	view.folders = new(folders)
	return &view
}

func (f *folders) find(name string) (int, bool) {
	if f == nil {
		return 0, false
	}
	for i, found := range f.open {
		if found.name == name {
			f.open = append(slices.Delete(f.open, i, i+1), found)
			return found.fd, true
		}
	}
	return 0, false
}

// keep reports whether it has taken fd over.
func (f *folders) keep(name string, fd int) bool {
	if f == nil {
		return false
	}
	if len(f.open) == maxFolders {
		_ = unix.Close(f.open[0].fd) // nothing was written through it
		f.open = slices.Delete(f.open, 0, 1)
	}
	f.open = append(f.open, folder{name, fd})
	return true
}

func (f *folders) close() (err error) {
	for _, open := range f.open {
		err = errors.Join(err, unix.Close(open.fd))
	}
	f.open = nil
	return err
}

// renameLazily is a rename that leaves the file's bytes in memory. ext4 writes
// out a file that is renamed over another, for programs that forget to sync. A
// busy log's sidecar would pay for that at each commit, and again to be freed.
func renameLazily(fromDir int, from string, toDir int, to string) error {
	err := unix.Renameat2(fromDir, from, toDir, to, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EEXIST) {
		if err = unix.Renameat2(fromDir, from, toDir, to, unix.RENAME_EXCHANGE); err == nil {
			if err = unix.Unlinkat(fromDir, from, 0); !errors.Is(err, unix.EISDIR) {
				return err
			}
			// A folder was in the way, and goes back.
			return errors.Join(err, unix.Renameat2(fromDir, from, toDir, to, unix.RENAME_EXCHANGE))
		}
	}
	if err != nil { // not every file system knows those flags
		return unix.Renameat(fromDir, from, toDir, to)
	}
	return nil
}
