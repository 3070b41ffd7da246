package bucket

import (
	"context"
	"iter"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// read returns the catalog's queries about a tenant, or all if t is zero.
func (s *Store) read(ctx context.Context, t tenant.ID) (catalog.Queries, error) {
	if s.mirror != nil {
		return s.mirror.read(ctx, t)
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
		return q, nil, explain(err)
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

// pages yields the rows that next gives, page after page, until one is short.
// next gets the last row so far, or nil. No query stays open between pages, so a
// slow consumer holds nothing. An error is the last thing yielded.
func pages[T any](next func(last *T) ([]*T, error)) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for last := (*T)(nil); ; {
			rows, err := next(last)
			if err != nil {
				yield(nil, explain(err))
				return
			}
			for _, last = range rows {
				if !yield(last, nil) {
					return
				}
			}
			if len(rows) < pageSize {
				return
			}
		}
	}
}

// each calls do for every item, and stops at the first error of either.
func each[T any](items iter.Seq2[T, error], do func(T) error) error {
	for item, err := range items {
		if err == nil {
			err = do(item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// forAll is each for the result of one query.
func forAll[T any](rows []T, err error, do func(T) error) error {
	for _, row := range rows {
		if err == nil {
			err = do(row)
		}
	}
	return err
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

func tenantRows(q catalog.Queries) iter.Seq2[*catalog.Tenant, error] {
	return pages(func(last *catalog.Tenant) ([]*catalog.Tenant, error) {
		if last == nil {
			last = new(catalog.Tenant)
		}
		return q.Tenants(last.ID, pageSize)
	})
}

func scopeRows(q catalog.Queries, t tenant.ID) iter.Seq2[*catalog.Scope, error] {
	return pages(func(last *catalog.Scope) ([]*catalog.Scope, error) {
		if last == nil {
			last = new(catalog.Scope)
		}
		return q.Scopes(t, last.Scope.User, pageSize)
	})
}

// fileRows yields a scope's files, expired ones too, oldest first.
func fileRows(q catalog.Queries, o catalog.Owner) iter.Seq2[*catalog.File, error] {
	return pages(func(last *catalog.File) ([]*catalog.File, error) {
		return q.ListFiles(o, catalog.Listing{Order: catalog.ByCreated, Ascending: true, After: last, Limit: pageSize})
	})
}

func documentRows(q catalog.Queries, scope tenant.Scope) iter.Seq2[*record.Document, error] {
	return pages(func(last *record.Document) ([]*record.Document, error) { return q.Documents(scope, last, pageSize) })
}
