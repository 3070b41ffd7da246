package simdisk

import (
	"errors"
	"io"
	"io/fs"
	"slices"
	"syscall"
	"time"

	"github.com/cubby/cubby/internal/storage/disk"
)

type file struct {
	m                  *mount
	name               string
	node               *node
	readable, writable bool
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.m.do(Call{Op: Read, Name: f.name}, func() error {
		if !f.readable {
			return syscall.EBADF
		}
		n = copy(p, f.node.shown[min(int(offset), len(f.node.shown)):])
		return nil
	}, nil)
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	write := func(p []byte) {
		if n = len(p); n > 0 {
			f.resize(max(len(f.node.shown), int(offset)+n))
			copy(f.node.shown[offset:], p)
			f.soil(int(offset), int(offset)+n)
		}
	}
	err = f.m.do(Call{Write, f.name, offset+int64(len(p)) > f.size()}, func() error {
		if !f.writable {
			return syscall.EBADF
		}
		write(p)
		return nil
	}, func() { write(p[:len(p)/2]) })
	return n, err
}

func (f *file) size() int64 {
	f.m.d.mu.Lock()
	defer f.m.d.mu.Unlock()
	return int64(len(f.node.shown))
}

// resize also gives the file bytes of its own to change.
func (f *file) resize(size int) {
	n, d := f.node, f.m.d
	f.soil(len(n.shown), size)
	n.shown, n.modified = resized(n.shown, size), time.Now()
	if !slices.Contains(d.dirty, n) {
		d.dirty = append(d.dirty, n)
	}
}

func (f *file) soil(from, to int) {
	if f.node.dirty == nil {
		f.node.dirty = map[int]bool{}
	}
	for i := from / sector; from < to && i*sector < to; i++ {
		f.node.dirty[i] = true
	}
}

func (f *file) Truncate(size int64) error {
	return f.m.do(Call{Op: Truncate, Name: f.name}, func() error {
		if !f.writable {
			return syscall.EINVAL
		}
		f.resize(int(size))
		return nil
	}, nil)
}

func (f *file) Sync() error {
	return f.m.do(Call{Op: Sync, Name: f.name}, func() error {
		f.node.sync()
		return nil
	}, func() {
		f.node.dirty = nil
		f.m.d.failedSyncs++
	})
}

func (f *file) Stat() (info disk.Info, err error) {
	err = f.m.do(Call{Op: Read, Name: f.name}, func() error {
		info = f.node.info()
		return nil
	}, nil)
	return info, err
}

func (f *file) Send(w io.Writer, offset, length int64) (int64, error) {
	return io.CopyN(w, io.NewSectionReader(f, offset, length), length)
}

func (*file) Allocate(int64) error   { return errors.ErrUnsupported }
func (*file) StartSync(int64, int64) {}
func (*file) Close() error           { return nil }

func (n *node) info() disk.Info {
	return disk.Info{Size: int64(len(n.shown)), Modified: n.modified, Dir: n.entries != nil, Inode: disk.Inode{Number: n.inode}}
}

type fileInfo struct {
	name string
	info disk.Info
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.info.Size }
func (i fileInfo) ModTime() time.Time { return i.info.Modified }
func (i fileInfo) IsDir() bool        { return i.info.Dir }
func (i fileInfo) Sys() any           { return nil }

func (i fileInfo) Mode() fs.FileMode {
	if i.info.Dir {
		return fs.ModeDir | 0o700
	}
	return 0o600
}
