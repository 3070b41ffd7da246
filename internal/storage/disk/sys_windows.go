package disk

import (
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

func fullErrors() []error {
	return []error{syscall.ENOSPC, windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED}
}

func infoOf(f *os.File) (Info, error) {
	fi, err := f.Stat()
	if err != nil {
		return Info{}, err
	}
	var h windows.ByHandleFileInformation
	if err := windows.GetFileInformationByHandle(windows.Handle(f.Fd()), &h); err != nil {
		return Info{}, &os.PathError{Op: "stat", Path: f.Name(), Err: err}
	}
	inode := Inode{Device: uint64(h.VolumeSerialNumber), Number: uint64(h.FileIndexHigh)<<32 | uint64(h.FileIndexLow)}
	return Info{Size: fi.Size(), Modified: fi.ModTime(), Dir: fi.IsDir(), Inode: inode}, nil
}

func spaceOf(dir string) (Space, error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return Space{}, err
	}
	var free, total uint64
	if err := windows.GetDiskFreeSpaceEx(name, &free, &total, nil); err != nil {
		return Space{}, &os.PathError{Op: "GetDiskFreeSpaceEx", Path: dir, Err: err}
	}
	return Space{Total: int64(total), Free: int64(free), Inodes: -1}, nil
}
