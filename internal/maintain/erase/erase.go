// Package erase removes all that a user or a tenant has, a page to a commit, and
// then clears its traces from the catalog's files. An erasure that was cut short
// is finished by [Resume].
package erase

import (
	"cmp"
	"context"
	"slices"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// erasePage is how many rows one commit erases, so that others get their turn.
const erasePage = 200

// User erases a scope.
func User(ctx context.Context, s *maintain.Store, scope tenant.Scope) error {
	err := s.Commits.Do(ctx, scope.Tenant, commit.Frees, func(b *commit.Batch) error { return b.MarkErasing(scope) })
	if err == nil {
		err = eraseScope(ctx, s, scope)
	}
	return wipeAfter(ctx, s, err)
}

// Tenant erases each of a tenant's users, and then its settings and keys.
func Tenant(ctx context.Context, s *maintain.Store, id tenant.ID) error {
	err := s.Commits.Do(ctx, id, commit.Frees, func(b *commit.Batch) error { return b.MarkTenantErasing(id) })
	if err == nil {
		err = eraseTenant(ctx, s, id)
	}
	return wipeAfter(ctx, s, err)
}

// repeat commits a step of an erasure until it says that it was the last.
func repeat(ctx context.Context, s *maintain.Store, t tenant.ID, step func(*commit.Batch) (last bool, err error)) (err error) {
	for last := false; !last && err == nil; {
		err = s.Commits.Do(ctx, t, commit.Frees, func(b *commit.Batch) (err error) {
			last, err = step(b)
			return err
		})
	}
	return err
}

func eraseScope(ctx context.Context, s *maintain.Store, scope tenant.Scope) error {
	return repeat(ctx, s, scope.Tenant, func(b *commit.Batch) (bool, error) {
		a, err := b.Account(scope)
		if err != nil || !a.Erasing {
			return true, err
		}
		return eraseSome(b, a)
	})
}

func eraseTenant(ctx context.Context, s *maintain.Store, id tenant.ID) error {
	return repeat(ctx, s, id, func(b *commit.Batch) (bool, error) {
		t, err := b.TenantAccount(id)
		if err != nil || !t.Erasing {
			return true, err
		}
		scopes, err := b.Scopes(id, tenant.ID{}, 1)
		if err != nil {
			return false, err
		}
		if len(scopes) > 0 {
			a, err := b.Account(scopes[0].Scope)
			if err == nil {
				_, err = eraseSome(b, a)
			}
			return false, err
		}
		return true, b.DropTenant(t)
	})
}

// eraseSome erases a page of what a scope owns or, if that is nothing, the scope.
func eraseSome(b *commit.Batch, a *commit.Account) (gone bool, err error) {
	for _, owner := range []catalog.Owner{a.Owner, a.Owner.Trash()} {
		files, err := b.ListFiles(owner, catalog.Listing{Order: catalog.ByCreated, Limit: erasePage})
		if len(files) > 0 || err != nil {
			return false, walk.All(files, err, b.Delete)
		}
	}
	documents, err := b.Documents(a.Owner.Scope, nil, erasePage)
	if len(documents) > 0 || err != nil {
		return false, walk.All(documents, err, func(d *record.Document) error { return b.SaveDocument(d, nil, nil) })
	}
	tasks, err := b.Tasks(a.Owner, erasePage)
	if len(tasks) > 0 || err != nil {
		return false, walk.All(tasks, err, b.DropTask)
	}
	return true, b.DropScope(a)
}

// wipeAfter ends an erasure. The wipe needs space and a moment without readers,
// so if it fails now the sweeper does it.
func wipeAfter(ctx context.Context, s *maintain.Store, failure error) error {
	if failure != nil {
		return failure
	}
	if err := wipe(ctx, s); err != nil {
		s.Log.Warn().Err(err).Msg("erased rows stay in the catalog's free space until the next sweep")
	}
	return nil
}

// wipe clears erased bytes from the intents and the catalog's files.
func wipe(ctx context.Context, s *maintain.Store) error {
	asked, err := s.Catalog.Read(ctx).Note(commit.WipeFlag)
	if asked == nil || err != nil {
		return err
	}
	if err := s.Tree.Flush(ctx); err != nil {
		return err
	}
	if err := s.Catalog.Wipe(ctx); err != nil {
		return err
	}
	return s.Commits.Do(ctx, tenant.ID{}, commit.Frees, func(b *commit.Batch) error {
		if latest, err := b.Note(commit.WipeFlag); !slices.Equal(latest, asked) || err != nil {
			return err
		}
		return b.SetFlag(commit.WipeFlag, nil)
	})
}

// Resume finishes the erasures that have begun. One that fails holds up no other.
func Resume(ctx context.Context, s *maintain.Store) error {
	q := s.Catalog.Read(ctx)
	scopes, failure := q.ErasingScopes(walk.PageSize)
	for _, row := range scopes {
		failure = cmp.Or(failure, eraseScope(ctx, s, row.Scope))
	}
	tenants, err := q.ErasingTenants(walk.PageSize)
	for _, row := range tenants {
		failure = cmp.Or(failure, eraseTenant(ctx, s, row.ID))
	}
	return cmp.Or(failure, err, wipe(ctx, s))
}
