package bucket

import (
	"context"
	"errors"
	"time"

	"github.com/cubby/cubby/internal/maintain/index"
	"github.com/cubby/cubby/internal/storage/fail"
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
		return File{}, fail.Explain(err)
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
		return File{}, fail.Explain(err)
	}
	if owner != nil && !s.opts.ReadOnly && index.Heal(ctx, s.parts, owner, sum, row) {
		s.lookupHealings.Add(1)
	}
	if row == nil {
		return File{}, fail.Refuse(ErrNotFound, "No file of this tenant and user has that checksum.")
	}
	return describe(&row.File), nil
}
