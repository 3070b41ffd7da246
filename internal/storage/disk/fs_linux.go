package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"

	"golang.org/x/sys/unix"
)

// linuxFS confines names as os.Root does, but lets the kernel resolve a whole
// path in one call, where os.Root opens each folder on the way.
type linuxFS struct {
	rootFS
	dir *os.File
	fd  int
	// syncfsWorks is set if syncfs makes everything durable, or reports that it
	// could not. From Linux 5.8 on, it reports the errors since dir was opened.
	syncfsWorks bool
	// folders, in a caching view, holds the ones that were used last.
	folders *folders
}

func accelerate(r rootFS) FS {
	dir, err := r.root.Open(".")
	if err != nil {
		return r
	}
	l := &linuxFS{rootFS: r, dir: dir, fd: int(dir.Fd()), syncfsWorks: kernelAtLeast(5, 8) && honoursSyncfs(dir)}
	if _, err := l.Stat("."); err != nil { // before Linux 5.6, or a seccomp filter
		dir.Close()
		return r
	}
	return l
}

// honoursSyncfs knows the file systems on which syncfs is as good as an fsync of
// each file. On others, such as FUSE and 9p, it may succeed and do nothing.
func honoursSyncfs(dir *os.File) bool {
	var st unix.Statfs_t
	if unix.Fstatfs(int(dir.Fd()), &st) != nil {
		return false
	}
	switch uint32(st.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC:
		return true
	}
	return false
}

func kernelAtLeast(major, minor int) bool {
	var u unix.Utsname
	var gotMajor, gotMinor int
	if unix.Uname(&u) != nil {
		return false
	}
	_, err := fmt.Sscanf(unix.ByteSliceToString(u.Release[:]), "%d.%d", &gotMajor, &gotMinor)
	return err == nil && (gotMajor > major || gotMajor == major && gotMinor >= minor)
}

func (l *linuxFS) open(name string, flag int) (int, error) { return openIn(l.fd, name, flag) }

func openIn(dir int, name string, flag int) (int, error) {
	how := unix.OpenHow{Flags: uint64(flag | unix.O_CLOEXEC), Resolve: unix.RESOLVE_BENEATH}
	if flag&unix.O_CREAT != 0 {
		how.Mode = fileMode
	}
	var fd int
	err := retry("open", name, func() (err error) {
		fd, err = unix.Openat2(dir, name, &how)
		return err
	})
	return fd, err
}

func (l *linuxFS) Open(name string, flag int) (File, error) {
	var fd int
	open := func(dir int, name string) (err error) {
		fd, err = openIn(dir, name, flag|unix.O_LARGEFILE)
		return err
	}
	var err error
	if l.folders != nil {
		err = l.in(name, open)
	} else {
		err = open(l.fd, name)
	}
	if err != nil {
		return nil, err
	}
	return &linuxFile{fd: fd, name: name}, nil
}

func (l *linuxFS) Stat(name string) (Info, error) {
	fd, err := l.open(name, unix.O_PATH)
	if err != nil {
		return Info{}, err
	}
	defer unix.Close(fd)
	return (&linuxFile{fd: fd, name: name}).Stat()
}

func (l *linuxFS) glance(name string) (Info, error) {
	var st unix.Stat_t
	switch err := unix.Fstatat(l.fd, name, &st, 0); err {
	case nil:
		return describe(&st), nil
	case unix.ENOENT:
		return Info{}, fs.ErrNotExist
	}
	return l.Stat(name)
}

// in calls f with name's folder and its last element.
func (l *linuxFS) in(name string, f func(dir int, base string) error) error {
	parent, base := path.Split(name)
	if parent == "" {
		return f(l.fd, base)
	}
	fd, ok := l.folders.find(parent)
	if ok {
		return f(fd, base)
	}
	fd, err := l.open(parent, unix.O_PATH|unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	if !l.folders.keep(parent, fd) {
		defer unix.Close(fd)
	}
	return f(fd, base)
}

func (l *linuxFS) between(op, from, to string, f func(fromDir int, fromBase string, toDir int, toBase string) error) error {
	return l.in(from, func(fromDir int, fromBase string) error {
		return l.in(to, func(toDir int, toBase string) error {
			return retry(op, to, func() error { return f(fromDir, fromBase, toDir, toBase) })
		})
	})
}

func (l *linuxFS) Mkdir(name string) error {
	return l.in(name, func(dir int, base string) error {
		return retry("mkdir", name, func() error { return unix.Mkdirat(dir, base, dirMode) })
	})
}

func (l *linuxFS) Link(from, to string) error {
	return l.between("link", from, to, func(fromDir int, fromBase string, toDir int, toBase string) error {
		return unix.Linkat(fromDir, fromBase, toDir, toBase, 0)
	})
}

func (l *linuxFS) Rename(from, to string) error {
	if l.folders != nil {
		return l.between("rename", from, to, renameLazily)
	}
	return l.between("rename", from, to, unix.Renameat)
}

func (l *linuxFS) Remove(name string) error {
	return l.in(name, func(dir int, base string) error {
		return retry("remove", name, func() error {
			err := unix.Unlinkat(dir, base, 0)
			if errors.Is(err, unix.EISDIR) {
				return unix.Unlinkat(dir, base, unix.AT_REMOVEDIR)
			}
			return err
		})
	})
}

func (l *linuxFS) SyncAll() error {
	if !l.syncfsWorks {
		return errors.ErrUnsupported
	}
	return retry("syncfs", ".", func() error { return unix.Syncfs(l.fd) })
}

func (l *linuxFS) Close() error {
	if l.folders != nil {
		return l.folders.close()
	}
	return errors.Join(l.dir.Close(), l.rootFS.Close())
}

// retry repeats a call that a signal interrupted, and names the file in its error.
func retry(op, name string, call func() error) error {
	for {
		switch err := call(); {
		case err == nil:
			return nil
		case !errors.Is(err, unix.EINTR):
			return &os.PathError{Op: op, Path: name, Err: err}
		}
	}
}
