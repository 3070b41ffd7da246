//go:build unix

package directory

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/cubby/cubby/internal/storage/record"
)

// checkUser keeps root out of another user's store. The folders that root made
// there would be closed to that user's server.
func checkUser(dir string) error {
	private := filepath.Join(dir, record.Private)
	owner, known := ownerOf(private)
	if !known || owner == 0 || os.Geteuid() != 0 {
		return nil
	}
	// Some volumes give every file one owner, whoever makes it.
	if probe, err := os.CreateTemp(private, "owner-"); err == nil {
		given, _ := ownerOf(probe.Name())
		probe.Close()
		if err := os.Remove(probe.Name()); err != nil || given == owner {
			return err
		}
	}
	return fmt.Errorf("it belongs to user %d, who could not use the files that root would add: run this as that user (sudo -u '#%[1]d'), or give the directory to root with chown -R", owner)
}

func ownerOf(name string) (uid uint32, known bool) {
	var st syscall.Stat_t
	err := syscall.Stat(name, &st)
	return st.Uid, err == nil
}
