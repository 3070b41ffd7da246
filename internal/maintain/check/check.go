// Package check compares contents, sidecars, blobs, lookup.json files and the
// catalog with each other: at once for fsck, and slowly for the scrub. A repair
// destroys no bytes.
package check

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// Options are bucket.CheckOptions.
type Options struct {
	Deep, Repair bool
	Found        func(Finding)
	Progress     func(Report)
}

// Finding is bucket.Finding.
type Finding struct {
	Problem, Name, Detail string
	Harmless, Repaired    bool
}

// Report is bucket.CheckReport.
type Report struct{ Files, Bytes, Repaired, Harmless, Damage int64 }

// Run checks the whole store. Even without Repair it marks a damaged file, so
// that it is not served.
func Run(ctx context.Context, s *maintain.Store, opts Options) (Report, error) {
	if err := s.Commits.Writable(); err != nil {
		return Report{}, err
	}
	c := &checker{s: s, ctx: ctx, Options: opts}
	err := c.run()
	return c.report, fail.Explain(err)
}

type checker struct {
	s   *maintain.Store
	ctx context.Context
	Options
	report Report
	// sound remembers some blobs that were read, since many files may share one.
	sound map[string]bool
	// pace, if set, is told of bytes before they are read.
	pace   func(bytes int64) error
	buffer []byte
}

// fault is a finding with its cure, if it has one.
type fault struct {
	Finding
	// fix returns nil only if it has mended the fault.
	fix func(*commit.Batch) error
	// contain limits the harm of a fault that was not mended.
	contain func(*commit.Batch) error
}

func found(problem, name string, fix func(*commit.Batch) error, format string, args ...any) *fault {
	return &fault{Finding: Finding{Problem: problem, Name: name, Detail: fmt.Sprintf(format, args...)}, fix: fix}
}

func (f *fault) harmless() *fault {
	f.Harmless = true
	return f
}

// examine looks for a fault without a lock. A write in progress can look like
// one, so it believes only what it sees again within the writer's turn.
func (c *checker) examine(t tenant.ID, look func(catalog.Queries) (*fault, error)) error {
	if f, err := look(c.s.Catalog.Read(c.ctx)); f == nil || err != nil {
		return err
	}
	return c.confirm(t, look)
}

func (c *checker) confirm(t tenant.ID, look func(catalog.Queries) (*fault, error)) error {
	// A name that S3 refuses stays behind, and is read as the catalog will make it.
	if err := c.s.Tree.CatchUp(c.ctx); err != nil && !errors.Is(err, storage.ErrStuck) {
		return err
	}
	var f *fault
	err := c.s.Commits.Submit(c.ctx, &commit.Write{Tenant: t, Effect: commit.Changes, Alone: true, Run: func(b *commit.Batch) (err error) {
		switch f, err = look(b.Queries); {
		case f == nil || err != nil:
			return err
		case c.Repair && f.fix != nil:
			f.Repaired = true
			return f.fix(b)
		case f.contain != nil:
			return f.contain(b)
		}
		return nil
	}})
	if f != nil && err == nil {
		c.note(f.Finding)
	}
	return err
}

func (c *checker) note(f Finding) {
	switch {
	case f.Repaired:
		c.report.Repaired++
	case f.Harmless:
		c.report.Harmless++
	default:
		c.report.Damage++
	}
	if c.Found != nil {
		c.Found(f)
	}
}

func (c *checker) run() error {
	s, q := c.s, c.s.Catalog.Read(c.ctx)
	if err := s.Catalog.Verify(c.ctx); errors.Is(err, catalog.ErrCorrupt) {
		c.note(Finding{Problem: "catalog-corrupt", Name: record.CatalogName, Detail: "stop every server; the next start rebuilds it"})
		return nil
	} else if err != nil {
		return err
	}
	if err := checkRecord(c, tenant.Scope{}, record.SigningName, record.ParseSigning); err != nil {
		return err
	}
	// Files that the catalog lacks come first: their blobs would seem unused.
	if s.Tree.Replica() == nil {
		if err := c.eachTenantFolder(c.checkTenantFolder); err != nil {
			return err
		}
	}
	err := walk.Each(walk.Tenants(q), func(t *catalog.Tenant) error {
		name := record.TenantName(t.ID)
		if err := c.isolate(name, func() error { return checkRecord(c, tenant.Scope{Tenant: t.ID}, name, record.ParseTenant) }); err != nil {
			return err
		}
		if err := walk.Each(walk.Scopes(q, t.ID), c.checkScope); err != nil {
			return err
		}
		return c.checkTenantUsage(t.ID)
	})
	if err != nil {
		return err
	}
	if objects := s.Tree.Replica(); objects != nil {
		return c.eachTenantFolder(func(t tenant.ID) error { return c.checkObjects(objects, t) })
	}
	return c.eachTenantFolder(func(t tenant.ID) error { return c.checkBlobs(t, t.Folder()+"/"+record.Blobs) })
}

func (c *checker) eachTenantFolder(check func(tenant.ID) error) error {
	return c.s.Tree.Tenants(c.ctx, tenant.ID{}, func(t tenant.ID) error {
		return c.isolate(t.Folder(), func() error { return check(t) })
	})
}

