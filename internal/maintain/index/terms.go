package index

import (
	"context"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

// Terms indexes a scope's files by their types and metadata, a few to a commit. It does
// nothing in format 1, since an earlier version may be running, and would not keep the
// index true.
func Terms(ctx context.Context, s *maintain.Store, o catalog.Owner) error {
	marker, err := s.Tree.ReadFile(ctx, record.FormatName)
	if err != nil || !record.IsLatest(marker) {
		return err
	}
	for last := (*catalog.File)(nil); ; {
		err := s.Commits.Do(ctx, o.Scope.Tenant, commit.Adds, func(b *commit.Batch) (err error) {
			last, err = b.AddTerms(o, last)
			return err
		})
		if last == nil || err != nil {
			return err
		}
	}
}
