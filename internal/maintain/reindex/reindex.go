// Package reindex makes the catalog say what the stored files do: for a new
// catalog, after a restore, and for a read-only directory. It destroys no bytes.
package reindex

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// builtNote is set once the catalog holds all that the stored files do.
const builtNote = "built"

// Options are bucket.ReindexOptions.
type Options struct {
	Tenant   tenant.ID
	Progress func(Report)
}

// Report is bucket.ReindexReport.
type Report struct{ Read, Changed, Dropped, Skipped int64 }

// Run reindexes a store that other processes may be serving.
func Run(ctx context.Context, s *maintain.Store, opts Options) (Report, error) {
	if err := s.Commits.Writable(); err != nil {
		return Report{}, err
	}
	if s.Tree.Replica() != nil { // its sidecars trail the catalog, so believing them would undo writes
		return Report{}, fail.Refuse(fail.ErrInvalid, "A cluster's catalog is rebuilt by starting a node on an empty database.")
	}
	// Replaying older commits over restored files would mix the two.
	if err := s.Tree.Flush(ctx); err != nil {
		return Report{}, fail.Explain(err)
	}
	r := &reindexing{s: s, Options: opts, live: true}
	err := r.run(ctx)
	return r.report, fail.Explain(err)
}

// EnsureBuilt fills a new catalog from the stored files. Until it has, every
// process that starts waits here, so nothing else writes.
func EnsureBuilt(ctx context.Context, s *maintain.Store) error {
	built := func() (bool, error) {
		note, err := s.Catalog.Read(ctx).Note(builtNote)
		return note != nil, err
	}
	if done, err := built(); done || err != nil {
		return err
	}
	return s.Exclusively(ctx, "rebuild", func(ctx context.Context) error {
		if done, err := built(); done || err != nil {
			return err
		}
		var told time.Time
		r := &reindexing{s: s, Options: Options{Progress: func(so Report) {
			if time.Since(told) > 2*time.Second {
				told = time.Now()
				s.Log.Info().Int64("files", so.Read).Msg("rebuilding the catalog from the sidecars")
			}
		}}}
		if err := r.run(ctx); err != nil {
			return err
		}
		if r.report != (Report{}) {
			s.Log.Info().Int64("files", r.report.Read).Int64("skipped", r.report.Skipped).Msg("rebuilt the catalog")
		}
		return s.Commits.Do(ctx, tenant.ID{}, commit.Frees, func(b *commit.Batch) error { return b.SetFlag(builtNote, []byte{1}) })
	})
}

type reindexing struct {
	s *maintain.Store
	Options
	// live is set if others may be writing. What was read outside the writer's
	// turn is then read again within it before it changes a row.
	live    bool
	report  Report
	pending []func(*commit.Batch) error
}

func (r *reindexing) run(ctx context.Context) error {
	ctx = commit.Quietly(ctx)
	if r.Tenant.IsZero() {
		if err := indexRecord(ctx, r, tenant.Scope{}, record.SigningName, record.ParseSigning); err != nil {
			return err
		}
	}
	// Rows go first, since one that has no file may hold another's place.
	q := r.s.Catalog.Read(ctx)
	err := walk.Each(walk.Tenants(q), func(t *catalog.Tenant) error {
		if !r.Tenant.IsZero() && r.Tenant != t.ID {
			return nil
		}
		return walk.Each(walk.Scopes(q, t.ID), func(row *catalog.Scope) error { return r.dropMissing(ctx, row.Owner) })
	})
	if err != nil {
		return err
	}
	return r.s.Tree.Tenants(ctx, r.Tenant, func(t tenant.ID) error {
		if err := indexRecord(ctx, r, tenant.Scope{Tenant: t}, record.TenantName(t), record.ParseTenant); err != nil {
			return err
		}
		return r.s.Tree.Scopes(ctx, t, func(scope tenant.Scope) error { return r.indexScope(ctx, scope) })
	})
}

// queue adds work to a commit, which it makes when there is enough.
func (r *reindexing) queue(ctx context.Context, t tenant.ID, work func(*commit.Batch) error) error {
	if r.pending = append(r.pending, work); len(r.pending) < walk.PageSize {
		return nil
	}
	return r.flush(ctx, t)
}

