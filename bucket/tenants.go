package bucket

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain/erase"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// Usage counts files and documents, each at its own size, shared or not.
type Usage struct {
	Bytes, Files int64
	// KeptBytes and KeptFiles are in the trash. The bytes count toward quotas too.
	KeptBytes, KeptFiles int64
}

// TenantInfo describes a tenant.
type TenantInfo struct {
	ID       tenant.ID
	Settings tenant.Settings
	// Custom is false while the store's defaults apply.
	Custom bool
	Usage  Usage
}

// tenantRecord returns a record that must not be changed. It is nil for a tenant
// that has none.
func (s *Store) tenantRecord(ctx context.Context, t tenant.ID) (*record.Tenant, error) {
	if err := checkTenant(t); err != nil {
		return nil, err
	}
	r, err := s.backend.Tenant(ctx, t)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if errors.Is(err, record.ErrInvalid) && s.db != nil {
		// Falling back to the defaults could lift a quota.
		if note, _ := s.db.Read(ctx).Note(record.TenantName(t)); note != nil {
			r, err = record.ParseTenant(note)
		}
	}
	return r, fail.Explain(err)
}

// changeTenant commits a change to a tenant's record.
func (s *Store) changeTenant(ctx context.Context, id tenant.ID, change func(*record.Tenant) error) error {
	return s.withTenant(ctx, id, func(b *commit.Batch, _ *commit.TenantAccount, r *record.Tenant) error {
		if err := change(r); err != nil {
			return err
		}
		return b.SetRecord(id, record.TenantName(id), r.Encode())
	})
}

// withTenant commits a write that is given a copy of its tenant's record.
func (s *Store) withTenant(ctx context.Context, id tenant.ID, run tenantWrite) error {
	if err := checkTenant(id); err != nil {
		return err
	}
	return s.commits.Do(ctx, id, commit.Changes, func(b *commit.Batch) error {
		a, err := b.OpenTenantAccount(id)
		if err != nil {
			return err
		}
		r, err := walk.Record(ctx, s.parts.Tree, b.Queries, record.TenantName(id), record.ParseTenant)
		if err != nil {
			return err
		}
		r.ID = id
		return run(b, a, r)
	})
}

type tenantWrite func(*commit.Batch, *commit.TenantAccount, *record.Tenant) error

// DefaultSettings returns the settings of tenants that have none of their own.
func (s *Store) DefaultSettings() tenant.Settings { return cloneSettings(s.opts.Defaults) }

func cloneSettings(settings tenant.Settings) tenant.Settings {
	settings.AllowedTypes = slices.Clone(settings.AllowedTypes)
	return settings
}

// Settings returns the settings in force for a tenant.
func (s *Store) Settings(ctx context.Context, t tenant.ID) (tenant.Settings, error) {
	info, err := s.describeTenant(ctx, &catalog.Tenant{ID: t})
	return info.Settings, err
}

// SetSettings gives a tenant its own settings. What it already holds stays,
// even over a new quota.
func (s *Store) SetSettings(ctx context.Context, t tenant.ID, settings tenant.Settings) error {
	if err := settings.Validate(); err != nil {
		return fail.Refuse(ErrInvalid, "%v.", err)
	}
	if (&record.Tenant{Settings: &settings}).Format() > 1 {
		if err := s.commits.RaiseFormat(ctx); err != nil {
			return err
		}
	}
	return s.changeTenant(ctx, t, func(r *record.Tenant) error {
		r.Settings = &settings
		return nil
	})
}

func (s *Store) describeTenant(ctx context.Context, row *catalog.Tenant) (TenantInfo, error) {
	r, err := s.tenantRecord(ctx, row.ID)
	if err != nil {
		return TenantInfo{}, err
	}
	if r == nil || r.Settings == nil {
		return TenantInfo{row.ID, s.DefaultSettings(), false, Usage(row.Usage)}, nil
	}
	return TenantInfo{row.ID, cloneSettings(*r.Settings), true, Usage(row.Usage)}, nil
}

// Tenant describes a tenant. Tenants need no registering, so every id has an answer.
func (s *Store) Tenant(ctx context.Context, t tenant.ID) (TenantInfo, error) {
	_, whole, err := s.Usage(ctx, tenant.Scope{Tenant: t, User: t})
	if err != nil {
		return TenantInfo{}, err
	}
	return s.describeTenant(ctx, &catalog.Tenant{ID: t, Usage: catalog.Usage(whole)})
}

// Tenants yields, by id, the tenants that have stored anything or have settings
// or keys. An error is the last thing yielded.
func (s *Store) Tenants(ctx context.Context) iter.Seq2[TenantInfo, error] {
	return viewed(func() (catalog.Queries, error) { return s.read(ctx, tenant.ID{}) }, walk.Tenants,
		func(row *catalog.Tenant) (TenantInfo, error) { return s.describeTenant(ctx, row) })
}

// Usage returns what a user holds, and what their whole tenant does.
func (s *Store) Usage(ctx context.Context, scope tenant.Scope) (user, wholeTenant Usage, err error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return Usage{}, Usage{}, err
	}
	row, whole, err := readUsage(q, scope)
	return Usage(row.Usage), Usage(whole), fail.Explain(err)
}

// EraseUser removes every file, document, upload, job, event and S3 key of a user. Until it
// has finished, the user cannot store more. If it is cut short, by ctx or by a crash,
// it finishes in the background.
func (s *Store) EraseUser(ctx context.Context, scope tenant.Scope) error {
	if err := checkScope(scope); err != nil {
		return err
	}
	if err := s.revokeS3KeysOf(ctx, scope); err != nil {
		return err
	}
	defer s.thumbnails.forget(scope.Tenant, scope.User)
	return erase.User(ctx, s.parts, scope)
}

// EraseTenant erases each of a tenant's users as [Store.EraseUser] does, and
// then its settings and keys.
func (s *Store) EraseTenant(ctx context.Context, id tenant.ID) error {
	if err := checkTenant(id); err != nil {
		return err
	}
	defer s.thumbnails.forget(id, tenant.ID{})
	return erase.Tenant(ctx, s.parts, id)
}
