package commit

import (
	"crypto/rand"

	"github.com/cubby/cubby/internal/storage"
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

// DropScope removes the row and the folder of a scope that owns nothing. A tenant
// that is left without users, settings and keys loses its row too.
func (b *Batch) DropScope(a *Account) error {
	scope, t := a.Owner.Scope, a.Tenant
	delete(b.accounts, scope)
	if err := b.removeFolder(scope.Folder()); err != nil {
		return err
	}
	if err := b.tx.SetNote(record.ScopeName(scope), nil); err != nil {
		return err
	}
	if err := b.tx.DeleteScope(a.Owner); err != nil {
		return err
	}
	scopes, err := b.Scopes(t.ID, tenant.ID{}, 1)
	if len(scopes) > 0 || t.Erasing || err != nil {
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
	if err := b.removeFolder(t.ID.Folder()); err != nil {
		return err
	}
	return b.forgetTenant(t)
}

// RemoveTree removes a folder of a tenant that is being erased, and has no scopes left.
func (b *Batch) RemoveTree(folder string) {
	b.change(storage.Change{Op: storage.RemoveTree, Name: folder})
}

// removeFolder removes a folder and what the quarantine has from it.
func (b *Batch) removeFolder(folder string) error {
	b.change(
		storage.Change{Op: storage.RemoveTree, Name: folder},
		storage.Change{Op: storage.RemoveTree, Name: record.Quarantine + "/" + folder},
	)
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
