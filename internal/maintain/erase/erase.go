// Package erase removes all that a user or a tenant has, a page to a commit, and
// then clears its traces from the catalog's files. An erasure that was cut short
// is finished by [Resume].
package erase

import (
	"cmp"
	"context"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// erasePage is how many rows one commit erases, so that others get their turn.
const erasePage = 64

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
	err := repeat(ctx, s, id, func(b *commit.Batch) (bool, error) {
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
		some, err := b.EraseEvents(t, tenant.ID{}, erasePage) // of users who have gone before
		return !some, err
	})
	if err != nil {
		return err
	}
	erasing := func(change func(*commit.Batch, *commit.TenantAccount) error) error {
		return s.Commits.Do(ctx, id, commit.Frees, func(b *commit.Batch) error {
			t, err := b.TenantAccount(id)
			if err != nil || !t.Erasing {
				return err
			}
			if scopes, err := b.Scopes(id, tenant.ID{}, 1); len(scopes) > 0 || err != nil { // a later erasure's
				return err
			}
			return change(b, t)
		})
	}
	// The blobs have left up to 65,536 folders, which would be too many for one commit.
	if s.Tree.Replica() == nil {
		blobs := id.Folder() + "/" + record.Blobs
		_ = s.Tree.Folder(ctx, blobs, func(name string, isFolder bool) error { // the last commit takes what is left
			if !isFolder || !ownership.OwnFolder(blobs+"/"+name) {
				return nil
			}
			return erasing(func(b *commit.Batch, _ *commit.TenantAccount) error {
				b.RemoveTree(blobs + "/" + name)
				return nil
			})
		})
	}
	return erasing((*commit.Batch).DropTenant)
}

// eraseSome erases a page of what a scope owns or, if that is nothing, the scope.
func eraseSome(b *commit.Batch, a *commit.Account) (gone bool, err error) {
	for _, owner := range []catalog.Owner{a.Owner, a.Trash()} {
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
	if some, err := b.EraseEvents(a.Tenant, a.Owner.Scope.User, erasePage); some || err != nil {
		return false, err
	}
	return true, b.DropScope(a)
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
