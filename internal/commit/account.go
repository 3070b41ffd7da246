package commit

import (
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// TenantAccount is a tenant's row as a batch has changed it. Its key is 0 until
// it owns something, so that a refused write leaves no row.
type TenantAccount struct {
	catalog.Tenant
	stored catalog.Tenant
}

// Account is the same for a scope.
type Account struct {
	catalog.Scope
	Tenant *TenantAccount
	stored catalog.Scope
}

// TenantAccount returns a tenant's account.
func (b *Batch) TenantAccount(id tenant.ID) (*TenantAccount, error) {
	if t := b.tenants[id]; t != nil {
		return t, nil
	}
	row, err := b.tx.Tenant(id)
	if err != nil {
		return nil, err
	}
	if row == nil {
		row = &catalog.Tenant{ID: id}
	}
	b.tenants[id] = &TenantAccount{*row, *row}
	return b.tenants[id], nil
}

// Account returns a scope's account.
func (b *Batch) Account(scope tenant.Scope) (*Account, error) {
	if a := b.accounts[scope]; a != nil {
		return a, nil
	}
	t, err := b.TenantAccount(scope.Tenant)
	if err != nil {
		return nil, err
	}
	row, err := b.tx.Scope(scope)
	if err != nil {
		return nil, err
	}
	if row == nil {
		row = &catalog.Scope{Owner: catalog.Owner{TenantKey: t.Key, Scope: scope}}
	}
	b.accounts[scope] = &Account{*row, t, *row}
	return b.accounts[scope], nil
}

// OpenAccount is Account for a write that stores something.
func (b *Batch) OpenAccount(scope tenant.Scope) (*Account, error) {
	a, err := b.Account(scope)
	if err == nil && (a.Erasing || a.Tenant.Erasing) {
		return nil, errErasing()
	}
	return a, err
}

// OpenTenantAccount is TenantAccount for a write that stores something.
func (b *Batch) OpenTenantAccount(id tenant.ID) (*TenantAccount, error) {
	t, err := b.TenantAccount(id)
	if err == nil && t.Erasing {
		return nil, errErasing()
	}
	return t, err
}

func errErasing() error {
	return fail.Refuse(fail.ErrLocked, "This user or tenant is being erased. Try again when that has finished.")
}

func (b *Batch) enrolTenant(t *TenantAccount) error {
	if t.Key != 0 {
		return nil
	}
	err := b.tx.AddTenant(&t.Tenant)
	t.stored.Key = t.Key
	return err
}

// enrol gives an account its rows.
func (b *Batch) enrol(a *Account) error {
	if a.ScopeKey != 0 {
		return nil
	}
	if err := b.enrolTenant(a.Tenant); err != nil {
		return err
	}
	a.TenantKey = a.Tenant.Key
	err := b.tx.AddScope(&a.Scope)
	a.stored.Owner = a.Owner
	return err
}

func (a *Account) charge(bytes, files int64) {
	a.Bytes, a.Files = a.Bytes+bytes, a.Files+files
	a.Tenant.Bytes, a.Tenant.Files = a.Tenant.Bytes+bytes, a.Tenant.Files+files
}

// chargeFile counts f, which may be nil, once more or once less.
func (a *Account) chargeFile(f *record.File, times int64) {
	switch {
	case f == nil:
	case f.Kept == nil:
		a.charge(times*f.Size, times)
	default:
		for _, u := range []*catalog.Usage{&a.Usage, &a.Tenant.Usage} {
			u.KeptBytes, u.KeptFiles = u.KeptBytes+times*f.Size, u.KeptFiles+times
		}
	}
}

func (b *Batch) saveAccounts() error {
	for _, a := range b.accounts {
		if a.Scope != a.stored {
			if err := b.tx.SaveScope(&a.Scope); err != nil {
				return err
			}
		}
	}
	for _, t := range b.tenants {
		if t.Tenant != t.stored {
			if err := b.tx.SaveTenant(&t.Tenant); err != nil {
				return err
			}
		}
	}
	return nil
}

// OutdateLookup has a scope's lookup.json written again.
func (b *Batch) OutdateLookup(a *Account) {
	a.Version++
	b.MakeFolder(a.Owner.Scope.Folder())
}

// NoteLookup records that a scope's lookup.json was written from the row written.
func (b *Batch) NoteLookup(written *catalog.Scope) error {
	a, err := b.Account(written.Scope)
	switch {
	case err != nil || a.ScopeKey == 0:
	case a.ScopeKey != written.ScopeKey: // erased and begun anew, so the file is the old user's
		a.Version++
	default:
		a.Indexed = written.Version
		b.change(storage.Change{Op: storage.Indexed, Name: record.LookupName(written.Scope), Scope: a.ScopeKey})
	}
	return err
}
