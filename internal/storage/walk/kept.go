package walk

import (
	"context"
	"iter"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// AllFiles yields a scope's live files, and then its kept ones.
func AllFiles(q catalog.Queries, o catalog.Owner) iter.Seq2[*catalog.File, error] {
	return func(yield func(*catalog.File, error) bool) {
		for _, part := range []catalog.Owner{o, o.Trash()} {
			for row, err := range Files(q, part) {
				if !yield(row, err) || err != nil {
					return
				}
			}
		}
	}
}

// SidecarIn is [Tree.Sidecar] for a file that is live, or else kept.
func (t Tree) SidecarIn(ctx context.Context, scope tenant.Scope, id uuid.UUID, trash bool) (*record.File, error) {
	if !trash {
		return t.Sidecar(ctx, scope, id)
	}
	data, err := t.ReadFile(ctx, record.KeptName(scope, id)+record.SidecarSuffix)
	if err != nil {
		return nil, err
	}
	return record.ParseKeptSidecarOf(scope, id, data)
}
