package directory

import (
	"errors"
	"os"
	"sync"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
)

// A sync sends all of a large append to the disk at once, and every commit then waits
// behind it. So a checkpoint first sends those in small steps.

// largeAppends is the ones that this process has published since its last checkpoint.
type largeAppends struct {
	mu     sync.Mutex
	ranges []logRange
}

type logRange struct {
	name           string
	offset, length int64
}

func (l *largeAppends) note(c *storage.Change) {
	for _, e := range c.Extents {
		if e.Body.Staged != "" {
			l.mu.Lock()
			l.ranges = append(l.ranges, logRange{c.Name, e.Offset, e.Body.Size})
			l.mu.Unlock()
		}
	}
}

func (l *largeAppends) take() (ranges []logRange) {
	l.mu.Lock()
	defer l.mu.Unlock()
	ranges, l.ranges = l.ranges, nil
	return ranges
}

func (s *Store) writeOut(ranges []logRange) error {
	for _, r := range ranges {
		f, err := s.fs.Open(r.name, os.O_RDONLY)
		if err == nil {
			err = errors.Join(disk.WriteOut(f, r.offset, r.length), f.Close())
		}
		if err := disk.IgnoreMissing(err); err != nil {
			return err
		}
	}
	return nil
}
