package check

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/lookup"
	"github.com/cubby/cubby/tenant"
)

// checkLookup compares a lookup.json with the catalog, unless it is about to be
// written anyway.
func (c *checker) checkLookup(scope tenant.Scope) error {
	q, name := c.s.Catalog.Read(c.ctx), record.LookupName(scope)
	row, err := q.Scope(scope)
	if row == nil || row.Version != row.Indexed || err != nil {
		return err
	}
	var want, have entrySet
	if err := q.Checksums(row.Owner, want.add); err != nil {
		return err
	}
	problem := c.readLookup(name, &have)
	switch {
	case problem == nil && have == want, errors.Is(problem, fs.ErrNotExist) && row.Files == 0:
		return nil
	case problem == nil:
		problem = fmt.Errorf("its %d entries are not the catalog's %d", have.count, want.count)
	case !errors.Is(problem, fs.ErrNotExist) && !errors.Is(problem, lookup.ErrDamaged):
		return problem
	}
	return c.confirm(scope.Tenant, func(q catalog.Queries) (*fault, error) {
		if now, err := q.Scope(scope); now == nil || now.Owner != row.Owner || now.Version != row.Version || err != nil {
			return nil, err
		}
		return found("lookup-wrong", name, func(b *commit.Batch) error {
			a, err := b.Account(scope)
			if err == nil {
				b.OutdateLookup(a)
			}
			return err
		}, "%v", problem), nil
	})
}

func (c *checker) readLookup(name string, into *entrySet) error {
	object, err := c.s.Tree.Open(c.ctx, storage.Ref{Name: name})
	if err != nil {
		return err
	}
	defer object.Close()
	return walk.Each(lookup.Read(io.NewSectionReader(object, 0, object.Size())), func(e lookup.Entry) error { return into.add(e.Checksum, e.ID) })
}

// entrySet stands for a set of entries, in any order, in constant space.
type entrySet struct {
	count  int64
	digest [sha256.Size]byte
}

func (s *entrySet) add(sum record.Sum, id uuid.UUID) error {
	entry := sha256.Sum256(append(sum[:], id[:]...))
	subtle.XORBytes(s.digest[:], s.digest[:], entry[:])
	s.count++
	return nil
}
