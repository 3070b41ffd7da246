package index

import (
	"context"
	"errors"
	"io/fs"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
)

// Heal has a scope's lookup.json written again if it is damaged, or is
// said to be current and disagrees with the catalog, which gave row for sum. It
// reports whether it did.
func Heal(ctx context.Context, s *maintain.Store, owner *catalog.Scope, sum record.Sum, row *catalog.File) (healed bool) {
	if owner.Version != owner.Indexed {
		return false
	}
	scope := owner.Scope
	id, fault := s.Index.Lookup(scope, sum)
	switch {
	case errors.Is(fault, lookup.ErrDamaged) && (owner.Files > 0 || !errors.Is(fault, fs.ErrNotExist)):
	case errors.Is(fault, lookup.ErrAbsent) && row != nil:
	case fault == nil && row != nil && row.Kind == record.Unique && row.ID != id:
	default:
		return false
	}
	// The answer is right either way, and the next lookup tries again.
	_ = s.Commits.Do(ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) error {
		a, err := b.Account(scope)
		if err != nil || a.ScopeKey != owner.ScopeKey || a.Version != owner.Version {
			return err
		}
		s.Log.Warn().AnErr("cause", fault).Str("name", record.LookupName(scope)).Msg("rebuilding lookup.json")
		healed = true
		b.OutdateLookup(a)
		return nil
	})
	return healed
}
