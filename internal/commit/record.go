package commit

import (
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// A record is a small JSON file, such as a tenant's settings, of which the
// catalog has a copy. A flag is in the catalog alone.

// SetFlag stores a flag, or removes it if data is nil.
func (b *Batch) SetFlag(name string, data []byte) error { return b.tx.SetNote(name, data) }

// SetRecord stores a record of a tenant, or of the store if t is zero. It removes
// it if data is nil.
func (b *Batch) SetRecord(t tenant.ID, name string, data []byte) error {
	change := storage.Change{Op: storage.Write, Name: name, Data: data}
	if data == nil {
		change.Op = storage.Remove
	}
	b.change(change)
	return b.IndexRecord(tenant.Scope{Tenant: t}, name, data)
}

// SetScopeRecord stores a scope's record. The scope then exists, though it is empty.
func (b *Batch) SetScopeRecord(scope tenant.Scope, data []byte) error {
	b.change(storage.Change{Op: storage.Write, Name: record.ScopeName(scope), Data: data})
	return b.IndexRecord(scope, record.ScopeName(scope), data)
}

// IndexRecord makes the catalog say what a stored record does. Its owner is a scope,
// or has only a tenant, or is zero.
func (b *Batch) IndexRecord(owner tenant.Scope, name string, data []byte) error {
	if err := b.enrolOwner(owner); err != nil {
		return err
	}
	if t := owner.Tenant; !t.IsZero() && name == record.TenantName(t) {
		if err := b.followRecord(t, data); err != nil {
			return err
		}
	}
	return b.tx.SetNote(name, data)
}

func (b *Batch) enrolOwner(owner tenant.Scope) error {
	if owner.Tenant.IsZero() {
		return nil
	}
	if owner.User.IsZero() {
		t, err := b.TenantAccount(owner.Tenant)
		if err != nil {
			return err
		}
		return b.enrolTenant(t)
	}
	a, err := b.Account(owner)
	if err != nil {
		return err
	}
	a.Version++ // every user's folder has a lookup.json
	return b.enrol(a)
}

// SetAside moves a stored file, if it exists, to the quarantine.
func (b *Batch) SetAside(name string) { b.change(storage.Change{Op: storage.SetAside, Name: name}) }

// RestoreSidecar sets a sidecar aside, and writes its row's in its place.
func (b *Batch) RestoreSidecar(name string, data []byte) {
	b.change(storage.Change{Op: storage.SetAside, Name: name}, storage.Change{Op: storage.Write, Name: name, Data: data})
}

// TrimLog sets aside the bytes that follow a log's last committed line.
func (b *Batch) TrimLog(name string, size int64) {
	// An append first sets aside what it does not expect.
	nothing := []storage.Extent{{Offset: size, Body: new(storage.Body)}}
	b.change(storage.Change{Op: storage.Extend, Name: name, Extents: nothing, Size: size})
}

// MakeFolder makes a folder, where storage has folders.
func (b *Batch) MakeFolder(name string) { b.change(storage.Change{Op: storage.Mkdir, Name: name}) }
