package bucket

import (
	"math"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/tenant"
)

// tenantAccount and account are a tenant's and a scope's rows as a batch has
// changed them. Their keys are 0 until they own something, so that a refused
// write leaves no row.
type tenantAccount struct {
	catalog.Tenant
	stored catalog.Tenant
}

type account struct {
	catalog.Scope
	stored catalog.Scope
	tenant *tenantAccount
}

func (a *account) scope() tenant.Scope { return a.Owner.Scope }

func (b *batch) tenantAccount(id tenant.ID) (*tenantAccount, error) {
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
	b.tenants[id] = &tenantAccount{*row, *row}
	return b.tenants[id], nil
}

func (b *batch) account(scope tenant.Scope) (*account, error) {
	if a := b.accounts[scope]; a != nil {
		return a, nil
	}
	t, err := b.tenantAccount(scope.Tenant)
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
	b.accounts[scope] = &account{*row, *row, t}
	return b.accounts[scope], nil
}

// openAccount is account for a write that stores something.
func (b *batch) openAccount(scope tenant.Scope) (*account, error) {
	a, err := b.account(scope)
	if err == nil && (a.Erasing || a.tenant.Erasing) {
		return nil, errErasing()
	}
	return a, err
}

func errErasing() error {
	return refuse(ErrLocked, "This user or tenant is being erased. Try again when that has finished.")
}

func (b *batch) enrolTenant(t *tenantAccount) error {
	if t.Key != 0 {
		return nil
	}
	err := b.tx.AddTenant(&t.Tenant)
	t.stored.Key = t.Key
	return err
}

// enrol gives an account its rows.
func (b *batch) enrol(a *account) error {
	if a.ScopeKey != 0 {
		return nil
	}
	if err := b.enrolTenant(a.tenant); err != nil {
		return err
	}
	a.TenantKey = a.tenant.Key
	err := b.tx.AddScope(&a.Scope)
	a.stored.Owner = a.Owner
	return err
}

func (a *account) charge(bytes, files int64) {
	a.Bytes, a.Files = a.Bytes+bytes, a.Files+files
	a.tenant.Bytes, a.tenant.Files = a.tenant.Bytes+bytes, a.tenant.Files+files
}

func (b *batch) saveAccounts() error {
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

// standing is what a user and their tenant hold, and may hold.
type standing struct {
	user, tenant catalog.Usage
	settings     *tenant.Settings
}

func (a *account) standing(settings *tenant.Settings) standing {
	return standing{a.Usage, a.tenant.Usage, settings}
}

// afford refuses more bytes and files than the quotas leave. What adds nothing
// passes, even over a quota that was lowered.
func (st standing) afford(bytes, files int64) error {
	for _, q := range [...]struct {
		whose, unit       string
		used, more, quota int64
	}{
		{"user", "bytes", st.user.Bytes, bytes, st.settings.MaxUserBytes},
		{"user", "files", st.user.Files, files, st.settings.MaxUserFiles},
		{"tenant", "bytes", st.tenant.Bytes, bytes, st.settings.MaxBytes},
		{"tenant", "files", st.tenant.Files, files, st.settings.MaxFiles},
	} {
		if q.quota > 0 && q.more > 0 && q.more > q.quota-q.used {
			return refuse(ErrQuota, "This would exceed the %s's quota of %d %s. Delete files, or have the quota raised.", q.whose, q.quota, q.unit)
		}
	}
	return nil
}

func hasQuota(s *tenant.Settings) bool {
	return s.MaxBytes > 0 || s.MaxFiles > 0 || s.MaxUserBytes > 0 || s.MaxUserFiles > 0
}

// tightest returns the least of the limits, where 0 or less is none.
func tightest(limits ...int64) int64 {
	least := int64(math.MaxInt64)
	for _, limit := range limits {
		if limit > 0 {
			least = min(least, limit)
		}
	}
	return least
}
