package bucket

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
	"github.com/cubby/cubby/tenant"
)

// Lookup returns the scope's file with a content: the deduplicated one, or else
// the oldest. A damaged file is not found, so that its owner uploads it again.
func (s *Store) Lookup(ctx context.Context, scope tenant.Scope, checksum Checksum) (File, error) {
	if err := checkScope(scope); err != nil {
		return File{}, err
	}
	sum, now := record.Sum(checksum), time.Now()
	holds := func(f *record.File) bool { return f.Sum == sum && !f.Damaged && !f.Expired(now) }

	id, indexErr := s.backend.Lookup(scope, sum)
	if indexErr == nil {
		// The index trails the writes, so a deduplicated file may since have
		// joined one of another kind.
		if f, err := s.backend.File(ctx, scope, id); err == nil && holds(f) && (f.Kind == record.Unique || s.mirror != nil) {
			return describe(f), nil
		}
	}
	q, err := s.read(ctx, scope.Tenant)
	if err != nil {
		return File{}, err
	}
	row, err := q.UniqueFile(scope, sum)
	if err != nil {
		return File{}, explain(err)
	}
	if row != nil && !holds(&row.File) {
		row = nil
	}
	if row != nil && errors.Is(indexErr, lookup.ErrUnknown) {
		return describe(&row.File), nil
	}
	owner, err := q.Scope(scope)
	if owner != nil && row == nil && err == nil {
		row, err = q.OldestOtherFile(owner.Owner, sum, now)
	}
	if err != nil {
		return File{}, explain(err)
	}
	if owner != nil && !s.opts.ReadOnly {
		s.healLookup(ctx, owner, sum, row)
	}
	if row == nil {
		return File{}, refuse(ErrNotFound, "No file of this tenant and user has that checksum.")
	}
	return describe(&row.File), nil
}

// healLookup has a scope's lookup.json written again if it is damaged, or is
// said to be current and disagrees with the catalog, which gave row for sum.
func (s *Store) healLookup(ctx context.Context, owner *catalog.Scope, sum record.Sum, row *catalog.File) {
	if owner.Version != owner.Indexed {
		return
	}
	scope := owner.Scope
	id, fault := s.backend.Lookup(scope, sum)
	switch {
	case errors.Is(fault, lookup.ErrDamaged) && (owner.Files > 0 || !errors.Is(fault, fs.ErrNotExist)):
	case errors.Is(fault, lookup.ErrAbsent) && row != nil:
	case fault == nil && row != nil && row.Kind == record.Unique && row.ID != id:
	default:
		return
	}
	// The answer is right either way, and the next lookup tries again.
	_ = s.write(ctx, &op{tenant: scope.Tenant, effect: changes, run: func(b *batch) error {
		a, err := b.account(scope)
		if err != nil || a.ScopeKey != owner.ScopeKey || a.Version != owner.Version {
			return err
		}
		s.log.Warn().AnErr("cause", fault).Str("name", record.LookupName(scope)).Msg("rebuilding lookup.json")
		s.lookupHealings.Add(1)
		b.reindexLookup(a)
		return nil
	}})
}

// reindexLookup has the indexer write a scope's lookup.json.
func (b *batch) reindexLookup(a *account) {
	a.Version++
	b.change(storage.Change{Op: storage.Mkdir, Name: a.scope().Folder()})
}
