// Package walk visits all of something in bounded memory: the catalog's rows page
// by page, and the stored files folder by folder. It changes nothing.
package walk

import (
	"cmp"
	"iter"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// PageSize bounds how many rows are in memory at once.
const PageSize = 1000

// Pages yields the rows that next gives, page after page, until one is short.
// next gets the last row so far, or nil. No query stays open between Pages, so a
// slow consumer holds nothing. An error is the last thing yielded.
func Pages[T any](next func(last *T) ([]*T, error)) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for last := (*T)(nil); ; {
			rows, err := next(last)
			if err != nil {
				yield(nil, fail.Explain(err))
				return
			}
			for _, last = range rows {
				if !yield(last, nil) {
					return
				}
			}
			if len(rows) < PageSize {
				return
			}
		}
	}
}

// Each calls do for every item, and stops at the first error of either.
func Each[T any](items iter.Seq2[T, error], do func(T) error) error {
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

// Every is Each for a pass that one bad item must not stop. It returns the first
// failure once the rest are done.
func Every[T any](items iter.Seq2[T, error], do func(T) error) (failure error) {
	err := Each(items, func(item T) error {
		failure = cmp.Or(failure, do(item))
		return nil
	})
	return cmp.Or(err, failure)
}

// All is Each for the result of one query.
func All[T any](rows []T, err error, do func(T) error) error {
	for _, row := range rows {
		if err == nil {
			err = do(row)
		}
	}
	return err
}

// Tenants yields the tenants, by id.
func Tenants(q catalog.Queries) iter.Seq2[*catalog.Tenant, error] {
	return Pages(func(last *catalog.Tenant) ([]*catalog.Tenant, error) {
		if last == nil {
			last = new(catalog.Tenant)
		}
		return q.Tenants(last.ID, PageSize)
	})
}

// Scopes yields a tenant's scopes, by user.
func Scopes(q catalog.Queries, t tenant.ID) iter.Seq2[*catalog.Scope, error] {
	return ScopesAfter(q, t, tenant.ID{})
}

// ScopesAfter is [Scopes] for the users who come after one.
func ScopesAfter(q catalog.Queries, t, after tenant.ID) iter.Seq2[*catalog.Scope, error] {
	return Pages(func(last *catalog.Scope) ([]*catalog.Scope, error) {
		if last == nil {
			return q.Scopes(t, after, PageSize)
		}
		return q.Scopes(t, last.Scope.User, PageSize)
	})
}

// Files yields a scope's files, expired ones too, oldest first.
func Files(q catalog.Queries, o catalog.Owner) iter.Seq2[*catalog.File, error] {
	return Pages(func(last *catalog.File) ([]*catalog.File, error) {
		return q.ListFiles(o, catalog.Listing{Order: catalog.ByCreated, Ascending: true, After: last, Limit: PageSize})
	})
}

// Documents yields a scope's documents, newest first.
func Documents(q catalog.Queries, scope tenant.Scope) iter.Seq2[*record.Document, error] {
	return Pages(func(last *record.Document) ([]*record.Document, error) { return q.Documents(scope, last, PageSize) })
}
