package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// builtNote is set once the catalog holds all that the stored files do.
const builtNote = "built"

// ReindexOptions qualify [Store.Reindex].
type ReindexOptions struct {
	// Tenant, if set, is the only one to reindex.
	Tenant tenant.ID
	// Progress, if set, is called now and then with the totals so far.
	Progress func(ReindexReport)
}

// ReindexReport counts files and documents.
type ReindexReport struct {
	// Read is how many sidecars were read, and Changed how many of them the
	// catalog lacked or had otherwise.
	Read    int64 `json:"read"`
	Changed int64 `json:"changed"`
	// Dropped is how many had left the directory.
	Dropped int64 `json:"dropped"`
	// Skipped is how many sidecars were unreadable. The log names each.
	Skipped int64 `json:"skipped"`
}

// Reindex makes the catalog say what the data directory does, such as after a
// tenant's folder was restored from a backup. It destroys no bytes, and other
// processes may go on serving.
func (s *Store) Reindex(ctx context.Context, opts ReindexOptions) (ReindexReport, error) {
	if err := s.writable(); err != nil {
		return ReindexReport{}, err
	}
	if s.clustered() { // its sidecars trail the catalog, so believing them would undo writes
		return ReindexReport{}, refuse(ErrInvalid, "A cluster's catalog is rebuilt by starting a node on an empty database.")
	}
	// Replaying older commits over restored files would mix the two.
	if err := s.backend.Flush(ctx); err != nil {
		return ReindexReport{}, explain(err)
	}
	r := &reindexing{s: s, ReindexOptions: opts, live: true}
	err := r.run(ctx)
	return r.report, explain(err)
}

// ensureBuilt fills a new catalog from the stored files. Until it has, every
// process that starts waits here, so nothing else writes.
func (s *Store) ensureBuilt(ctx context.Context) error {
	built := func() (bool, error) {
		note, err := s.db.Read(ctx).Note(builtNote)
		return note != nil, err
	}
	if done, err := built(); done || err != nil {
		return err
	}
	return s.exclusively(ctx, "rebuild", func(ctx context.Context) error {
		if done, err := built(); done || err != nil {
			return err
		}
		var told time.Time
		r := &reindexing{s: s, ReindexOptions: ReindexOptions{Progress: func(so ReindexReport) {
			if time.Since(told) > 2*time.Second {
				told = time.Now()
				s.log.Info().Int64("files", so.Read).Msg("rebuilding the catalog from the sidecars")
			}
		}}}
		if err := r.run(ctx); err != nil {
			return err
		}
		if r.report != (ReindexReport{}) {
			s.log.Info().Int64("files", r.report.Read).Int64("skipped", r.report.Skipped).Msg("rebuilt the catalog")
		}
		return s.write(ctx, &op{effect: frees, run: func(b *batch) error { return b.tx.SetNote(builtNote, []byte{1}) }})
	})
}

type reindexing struct {
	s *Store
	ReindexOptions
	// live is set if others may be writing. What was read outside the writer's
	// turn is then read again within it before it changes a row.
	live    bool
	report  ReindexReport
	pending []func(*batch) error
}

func (r *reindexing) run(ctx context.Context) error {
	if r.Tenant.IsZero() {
		if err := indexRecord(ctx, r, tenant.ID{}, record.SigningName, record.ParseSigning); err != nil {
			return err
		}
	}
	// Rows go first, since one that has no file may hold another's place.
	q := r.s.db.Read(ctx)
	err := each(tenantRows(q), func(t *catalog.Tenant) error {
		if !r.Tenant.IsZero() && r.Tenant != t.ID {
			return nil
		}
		return each(scopeRows(q, t.ID), func(row *catalog.Scope) error { return r.dropMissing(ctx, row.Owner) })
	})
	if err != nil {
		return err
	}
	return r.s.walkTenants(ctx, r.Tenant, func(t tenant.ID) error {
		if err := indexRecord(ctx, r, t, record.TenantName(t), record.ParseTenant); err != nil {
			return err
		}
		return r.s.walkScopes(ctx, t, func(scope tenant.Scope) error { return r.indexScope(ctx, scope) })
	})
}

// queue adds work to a commit, which it makes when there is enough.
func (r *reindexing) queue(ctx context.Context, t tenant.ID, work func(*batch) error) error {
	if r.pending = append(r.pending, work); len(r.pending) < pageSize {
		return nil
	}
	return r.flush(ctx, t)
}

func (r *reindexing) flush(ctx context.Context, t tenant.ID) error {
	pending := r.pending
	if r.pending = nil; len(pending) == 0 {
		return nil
	}
	err := r.s.write(ctx, &op{tenant: t, effect: changes, alone: true, run: func(b *batch) error {
		return forAll(pending, nil, func(work func(*batch) error) error { return work(b) })
	}})
	if r.Progress != nil && r.report.Read > 0 {
		r.Progress(r.report)
	}
	return err
}

// skip lets a record that is gone or unreadable pass, and returns other errors.
func (r *reindexing) skip(name string, err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if errors.Is(explain(err), ErrUnavailable) || errors.Is(err, context.Canceled) {
		return err
	}
	r.report.Skipped++
	r.s.log.Warn().Err(err).Str("name", name).Msg("skipped an unreadable record")
	return nil
}

// indexRecord copies a tenant's or the signing keys' file into the catalog.
func indexRecord[T any](ctx context.Context, r *reindexing, t tenant.ID, name string, parse func([]byte) (*T, error)) error {
	if _, err := r.s.backend.ReadFile(ctx, name); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	r.pending = append(r.pending, func(b *batch) error {
		data, err := r.s.backend.ReadFile(ctx, name)
		if err == nil {
			_, err = parse(data)
		}
		if err != nil {
			return r.skip(name, err)
		}
		return b.indexRecord(t, name, data)
	})
	return r.flush(ctx, t)
}

