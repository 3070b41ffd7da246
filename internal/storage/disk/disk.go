// Package disk is the seam between the directory back end and the operating
// system. Every call that reads or changes the data directory passes through
// [FS], so that a test can fail any of them and drop what was not synced.
// It knows nothing of the layout.
package disk

import (
	"errors"
	"io"
	"io/fs"
	"iter"
	"time"
)

// FS is a directory tree. Names are relative and use forward slashes; none
// resolves to a place outside the tree. New files and folders are private to
// the process's user.
//
// A file's bytes are durable after its Sync, a folder's entries after SyncDir,
// and everything after SyncAll. Nothing else promises anything.
type FS interface {
	// Open takes the os.O_* flags.
	Open(name string, flag int) (File, error)
	Stat(name string) (Info, error)
	List(name string) iter.Seq2[fs.DirEntry, error]
	Mkdir(name string) error
	Link(from, to string) error
	Rename(from, to string) error
	// Remove removes a file or an empty folder.
	Remove(name string) error
	SyncDir(name string) error
	// SyncAll returns errors.ErrUnsupported where it could not report a failure.
	SyncAll() error
	Space() (Space, error)
	Close() error
}

// Glance is Stat for telling whether a name has changed or exists. It is faster
// where it can follow a symbolic link out of the tree, so nothing may be read or
// written on its word.
func Glance(fsys FS, name string) (Info, error) {
	if fast, ok := fsys.(interface{ glance(string) (Info, error) }); ok {
		return fast.glance(name)
	}
	return fsys.Stat(name)
}

// CacheFolders returns a view of fsys for one goroutine's run of calls in a few folders,
// none of which may be moved or removed meanwhile. Where it can, it resolves each
// folder once. Closing the view leaves fsys open.
func CacheFolders(fsys FS) FS {
	if fast, ok := fsys.(interface{ cacheFolders() FS }); ok {
		return fast.cacheFolders()
	}
	return borrowed{fsys}
}

type borrowed struct{ FS }

func (borrowed) Close() error { return nil }

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Stat() (Info, error)
	Truncate(size int64) error
	Sync() error
	// Allocate claims disk space without writing, or returns errors.ErrUnsupported.
	Allocate(size int64) error
	// StartSync is a hint that a range will be synced soon.
	StartSync(offset, length int64)
	// Send copies a range to w, in the kernel if w allows it.
	Send(w io.Writer, offset, length int64) (int64, error)
}

// WriteOut sends a range of a file to the disk a little at a time, where it can, so that
// other syncs get in between. It makes nothing durable. Its error is a failed sync, and
// a later sync may not report that again.
func WriteOut(f File, offset, length int64) error {
	const step = 2 << 20
	gentle, ok := f.(interface{ writeOut(int64, int64) error })
	for at := offset; ok && at < offset+length; at += step {
		if err := gentle.writeOut(at, step); err != nil {
			return err
		}
	}
	return nil
}

// Info describes a file.
type Info struct {
	Size     int64
	Modified time.Time
	Dir      bool
	// Inode is the same for two names of one file.
	Inode Inode
}

// Inode identifies a file for as long as it exists.
type Inode struct{ Device, Number uint64 }

// Space is what a volume has left.
type Space struct {
	Total, Free int64
	// Inodes is how many more files it can hold, or negative if it has no limit.
	Inodes int64
}

// IsFull reports whether err means that the volume, or the user's share of it,
// has no room.
func IsFull(err error) bool {
	for _, full := range fullErrors() {
		if errors.Is(err, full) {
			return true
		}
	}
	return false
}
