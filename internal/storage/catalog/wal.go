package catalog

import (
	"sync"

	"github.com/ncruces/go-sqlite3/vfs"
)

// SQLite writes its log with two system calls for each page. This VFS gathers
// those of a commit into one, which the disk also takes faster.

const (
	gatheringVFS = "cubby"
	maxGathered  = 1 << 20
	walHeader    = 32
)

var registerVFS = sync.OnceFunc(func() { vfs.Register(gatheringVFS, gatherer{vfs.Find("").(vfs.VFSFilename)}) })

type gatherer struct{ vfs.VFSFilename }

func (g gatherer) OpenFilename(name *vfs.Filename, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	file, granted, err := g.VFSFilename.OpenFilename(name, flags)
	if err == nil && flags&vfs.OPEN_WAL != 0 {
		file = &walFile{File: file}
	}
	return file, granted, err
}

// walFile is one connection's view of the log.
type walFile struct {
	vfs.File
	gathering bool
	offset    int64
	pending   []byte
}

// during gathers the writes of commit, which must sync the log: SQLite shows a
// commit to readers only after that. What a failed one leaves is dropped, since
// another process may soon write at the same place.
func (f *walFile) during(commit func() error) error {
	if f == nil {
		return commit()
	}
	f.gathering, f.offset = true, 0
	defer func() { f.gathering, f.pending = false, f.pending[:0] }()
	if err := commit(); err != nil {
		return err
	}
	return f.flush()
}

func (f *walFile) WriteAt(p []byte, offset int64) (int, error) {
	if !f.gathering {
		return f.File.WriteAt(p, offset)
	}
	if offset != f.offset+int64(len(f.pending)) || len(f.pending)+len(p) > maxGathered {
		if err := f.flush(); err != nil {
			return 0, err
		}
		f.offset = offset
	}
	f.pending = append(f.pending, p...)
	return len(p), nil
}

// flush returns the file's error as it is, since that carries SQLite's code.
func (f *walFile) flush() (err error) {
	if len(f.pending) > 0 {
		_, err = f.File.WriteAt(f.pending, f.offset)
		f.offset, f.pending = f.offset+int64(len(f.pending)), f.pending[:0]
	}
	return err
}

func (f *walFile) Sync(flags vfs.SyncFlag) error {
	if err := f.flush(); err != nil {
		return err
	}
	// Without powersafe overwrite, SQLite pads a commit and syncs in the middle of
	// the padding. The rest must be in the file before readers hear of it.
	if f.offset > walHeader {
		f.gathering = false
	}
	return f.File.Sync(flags)
}

func (f *walFile) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.flush(); err != nil {
		return 0, err
	}
	return f.File.ReadAt(p, offset)
}

func (f *walFile) Size() (int64, error) {
	if err := f.flush(); err != nil {
		return 0, err
	}
	return f.File.Size()
}

func (f *walFile) Truncate(size int64) error {
	if err := f.flush(); err != nil {
		return err
	}
	return f.File.Truncate(size)
}
