package bucket

import (
	"context"
	"iter"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// read returns the catalog's queries about a tenant, or all if t is zero.
func (s *Store) read(ctx context.Context, t tenant.ID) (catalog.Queries, error) {
	if s.mirror != nil {
		return s.mirror.Read(ctx, t)
	}
	return s.db.Read(ctx), nil
}

// readIn is read for a scope that a caller named.
func (s *Store) readIn(ctx context.Context, scope tenant.Scope) (catalog.Queries, error) {
	if err := checkScope(scope); err != nil {
		return catalog.Queries{}, err
	}
	return s.read(ctx, scope.Tenant)
}

// readScope also returns the scope's row: nil if it has none, or with an error.
func (s *Store) readScope(ctx context.Context, scope tenant.Scope) (catalog.Queries, *catalog.Scope, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return q, nil, err
	}
	row, err := q.Scope(scope)
	if err != nil {
		return q, nil, fail.Explain(err)
	}
	return q, row, nil
}

// readUsage gives zeros for a scope or a tenant that has no row.
func readUsage(q catalog.Queries, scope tenant.Scope) (user catalog.Scope, whole catalog.Usage, err error) {
	t, err := q.Tenant(scope.Tenant)
	if t == nil || err != nil {
		return user, whole, err
	}
	row, err := q.Scope(scope)
	if row != nil {
		user = *row
	}
	return user, t.Usage, err
}

// viewed yields the public form of the rows that a query gives.
func viewed[T, V any](read func() (catalog.Queries, error), rows func(catalog.Queries) iter.Seq2[T, error], view func(T) (V, error)) iter.Seq2[V, error] {
	return func(yield func(V, error) bool) {
		var v V
		q, err := read()
		if err != nil {
			yield(v, err)
			return
		}
		for row, err := range rows(q) {
			if err == nil {
				v, err = view(row)
			}
			if !yield(v, err) || err != nil {
				return
			}
		}
	}
}
