package disk

import (
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// linuxFile is a bare descriptor. An os.File costs several more system calls to
// open, which is most of the work of serving a small file.
type linuxFile struct {
	fd   int
	name string
	// file takes over the descriptor once Send needs it.
	file *os.File
}

func (f *linuxFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.transfer("read", unix.Pread, p, offset, io.EOF)
}

func (f *linuxFile) WriteAt(p []byte, offset int64) (int, error) {
	return f.transfer("write", unix.Pwrite, p, offset, io.ErrShortWrite)
}

func (f *linuxFile) transfer(op string, call func(int, []byte, int64) (int, error), p []byte, offset int64, short error) (int, error) {
	for done := 0; done < len(p); {
		var n int
		err := retry(op, f.name, func() (err error) {
			n, err = call(f.fd, p[done:], offset+int64(done))
			return err
		})
		if err != nil {
			return done, err
		}
		if n == 0 {
			return done, short
		}
		done += n
	}
	return len(p), nil
}

func (f *linuxFile) Stat() (Info, error) {
	var st unix.Stat_t
	if err := retry("stat", f.name, func() error { return unix.Fstat(f.fd, &st) }); err != nil {
		return Info{}, err
	}
	return describe(&st), nil
}

func describe(st *unix.Stat_t) Info {
	return Info{
		Size: st.Size, Modified: time.Unix(st.Mtim.Unix()),
		Dir: st.Mode&unix.S_IFMT == unix.S_IFDIR, Inode: inodeOf(st.Dev, st.Ino),
	}
}

func (f *linuxFile) Truncate(size int64) error {
	return retry("truncate", f.name, func() error { return unix.Ftruncate(f.fd, size) })
}

func (f *linuxFile) Sync() error {
	return retry("sync", f.name, func() error { return unix.Fsync(f.fd) })
}

func (f *linuxFile) Allocate(size int64) error {
	return retry("allocate", f.name, func() error { return unix.Fallocate(f.fd, 0, 0, size) })
}

// StartSync does not wait, so it cannot use up the error that Sync must see.
func (f *linuxFile) StartSync(offset, length int64) {
	_ = unix.SyncFileRange(f.fd, offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

func (f *linuxFile) Send(w io.Writer, offset, length int64) (int64, error) {
	if f.file == nil {
		f.file = os.NewFile(uintptr(f.fd), f.name)
	}
	return osFile{f.file}.Send(w, offset, length)
}

func (f *linuxFile) Close() error {
	fd := f.fd
	f.fd = -1 // a second Close must not close someone else's descriptor
	if f.file != nil {
		return f.file.Close()
	}
	return os.NewSyscallError("close", unix.Close(fd))
}

func (f *linuxFile) writeOut(offset, length int64) error {
	const andWait = unix.SYNC_FILE_RANGE_WAIT_BEFORE | unix.SYNC_FILE_RANGE_WRITE | unix.SYNC_FILE_RANGE_WAIT_AFTER
	err := retry("write out", f.name, func() error { return unix.SyncFileRange(f.fd, offset, length, andWait) })
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