func (b *batch) indexRecord(t tenant.ID, name string, data []byte) error {
	if !t.IsZero() {
		account, err := b.tenantAccount(t)
		if err == nil {
			err = b.enrolTenant(account)
		}
		if err != nil {
			return err
		}
	}
	return b.tx.SetNote(name, data)
}

func (r *reindexing) indexScope(ctx context.Context, scope tenant.Scope) error {
	s := r.s
	err := s.walk(ctx, scope.Folder(), func(name string, _ bool) error {
		id, ok := sidecarID(name)
		if !ok {
			return nil
		}
		f, err := s.readSidecar(ctx, scope, id)
		if err != nil {
			return r.skip(scope.Folder()+"/"+name, err)
		}
		r.report.Read++
		return r.queue(ctx, scope.Tenant, func(b *batch) error { return r.indexFile(b, f) })
	})
	if err != nil {
		return err
	}
	folder := scope.Folder() + "/" + record.Documents
	err = s.walk(ctx, folder, func(name string, _ bool) error {
		if !strings.HasSuffix(name, record.DocumentSuffix) {
			return nil
		}
		d, err := s.readDocument(ctx, scope, folder+"/"+name)
		if err != nil {
			return r.skip(folder+"/"+name, err)
		}
		r.report.Read++
		return r.queue(ctx, scope.Tenant, func(b *batch) error { return r.indexDocument(b, d) })
	})
	if err != nil {
		return err
	}
	r.pending = append(r.pending, func(b *batch) error {
		a, err := b.account(scope)
		if err == nil && a.ScopeKey != 0 {
			a.Version++ // lookup.json came with the folder, from who knows when
		}
		return err
	})
	return r.flush(ctx, scope.Tenant)
}

func (r *reindexing) indexFile(b *batch, f *record.File) error {
	e, err := b.file(f.Scope, f.ID)
	if err != nil || e.row != nil && e.row.Matches(f) {
		return err
	}
	if r.live {
		name := record.SidecarName(f.Scope, f.ID)
		if f, err = r.s.readSidecar(b.ctx, f.Scope, f.ID); err != nil || e.row != nil && e.row.Matches(f) {
			return r.skip(name, err)
		}
	}
	r.report.Changed++
	return b.index(e, f)
}

// index makes the catalog say what a sidecar does, and leaves storage alone.
func (b *batch) index(e *entry, f *record.File) error {
	e.before = f
	return b.place(e, f)
}

// place is save for a record from elsewhere, which is never undone. A scope has
// one deduplicated file for each content, so a second is demoted.
func (b *batch) place(e *entry, f *record.File) error {
	if f != nil && f.Kind == record.Unique {
		first, err := b.tx.UniqueFile(f.Scope, f.Sum)
		if err != nil {
			return err
		}
		if first != nil && first.ID != f.ID {
			f = demoted(f)
		}
	}
	e.fallback = f
	return b.save(e, f)
}

func demoted(unique *record.File) *record.File {
	f := *unique
	f.Kind = record.Shared
	return &f
}

func (r *reindexing) indexDocument(b *batch, d *record.Document) error {
	old, err := b.tx.Document(d.Scope(), d.ID)
	if err != nil || old != nil && old.Equal(d) {
		return err
	}
	if r.live {
		name := d.SidecarName()
		if d, err = r.s.readDocument(b.ctx, d.Scope(), name); err != nil || old != nil && old.Equal(d) {
			return r.skip(name, err)
		}
	}
	r.report.Changed++
	_, err = b.indexDocument(old, d)
	return err
}

// dropMissing forgets the files and documents that have left a scope's folder.
// Where only the sidecar has, the row restores it.
func (r *reindexing) dropMissing(ctx context.Context, o catalog.Owner) error {
	s, q, t := r.s, r.s.db.Read(ctx), o.Scope.Tenant
	ifMissing := func(sidecar string, work func(*batch) error) error {
		if there, err := s.present(ctx, sidecar); there || err != nil {
			return err
		}
		return r.queue(ctx, t, func(b *batch) error {
			if there, err := s.present(ctx, sidecar); there || err != nil {
				return err
			}
			return work(b)
		})
	}
	err := each(fileRows(q, o), func(row *catalog.File) error {
		return ifMissing(record.SidecarName(o.Scope, row.ID), func(b *batch) error { return r.dropFile(b, row) })
	})
	if err == nil {
		err = each(documentRows(q, o.Scope), func(d *record.Document) error {
			return ifMissing(d.SidecarName(), func(b *batch) error { return r.dropDocument(b, d) })
		})
	}
	if err != nil {
		return fmt.Errorf("%s: %w", o.Scope.Folder(), err)
	}
	return r.flush(ctx, t)
}

func (r *reindexing) dropFile(b *batch, row *catalog.File) error {
	e, err := b.file(row.Scope, row.ID)
	if err != nil || e.now == nil {
		return err
	}
	if e.rewrite, err = r.s.present(b.ctx, record.ContentName(row.Scope, row.ID)); e.rewrite || err != nil {
		return err
	}
	r.report.Dropped++
	return b.index(e, nil)
}

func (r *reindexing) dropDocument(b *batch, listed *record.Document) error {
	d, err := b.tx.Document(listed.Scope(), listed.ID)
	if d == nil || err != nil {
		return err
	}
	if d.StoredPath != "" {
		if there, err := r.s.present(b.ctx, d.ContentName()); err != nil {
			return err
		} else if there {
			return b.saveDocument(d, d, nil)
		}
	}
	r.report.Dropped++
	_, err = b.indexDocument(d, nil)
	return err
}
