package bucket

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// erasePage is how many rows one commit erases, so that others get their turn.
	erasePage = 200
	// wipeNote is set while erased rows may linger in the catalog's free space.
	wipeNote = "wipe"
)

// EraseUser removes every file, document, upload and job of a user. Until it has
// finished, the user cannot store more. If it is cut short, by ctx or by a crash,
// it finishes in the background.
func (s *Store) EraseUser(ctx context.Context, scope tenant.Scope) error {
	if err := checkScope(scope); err != nil {
		return err
	}
	err := s.write(ctx, &op{tenant: scope.Tenant, effect: frees, run: func(b *batch) error {
		a, err := b.account(scope)
		if err != nil {
			return err
		}
		a.Erasing = true
		return b.enrol(a)
	}})
	if err == nil {
		err = s.eraseScope(ctx, scope)
	}
	return s.wipeAfter(ctx, err)
}

// EraseTenant erases each of a tenant's users as [Store.EraseUser] does, and
// then its settings and keys.
func (s *Store) EraseTenant(ctx context.Context, id tenant.ID) error {
	if err := checkTenant(id); err != nil {
		return err
	}
	err := s.write(ctx, &op{tenant: id, effect: frees, run: func(b *batch) error {
		t, err := b.tenantAccount(id)
		if err != nil {
			return err
		}
		t.Erasing = true
		return b.enrolTenant(t)
	}})
	if err == nil {
		err = s.eraseTenant(ctx, id)
	}
	return s.wipeAfter(ctx, err)
}

// repeat commits a step of an erasure until it says that it was the last.
func (s *Store) repeat(ctx context.Context, t tenant.ID, step func(*batch) (last bool, err error)) (err error) {
	for last := false; !last && err == nil; {
		err = s.write(ctx, &op{tenant: t, effect: frees, run: func(b *batch) (err error) {
			last, err = step(b)
			return err
		}})
	}
	return err
}

func (s *Store) eraseScope(ctx context.Context, scope tenant.Scope) error {
	return s.repeat(ctx, scope.Tenant, func(b *batch) (bool, error) {
		a, err := b.account(scope)
		if err != nil || !a.Erasing {
			return true, err
		}
		if gone, err := b.eraseSome(a); !gone || err != nil {
			return false, err
		}
		return true, b.forgetIfEmpty(a.tenant)
	})
}

func (s *Store) eraseTenant(ctx context.Context, id tenant.ID) error {
	return s.repeat(ctx, id, func(b *batch) (bool, error) {
		t, err := b.tenantAccount(id)
		if err != nil || !t.Erasing {
			return true, err
		}
		scopes, err := b.tx.Scopes(id, tenant.ID{}, 1)
		if err != nil {
			return false, err
		}
		if len(scopes) > 0 {
			a, err := b.account(scopes[0].Scope)
			if err == nil {
				_, err = b.eraseSome(a)
			}
			return false, err
		}
		if err := b.tx.SetNote(record.TenantName(id), nil); err != nil {
			return false, err
		}
		if err := b.removeFolder(id.Folder()); err != nil {
			return false, err
		}
		return true, b.forgetTenant(t)
	})
}

// eraseSome erases a page of what a scope owns or, if that is nothing, the scope.
func (b *batch) eraseSome(a *account) (gone bool, err error) {
	files, err := b.tx.ListFiles(a.Owner, catalog.Listing{Order: catalog.ByCreated, Limit: erasePage})
	if len(files) > 0 || err != nil {
		return false, forAll(files, err, b.deleteRow)
	}
	documents, err := b.tx.Documents(a.scope(), nil, erasePage)
	if len(documents) > 0 || err != nil {
		return false, forAll(documents, err, func(d *record.Document) error { return b.saveDocument(d, nil, nil) })
	}
	tasks, err := b.tx.Tasks(a.Owner, erasePage)
	if len(tasks) > 0 || err != nil {
		return false, forAll(tasks, err, b.dropTask)
	}
	delete(b.accounts, a.scope())
	if err := b.removeFolder(a.scope().Folder()); err != nil {
		return false, err
	}
	return true, b.tx.DeleteScope(a.Owner)
}

func (b *batch) deleteRow(row *catalog.File) error {
	e, err := b.fileOf(row)
	if err != nil {
		return err
	}
	return b.save(e, nil)
}

// removeFolder removes a folder and what the quarantine has from it.
func (b *batch) removeFolder(folder string) error {
	b.change(
		storage.Change{Op: storage.RemoveTree, Name: folder},
		storage.Change{Op: storage.RemoveTree, Name: record.Quarantine + "/" + folder},
	)
	return b.tx.SetNote(wipeNote, []byte(rand.Text()))
}

// forgetIfEmpty drops the row of a tenant that has no users, settings or keys.
func (b *batch) forgetIfEmpty(t *tenantAccount) error {
	scopes, err := b.tx.Scopes(t.ID, tenant.ID{}, 1)
	if len(scopes) > 0 || t.Erasing || err != nil {
		return err
	}
	if note, err := b.tx.Note(record.TenantName(t.ID)); note != nil || err != nil {
		return err
	}
	return b.forgetTenant(t)
}

func (b *batch) forgetTenant(t *tenantAccount) error {
	delete(b.tenants, t.ID)
	for scope := range b.accounts {
		if scope.Tenant == t.ID {
			delete(b.accounts, scope)
		}
	}
	return b.tx.DeleteTenant(&t.Tenant)
}

// wipeAfter ends an erasure. The wipe needs space and a moment without readers,
// so if it fails now the sweeper does it.
func (s *Store) wipeAfter(ctx context.Context, failure error) error {
	if failure != nil {
		return failure
	}
	if err := s.wipe(ctx); err != nil {
		s.log.Warn().Err(err).Msg("erased rows stay in the catalog's free space until the next sweep")
	}
	return nil
}

// wipe clears erased bytes from the intents and the catalog's files.
func (s *Store) wipe(ctx context.Context) error {
	asked, err := s.db.Read(ctx).Note(wipeNote)
	if asked == nil || err != nil {
		return err
	}
	if err := s.backend.Flush(ctx); err != nil {
		return err
	}
	if err := s.db.Wipe(ctx); err != nil {
		return err
	}
	return s.write(ctx, &op{effect: frees, run: func(b *batch) error {
		if latest, err := b.tx.Note(wipeNote); !slices.Equal(latest, asked) || err != nil {
			return err
		}
		return b.tx.SetNote(wipeNote, nil)
	}})
}

// resumeErasures finishes the erasures that have begun.
func (s *Store) resumeErasures(ctx context.Context) error {
	q := s.db.Read(ctx)
	scopes, err := q.ErasingScopes(pageSize)
	if err = forAll(scopes, err, func(row *catalog.Scope) error { return s.eraseScope(ctx, row.Scope) }); err != nil {
		return err
	}
	tenants, err := q.ErasingTenants(pageSize)
	if err = forAll(tenants, err, func(row *catalog.Tenant) error { return s.eraseTenant(ctx, row.ID) }); err != nil {
		return err
	}
	return s.wipe(ctx)
}
