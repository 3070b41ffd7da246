package disk

import (
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"runtime"
)

const (
	fileMode = 0o600
	dirMode  = 0o700
)

// Open returns the tree at dir, which must exist.
func Open(dir string) (FS, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	return accelerate(rootFS{root}), nil
}

// rootFS works on every platform.
type rootFS struct{ root *os.Root }

func (r rootFS) Open(name string, flag int) (File, error) {
	f, err := r.root.OpenFile(name, flag, fileMode)
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

func (r rootFS) Stat(name string) (Info, error) {
	f, err := r.Open(name, os.O_RDONLY)
	if err != nil {
		return Info{}, err
	}
	defer f.Close()
	return f.Stat()
}

func (r rootFS) List(name string) iter.Seq2[fs.DirEntry, error] {
	return func(yield func(fs.DirEntry, error) bool) {
		dir, err := r.root.Open(name)
		if err != nil {
			yield(nil, err)
			return
		}
		defer dir.Close()
		for {
			entries, err := dir.ReadDir(512)
			for _, entry := range entries {
				if !yield(entry, nil) {
					return
				}
			}
			if err != nil {
				if !errors.Is(err, io.EOF) {
					yield(nil, err)
				}
				return
			}
		}
	}
}

func (r rootFS) Mkdir(name string) error      { return r.root.Mkdir(name, dirMode) }
func (r rootFS) Link(from, to string) error   { return r.root.Link(from, to) }
func (r rootFS) Rename(from, to string) error { return r.root.Rename(from, to) }
func (r rootFS) Remove(name string) error     { return r.root.Remove(name) }
func (r rootFS) SyncAll() error               { return errors.ErrUnsupported }
func (r rootFS) Space() (Space, error)        { return spaceOf(r.root.Name()) }
func (r rootFS) Close() error                 { return r.root.Close() }

func (r rootFS) SyncDir(name string) error {
	if runtime.GOOS == "windows" {
		return nil // a folder opened for reading cannot be flushed; NTFS journals its entries
	}
	dir, err := r.root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

type osFile struct{ *os.File }

func (f osFile) Stat() (Info, error)  { return infoOf(f.File) }
func (osFile) Allocate(int64) error   { return errors.ErrUnsupported }
func (osFile) StartSync(int64, int64) {}

func (f osFile) Send(w io.Writer, offset, length int64) (int64, error) {
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	return io.CopyN(w, f.File, length)
}
