package transfer

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// RestoreOptions are described where package bucket exports them.
type RestoreOptions struct {
	Tenant, User tenant.ID
	Prefix       string
	ID           uuid.UUID
	DeletedSince time.Time
	DryRun       bool
	Progress     func(Item, RestoreReport)
}

// Item is what became of one file or document.
type Item struct {
	Scope, ID, Name string
	Present         bool
	Skipped         string
}

// RestoreReport counts the items.
type RestoreReport struct{ Restored, Bytes, Present, Skipped, Failed, Settings int64 }

// wholeScopes reports whether every file of a chosen user is wanted.
func (o RestoreOptions) wholeScopes() bool { return o.Prefix == "" && o.ID == uuid.Nil }

// Restore puts back what dst lacks of a backup, whose rows are in q.
func Restore(ctx context.Context, backup *maintain.Store, q catalog.Queries, dst *maintain.Store, opts RestoreOptions) (RestoreReport, error) {
	if err := dst.Commits.Writable(); err != nil && !opts.DryRun {
		return RestoreReport{}, err
	}
	r := &restoring{copying: copying{newTransfer(ctx, dst, Options{}), backup}, rows: q, want: opts}
	report, err := r.wait(walk.Each(walk.Tenants(q), r.restoreTenant))
	r.totals.Failed = report.Failed
	return r.totals, err
}

type restoring struct {
	copying
	rows catalog.Queries // of the backup
	want RestoreOptions

	noting sync.Mutex
	totals RestoreReport
}

// verdict is what the store's present state means for one item. The zero verdict
// lets it come back.
type verdict struct {
	present bool
	skipped string
}

func (v verdict) comes() bool { return v == verdict{} }

func (r *restoring) note(scope tenant.Scope, id, name string, size int64, v verdict) {
	r.noting.Lock()
	defer r.noting.Unlock()
	switch {
	case v.present:
		r.totals.Present++
	case v.skipped != "":
		r.totals.Skipped++
	default:
		r.totals.Restored++
		r.totals.Bytes += size
	}
	if r.want.Progress != nil {
		r.want.Progress(Item{scope.String(), id, name, v.present, v.skipped}, r.totals)
	}
}

func (r *restoring) restoreTenant(t *catalog.Tenant) error {
	if !r.want.Tenant.IsZero() && t.ID != r.want.Tenant {
		return nil
	}
	if r.want.User.IsZero() && r.want.wholeScopes() {
		if err := r.restoreSettings(t.ID); err != nil {
			return err
		}
	}
	return walk.Each(walk.Scopes(r.rows, t.ID), func(row *catalog.Scope) error {
		if !r.want.User.IsZero() && row.Scope.User != r.want.User {
			return nil
		}
		return r.restoreScope(row)
	})
}

// restoreSettings brings keys back only with the whole record, since a record that
// lacks one of them may have revoked it.
func (r *restoring) restoreSettings(t tenant.ID) error {
	name := record.TenantName(t)
	saved, err := walk.Record(r.ctx, r.src.Tree, r.rows, name, record.ParseTenant)
	if err != nil || saved.ID.IsZero() {
		return err
	}
	merged := func(q catalog.Queries) (*record.Tenant, error) {
		own, err := walk.Record(r.ctx, r.dst.Tree, q, name, record.ParseTenant)
		switch {
		case err != nil:
			return nil, err
		case own.ID.IsZero():
			own = saved
		case own.Settings == nil && saved.Settings != nil:
			own.Settings = saved.Settings
		default:
			return nil, nil
		}
		own.ID = t
		return own, nil
	}
	result, err := merged(r.dst.Catalog.Read(r.ctx))
	if result == nil {
		return err
	}
	r.noting.Lock()
	r.totals.Settings++
	r.noting.Unlock()
	if r.want.DryRun {
		return nil
	}
	if result.Format() > 1 {
		if err := r.dst.Commits.RaiseFormat(r.ctx); err != nil {
			return err
		}
	}
	if err := r.restoreSigning(); err != nil {
		return err
	}
	return r.dst.Commits.Do(r.ctx, t, commit.Changes, func(b *commit.Batch) error {
		if _, err := b.OpenTenantAccount(t); err != nil {
			return err
		}
		if result, err = merged(b.Queries); result == nil {
			return err
		}
		return b.SetRecord(t, name, result.Encode())
	})
}

