package disk

import (
	"cmp"

	"golang.org/x/sys/unix"
)

// blockSize is the unit of a volume's counts. Bsize is only the best size for a
// transfer, which on virtiofs is 256 times as much.
func blockSize(st *unix.Statfs_t) int64 {
	return int64(cmp.Or(st.Frsize, st.Bsize)) //nolint:unconvert // its type varies by platform
}