func (c *checker) checkScope(row *catalog.Scope) error {
	q := c.s.Catalog.Read(c.ctx)
	check := func(it item) error {
		if err := c.isolate(it.sidecarName(), func() error { return c.checkSidecar(it) }); err != nil {
			return err
		}
		return c.checkContent(it)
	}
	if err := walk.Each(walk.AllFiles(q, row.Owner), func(f *catalog.File) error { return check(fileItem{f}) }); err != nil {
		return err
	}
	if err := walk.Each(walk.Documents(q, row.Scope), func(d *record.Document) error { return check(documentItem{d}) }); err != nil {
		return err
	}
	if err := c.checkScopeRecord(row.Scope); err != nil {
		return err
	}
	if err := c.checkScopeUsage(row.Scope); err != nil {
		return err
	}
	return c.isolate(record.LookupName(row.Scope), func() error { return c.checkLookup(row.Scope) })
}

func (c *checker) checkScopeRecord(scope tenant.Scope) error {
	name := record.ScopeName(scope)
	return c.isolate(name, func() error { return checkRecord(c, scope, name, record.ParseScope) })
}

// checkSidecar holds a sidecar to its row, which was synced first.
func (c *checker) checkSidecar(it item) error {
	return c.examine(it.scope().Tenant, func(q catalog.Queries) (*fault, error) {
		if same, err := it.unchanged(q); !same || err != nil {
			return nil, err
		}
		name := it.sidecarName()
		fix := func(b *commit.Batch) error {
			b.RestoreSidecar(name, it.sidecar())
			return nil
		}
		switch matches, err := it.matchesSidecar(c.ctx, c.s); {
		case errors.Is(err, fs.ErrNotExist):
			return found("sidecar-missing", name, fix, "only the catalog describes this file"), nil
		case errors.Is(err, record.ErrInvalid):
			return found("sidecar-unreadable", name, fix, "%v", err), nil
		case err != nil || matches:
			return nil, err
		}
		return found("sidecar-differs", name, fix, "it disagrees with the catalog; if the sidecar is right, run cubby reindex"), nil
	})
}

// checkRecord compares a scope's, a tenant's or the signing keys' file with the catalog's copy.
func checkRecord[T any](c *checker, owner tenant.Scope, name string, parse func([]byte) (*T, error)) error {
	t := owner.Tenant
	first, err := c.s.Catalog.Read(c.ctx).Note(name)
	if err != nil {
		return err
	}
	return c.examine(t, func(q catalog.Queries) (*fault, error) {
		note, err := q.Note(name)
		if err != nil || !bytes.Equal(note, first) {
			return nil, err
		}
		stored, err := c.s.Tree.ReadFile(c.ctx, name)
		missing := errors.Is(err, fs.ErrNotExist)
		switch {
		case err != nil && !missing:
			return nil, err
		case missing && note == nil, !missing && note != nil && bytes.Equal(stored, note):
			return nil, nil
		case note != nil:
			return found("settings-differ", name, func(b *commit.Batch) error {
				b.SetAside(name)
				return b.SetRecord(t, name, note)
			}, "it is missing, or disagrees with the catalog"), nil
		}
		if _, err := parse(stored); err != nil {
			return found("settings-unreadable", name, nil, "restore it, or remove it to start from the defaults: %v", err), nil
		}
		return found("not-in-catalog", name, func(b *commit.Batch) error { return b.IndexRecord(owner, name, stored) }, "the catalog has not heard of it"), nil
	})
}

// checkUsage compares counters with what they count. counters finds them in a batch.
func (c *checker) checkUsage(t tenant.ID, name string, recount func(catalog.Queries) (*catalog.Recount, error), counters func(*commit.Batch) (*catalog.Usage, error)) error {
	return c.examine(t, func(q catalog.Queries) (*fault, error) {
		r, err := recount(q)
		if r == nil || err != nil || r.Counted == r.Actual {
			return nil, err
		}
		return found("usage-wrong", name, func(b *commit.Batch) error {
			usage, err := counters(b)
			if err == nil {
				*usage = r.Actual
			}
			return err
		}, "its counts of files and bytes are %d and %d, and it holds %d and %d", r.Counted.Files+r.Counted.KeptFiles, r.Counted.Bytes+r.Counted.KeptBytes,
			r.Actual.Files+r.Actual.KeptFiles, r.Actual.Bytes+r.Actual.KeptBytes), nil
	})
}

func (c *checker) checkScopeUsage(scope tenant.Scope) error {
	return c.checkUsage(scope.Tenant, scope.Folder(),
		func(q catalog.Queries) (*catalog.Recount, error) { return q.Recount(scope) },
		func(b *commit.Batch) (*catalog.Usage, error) {
			a, err := b.Account(scope)
			return &cmp.Or(a, new(commit.Account)).Usage, err
		})
}

func (c *checker) checkTenantUsage(id tenant.ID) error {
	return c.checkUsage(id, id.Folder(),
		func(q catalog.Queries) (*catalog.Recount, error) { return q.RecountTenant(id) },
		func(b *commit.Batch) (*catalog.Usage, error) {
			t, err := b.TenantAccount(id)
			return &cmp.Or(t, new(commit.TenantAccount)).Usage, err
		})
}