// restoreSigning gives a store that has no signing keys the backup's, without which
// the S3 keys that come back would have other secrets.
func (r *restoring) restoreSigning() error {
	saved, err := walk.Record(r.ctx, r.src.Tree, r.rows, record.SigningName, record.ParseSigning)
	if err != nil || len(saved.Keys) == 0 {
		return err
	}
	return r.dst.Commits.Do(r.ctx, tenant.ID{}, commit.Changes, func(b *commit.Batch) error {
		own, err := walk.Record(r.ctx, r.dst.Tree, b.Queries, record.SigningName, record.ParseSigning)
		if err != nil || len(own.Keys) > 0 {
			return err
		}
		return b.SetRecord(tenant.ID{}, record.SigningName, saved.Encode())
	})
}

func (r *restoring) restoreScope(row *catalog.Scope) error {
	if r.want.wholeScopes() && !r.want.DryRun {
		if err := r.restoreScopeRecord(row.Scope); err != nil {
			return err
		}
	}
	files := walk.AllFiles(r.rows, row.Owner)
	if r.want.ID != uuid.Nil {
		files = func(yield func(*catalog.File, error) bool) {
			if f, err := r.rows.AnyFile(row.Scope, r.want.ID); f != nil || err != nil {
				yield(f, err)
			}
		}
	}
	err := walk.Each(files, func(f *catalog.File) error { return r.consider(row.Owner, &f.File) })
	if err != nil || !r.want.wholeScopes() {
		return err
	}
	return walk.Each(walk.Documents(r.rows, row.Scope), func(d *record.Document) error {
		return r.start(d.SidecarName(), func() (outcome, error) {
			v, err := r.restoreDocument(d)
			if err == nil {
				r.note(d.Scope(), d.ID.String(), d.Title, d.Size, v)
			}
			return outcome{}, err
		})
	})
}

func (r *restoring) restoreScopeRecord(scope tenant.Scope) error {
	name := record.ScopeName(scope)
	saved, err := r.rows.Note(name)
	if saved == nil || err != nil {
		return err
	}
	if err := r.dst.Commits.RaiseFormat(r.ctx); err != nil {
		return err
	}
	return r.dst.Commits.Do(r.ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) error {
		if _, err := b.OpenAccount(scope); err != nil {
			return err
		}
		if own, err := b.Note(name); own != nil || err != nil {
			return err
		}
		return b.SetScopeRecord(scope, saved)
	})
}

// judgeDocument lets a document come back beside a twin only if the backup has both.
func (r *restoring) judgeDocument(q catalog.Queries, d *record.Document) (verdict, error) {
	if own, err := q.Document(d.Scope(), d.ID); own != nil || err != nil {
		return verdict{present: true}, err
	}
	row, err := q.Scope(d.Scope())
	sum, known := d.Sum()
	if row == nil || !known {
		return verdict{}, err
	}
	twin, err := q.DocumentWith(row.Owner, sum)
	if twin == nil {
		return verdict{}, err
	}
	if saved, err := r.rows.Document(d.Scope(), twin.ID); saved != nil || err != nil {
		return verdict{}, err
	}
	return verdict{skipped: "its content has been ingested again, as the document " + twin.ID.String()}, nil
}

func (r *restoring) restoreDocument(d *record.Document) (verdict, error) {
	v, err := r.judgeDocument(r.dst.Catalog.Read(r.ctx), d)
	if !v.comes() || r.want.DryRun || err != nil {
		return v, err
	}
	var body *storage.Body
	if ref, stored := storage.DocumentRef(d); stored {
		sum, _ := d.Sum()
		if body, err = r.fetch(ref, d.Damaged, d.Size, sum); err != nil {
			return v, err
		}
		defer r.dst.Intake.Release(body)
	}
	err = r.commit(d.Scope(), body, record.Shared, func(b *commit.Batch) (err error) {
		if v, err = r.judgeDocument(b.Queries, d); !v.comes() || err != nil {
			return err
		}
		return b.SaveDocument(nil, d, body)
	})
	return v, err
}

// fetch takes a content of the backup in at the store.
func (r *restoring) fetch(ref storage.Ref, damaged bool, size int64, sum record.Sum) (*storage.Body, error) {
	content, err := r.src.Reader.OpenRef(r.ctx, ref, damaged)
	if err != nil {
		return nil, itemError{err}
	}
	defer content.Close()
	return r.receive(content, size, sum)
}

// commit runs a write that stores body, unless that is nil.
func (r *restoring) commit(scope tenant.Scope, body *storage.Body, kind record.Kind, run func(*commit.Batch) error) error {
	if body != nil {
		return r.dst.Commits.Store(r.ctx, scope, body, kind, func(b *commit.Batch, _ *commit.Account) error { return run(b) })
	}
	return r.dst.Commits.Do(r.ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) error {
		if _, err := b.OpenAccount(scope); err != nil {
			return err
		}
		return run(b)
	})
}