func (r *reindexing) flush(ctx context.Context, t tenant.ID) error {
	pending := r.pending
	if r.pending = nil; len(pending) == 0 {
		return nil
	}
	err := r.s.Commits.Submit(ctx, &commit.Write{Tenant: t, Effect: commit.Changes, Alone: true, Run: func(b *commit.Batch) error {
		return walk.All(pending, nil, func(work func(*commit.Batch) error) error { return work(b) })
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
	if errors.Is(fail.Explain(err), fail.ErrUnavailable) || errors.Is(err, context.Canceled) {
		return err
	}
	r.report.Skipped++
	r.s.Log.Warn().Err(err).Str("name", name).Msg("skipped an unreadable record")
	return nil
}

// indexRecord copies a scope's, a tenant's or the signing keys' file into the catalog.
func indexRecord[T any](ctx context.Context, r *reindexing, owner tenant.Scope, name string, parse func([]byte) (*T, error)) error {
	if _, err := r.s.Tree.ReadFile(ctx, name); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	r.pending = append(r.pending, func(b *commit.Batch) error {
		data, err := r.s.Tree.ReadFile(ctx, name)
		if err == nil {
			_, err = parse(data)
		}
		if err != nil {
			return r.skip(name, err)
		}
		return b.IndexRecord(owner, name, data)
	})
	return r.flush(ctx, owner.Tenant)
}

func (r *reindexing) indexScope(ctx context.Context, scope tenant.Scope) error {
	s := r.s
	err := indexRecord(ctx, r, scope, record.ScopeName(scope), record.ParseScope)
	for _, kept := range []bool{false, true} {
		if err == nil {
			err = r.indexFiles(ctx, scope, kept)
		}
	}
	if err != nil {
		return err
	}
	folder := scope.Folder() + "/" + record.Documents
	err = s.Tree.Folder(ctx, folder, func(name string, _ bool) error {
		if !strings.HasSuffix(name, record.DocumentSuffix) {
			return nil
		}
		d, err := s.Tree.Document(ctx, scope, folder+"/"+name)
		if err != nil {
			return r.skip(folder+"/"+name, err)
		}
		r.report.Read++
		return r.queue(ctx, scope.Tenant, func(b *commit.Batch) error { return r.indexDocument(ctx, b, d) })
	})
	if err != nil {
		return err
	}
	r.pending = append(r.pending, func(b *commit.Batch) error {
		a, err := b.Account(scope)
		if err == nil && a.ScopeKey != 0 {
			a.Version++ // lookup.json came with the folder, from who knows when
		}
		return err
	})
	return r.flush(ctx, scope.Tenant)
}

func (r *reindexing) indexDocument(ctx context.Context, b *commit.Batch, d *record.Document) error {
	old, err := b.Document(d.Scope(), d.ID)
	if err != nil || old != nil && old.Equal(d) {
		return err
	}
	if r.live {
		name := d.SidecarName()
		if d, err = r.s.Tree.Document(context.WithoutCancel(ctx), d.Scope(), name); err != nil || old != nil && old.Equal(d) {
			return r.skip(name, err)
		}
	}
	r.report.Changed++
	return b.IndexDocument(old, d)
}

// dropMissing forgets the files and documents that have left a scope's folder.
// Where only the sidecar has, the row restores it.
func (r *reindexing) dropMissing(ctx context.Context, o catalog.Owner) error {
	s, q, t := r.s, r.s.Catalog.Read(ctx), o.Scope.Tenant
	ifMissing := func(sidecar string, work func(*commit.Batch) error) error {
		// One that cannot be opened is not missing. Reading it, which comes next, reports it.
		if there, err := s.Tree.Present(ctx, sidecar); there || err != nil {
			return ctx.Err()
		}
		return r.queue(ctx, t, func(b *commit.Batch) error {
			if there, err := s.Tree.Present(ctx, sidecar); there || err != nil {
				return err
			}
			return work(b)
		})
	}
	err := walk.Each(walk.AllFiles(q, o), func(row *catalog.File) error {
		return ifMissing(row.SidecarName(), func(b *commit.Batch) error { return r.dropFile(ctx, b, row) })
	})
	if err == nil {
		err = walk.Each(walk.Documents(q, o.Scope), func(d *record.Document) error {
			return ifMissing(d.SidecarName(), func(b *commit.Batch) error { return r.dropDocument(ctx, b, d) })
		})
	}
	if err != nil {
		return fmt.Errorf("%s: %w", o.Scope.Folder(), err)
	}
	return r.flush(ctx, t)
}

func (r *reindexing) dropDocument(ctx context.Context, b *commit.Batch, listed *record.Document) error {
	d, err := b.Document(listed.Scope(), listed.ID)
	if d == nil || err != nil {
		return err
	}
	if d.StoredPath != "" {
		if there, err := r.s.Tree.Present(context.WithoutCancel(ctx), d.ContentName()); err != nil {
			return err
		} else if there {
			return b.SaveDocument(d, d, nil)
		}
	}
	r.report.Dropped++
	return b.IndexDocument(d, nil)
}
