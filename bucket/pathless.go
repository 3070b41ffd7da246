package bucket

import (
	"context"
	"sort"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/tenant"
)

// ListPathless is [Store.ListPaths] for the files that have no path, each of which is
// shown at [ReservedPrefix] and its id. It reads past the files that have one.
func (s *Store) ListPathless(ctx context.Context, scope tenant.Scope, opts PathOptions) (PathPage, error) {
	return s.listPaths(ctx, scope, opts, catalog.Place{}, func(q catalog.Queries, o catalog.Owner, prefix string, at catalog.Place, now time.Time, limit int) ([]*catalog.File, error) {
		from, end := max(at.FirstLive(), prefix), catalog.Beyond(prefix)
		rows, err := q.Pathless(o, firstShownFrom(from), now, limit)
		for i, row := range rows {
			if row.Path = ReservedPrefix + row.ID.String(); row.Path < from || row.Path >= end {
				return rows[:i], err
			}
		}
		return rows, err
	}, nil)
}

// firstShownFrom returns the least id that is shown at path or later, or else the greatest id.
func firstShownFrom(path string) uuid.UUID {
	id := uuid.Max
	for i := range id {
		id[i] = byte(sort.Search(255, func(b int) bool {
			id[i] = byte(b)
			return ReservedPrefix+id.String() >= path
		}))
	}
	return id
}
