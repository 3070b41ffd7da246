package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
)

// MkdirAll makes a folder and the missing ones above it.
func MkdirAll(fsys FS, name string) error {
	err := fsys.Mkdir(name)
	if parent := path.Dir(name); errors.Is(err, fs.ErrNotExist) && parent != "." {
		if err = MkdirAll(fsys, parent); err == nil {
			err = fsys.Mkdir(name)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// WithFolder calls create, which makes name. If that fails for want of name's
// folder, it makes the folder and calls create again.
func WithFolder(fsys FS, name string, create func() error) error {
	err := create()
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := MkdirAll(fsys, path.Dir(name)); err != nil {
		return err
	}
	return create()
}

// SyncPath makes the entries that lead to name durable.
func SyncPath(fsys FS, name string) error {
	for name != "." {
		name = path.Dir(name)
		if err := fsys.SyncDir(name); err != nil {
			return err
		}
	}
	return nil
}

// RemoveAll removes name and everything below it. A missing name is no error.
func RemoveAll(fsys FS, name string) error {
	err := fsys.Remove(name)
	// ErrExist is a folder that is not empty. It may gain an entry while it is
	// being emptied, since lookup.json is put in place under another lock.
	for pass := 0; pass < 4 && errors.Is(err, fs.ErrExist); pass++ {
		for entry, err := range fsys.List(name) {
			if err == nil {
				err = RemoveAll(fsys, name+"/"+entry.Name())
			}
			if err != nil {
				return IgnoreMissing(err)
			}
		}
		err = fsys.Remove(name)
	}
	return IgnoreMissing(err)
}

// IgnoreMissing returns nil for an error that says a file does not exist.
func IgnoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// ReadFile returns a file of at most limit bytes, and describes what it read.
func ReadFile(fsys FS, name string, limit int64) ([]byte, Info, error) {
	f, err := fsys.Open(name, os.O_RDONLY)
	if err != nil {
		return nil, Info{}, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, Info{}, err
	}
	if info.Size > limit {
		return nil, Info{}, fmt.Errorf("%s has %d bytes: %w", name, info.Size, ErrTooLarge)
	}
	data := make([]byte, info.Size)
	n, err := f.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, Info{}, err
	}
	return data[:n], info, nil
}

// ErrTooLarge is ReadFile's error for a file over its limit.
var ErrTooLarge = errors.New("too large to read whole")
