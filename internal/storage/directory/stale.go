package directory

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
)

// staleNames is the names that a replay could not bring up to date, and why. After a
// power cut they may be stale or torn, so readers must not believe them.
type staleNames struct {
	names map[string]*result
	cause error
}

// checkFresh returns why name must not be read, or nil.
func (r *reader) checkFresh(name string) error {
	if d := r.stale.Load(); d != nil && d.names[name] != nil {
		return fmt.Errorf("%s waits for a recovery: %w", name, d.cause)
	}
	return nil
}

// noteStale looks at the changes that were not replayed. Without a crash most
// are in place, and stay readable.
func (s *Store) noteStale(changes []*result, cause error) {
	d := &staleNames{map[string]*result{}, cause}
	for _, c := range changes {
		name := c.Name
		if c.Op == storage.RemoveTree { // an erasure has removed all else by name
			name += "/" + record.TenantFile
		}
		if !s.inPlace(name, c) {
			d.names[name] = c
		}
	}
	s.stale.Store(d)
}

func (s *Store) inPlace(name string, c *result) bool {
	f, err := s.open(name, os.O_RDONLY)
	if err == nil {
		defer f.Close()
	}
	extents, size := c.Extents, c.Size
	switch c.Op {
	case storage.Write:
		extents, size = []storage.Extent{{Body: inline(c.Data)}}, int64(len(c.Data))
	case storage.Share:
		size = c.Body.Size
	case storage.Extend, storage.Link:
	case storage.Remove, storage.Unlink, storage.RemoveTree, storage.SetAside:
		return errors.Is(err, fs.ErrNotExist)
	default: // no answer rests on it
		return true
	}
	if err != nil || f.Size() < size || f.Size() > size && c.Op != storage.Extend && c.Op != storage.Link {
		return false
	}
	if c.Body != nil && !s.isStaged(c.Body, f.info) {
		extents = append([]storage.Extent{{Body: c.Body}}, extents...)
	}
	verdict, err := s.compareExtents(f, extents)
	return verdict == equal && err == nil
}
