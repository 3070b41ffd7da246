//go:build unix

package disk

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func fullErrors() []error { return []error{syscall.ENOSPC, syscall.EDQUOT} }

func infoOf(f *os.File) (Info, error) {
	fi, err := f.Stat()
	if err != nil {
		return Info{}, err
	}
	info := Info{Size: fi.Size(), Modified: fi.ModTime(), Dir: fi.IsDir()}
	if st, ok := fi.Sys().(*syscall.Stat_t); ok {
		info.Inode = inodeOf(st.Dev, st.Ino)
	}
	return info, nil
}

// inodeOf is generic because the width of a device number varies by platform.
func inodeOf[D int32 | uint32 | int64 | uint64](device D, number uint64) Inode {
	return Inode{Device: uint64(device), Number: number}
}

func spaceOf(dir string) (Space, error) {
	var st unix.Statfs_t
	if err := unix.Statfs(dir, &st); err != nil {
		return Space{}, &os.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return spaceIn(&st), nil
}

func spaceIn(st *unix.Statfs_t) Space {
	block := blockSize(st)
	space := Space{Total: int64(st.Blocks) * block, Free: int64(st.Bavail) * block, Inodes: int64(st.Ffree)}
	if st.Files == 0 {
		space.Inodes = -1
	}
	return space
}
