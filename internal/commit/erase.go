package commit

import (
	"crypto/rand"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// WipeFlag is set while erased rows may linger in the catalog's free space.
const WipeFlag = "wipe"

// MarkErasing closes a scope to new data, until DropScope.
func (b *Batch) MarkErasing(scope tenant.Scope) error {
	a, err := b.Account(scope)
	if err != nil {
		return err
	}
	a.Erasing = true
	return b.enrol(a)
}

// MarkTenantErasing closes a tenant to new data, until DropTenant.
func (b *Batch) MarkTenantErasing(id tenant.ID) error {
	t, err := b.TenantAccount(id)
	if err != nil {
		return err
	}
	t.Erasing = true
	return b.enrolTenant(t)
}

// DropScope ends an erasure: it is RemoveScope, and has the scope's traces removed too.
func (b *Batch) DropScope(a *Account) error {
	if err := b.removeTraces(a.Owner.Scope.Folder()); err != nil {
		return err
	}
	if _, err := b.emit(a, &record.Event{Type: record.UserErased}); err != nil {
		return err
	}
	return b.RemoveScope(a)
}

// RemoveScope removes the row and the folder of a scope that owns nothing. A tenant
// that is left without users, settings, keys and a feed loses its row too.
func (b *Batch) RemoveScope(a *Account) error {
	scope, t := a.Owner.Scope, a.Tenant
	delete(b.accounts, scope)
	b.RemoveTree(scope.Folder())
	if err := b.tx.SetNote(record.ScopeName(scope), nil); err != nil {
		return err
	}
	if err := b.tx.DeleteScope(a.Owner); err != nil {
		return err
	}
	scopes, err := b.Scopes(t.ID, tenant.ID{}, 1)
	if len(scopes) > 0 || t.Erasing || t.Feed != (catalog.Feed{}) || err != nil {
		return err
	}
	if note, err := b.Note(record.TenantName(t.ID)); note != nil || err != nil {
		return err
	}
	return b.forgetTenant(t)
}

// DropTenant removes the row, settings, keys and folder of a tenant that has no scopes.
func (b *Batch) DropTenant(t *TenantAccount) error {
	if err := b.tx.SetNote(record.TenantName(t.ID), nil); err != nil {
		return err
	}
	b.RemoveTree(t.ID.Folder())
	if err := b.removeTraces(t.ID.Folder()); err != nil {
		return err
	}
	return b.forgetTenant(t)
}

// RemoveTree removes a folder in which no row has anything.
func (b *Batch) RemoveTree(folder string) {
	b.change(storage.Change{Op: storage.RemoveTree, Name: folder})
}

// removeTraces removes what the quarantine has from a folder, and asks for a wipe.
func (b *Batch) removeTraces(folder string) error {
	b.RemoveTree(record.Quarantine + "/" + folder)
	return b.SetFlag(WipeFlag, []byte(rand.Text()))
}

func (b *Batch) forgetTenant(t *TenantAccount) error {
	delete(b.tenants, t.ID)
	for scope := range b.accounts {
		if scope.Tenant == t.ID {
			delete(b.accounts, scope)
		}
	}
	return b.tx.DeleteTenant(&t.Tenant)
}
