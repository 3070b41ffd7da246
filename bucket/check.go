package bucket

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
	"github.com/cubby/cubby/tenant"
)

// CheckOptions qualify [Store.Check].
type CheckOptions struct {
	// Deep reads every byte and compares it with its checksum.
	Deep bool
	// Repair mends what it can. It destroys no bytes: what it cannot explain goes
	// to the quarantine.
	Repair bool
	// Found, if set, is called with each finding.
	Found func(Finding)
	// Progress, if set, is called after each file with the totals so far.
	Progress func(CheckReport)
}

// Finding is something that is not as it should be.
type Finding struct {
	// Problem is a fixed word, such as "content-missing".
	Problem string `json:"problem"`
	// Name is relative to the data directory.
	Name   string `json:"name"`
	Detail string `json:"detail"`
	// Harmless is set if every request gets the right answer all the same.
	Harmless bool `json:"harmless"`
	Repaired bool `json:"repaired"`
}

// CheckReport sums a check up.
type CheckReport struct {
	// Files counts files and documents, and Bytes their sizes.
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// Each finding counts once: as repaired, or else as harmless or as damage.
	Repaired int64 `json:"repaired"`
	Harmless int64 `json:"harmless"`
	Damage   int64 `json:"damage"`
}

// Check compares contents, sidecars, blobs, lookup.json files and the catalog
// with each other, while other processes go on writing. Even without Repair it
// marks a damaged file, so that it is not served.
func (s *Store) Check(ctx context.Context, opts CheckOptions) (CheckReport, error) {
	if err := s.writable(); err != nil {
		return CheckReport{}, err
	}
	c := &checker{s: s, ctx: ctx, CheckOptions: opts}
	err := c.run()
	return c.report, explain(err)
}

type checker struct {
	s   *Store
	ctx context.Context
	CheckOptions
	report CheckReport
	// sound remembers some blobs that were read, since many files may share one.
	sound map[string]bool
	// pace, if set, is told of bytes before they are read.
	pace func(bytes int64) error
}

// fault is a finding with its cure, if it has one.
type fault struct {
	Finding
	// fix returns nil only if it has mended the fault.
	fix func(*batch) error
	// contain limits the harm of a fault that was not mended.
	contain func(*batch) error
}

func found(problem, name string, fix func(*batch) error, format string, args ...any) *fault {
	return &fault{Finding: Finding{Problem: problem, Name: name, Detail: fmt.Sprintf(format, args...)}, fix: fix}
}

func (f *fault) harmless() *fault {
	f.Harmless = true
	return f
}

// examine looks for a fault without a lock. A write in progress can look like
// one, so it believes only what it sees again within the writer's turn.
func (c *checker) examine(t tenant.ID, look func(catalog.Queries) (*fault, error)) error {
	if f, err := look(c.s.db.Read(c.ctx)); f == nil || err != nil {
		return err
	}
	return c.confirm(t, look)
}

func (c *checker) confirm(t tenant.ID, look func(catalog.Queries) (*fault, error)) error {
	if c.s.clustered() { // where stored files trail the catalog
		if err := c.s.backend.Flush(c.ctx); err != nil {
			return err
		}
	}
	var f *fault
	err := c.s.write(c.ctx, &op{tenant: t, effect: changes, alone: true, run: func(b *batch) (err error) {
		switch f, err = look(b.tx.Queries); {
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
	s, q := c.s, c.s.db.Read(c.ctx)
	if err := s.db.Verify(c.ctx); errors.Is(err, catalog.ErrCorrupt) {
		c.note(Finding{Problem: "catalog-corrupt", Name: record.CatalogName, Detail: "stop every server; the next start rebuilds it"})
		return nil
	} else if err != nil {
		return err
	}
	if err := checkRecord(c, tenant.ID{}, record.SigningName, record.ParseSigning); err != nil {
		return err
	}
	// Files that the catalog lacks come first: their blobs would seem unused.
	if !s.clustered() {
		if err := s.walkTenants(c.ctx, tenant.ID{}, c.checkTenantFolder); err != nil {
			return err
		}
	}
	err := each(tenantRows(q), func(t *catalog.Tenant) error {
		if err := checkRecord(c, t.ID, record.TenantName(t.ID), record.ParseTenant); err != nil {
			return err
		}
		if err := each(scopeRows(q, t.ID), c.checkScope); err != nil {
			return err
		}
		return c.checkTenantUsage(t.ID)
	})
	if err != nil {
		return err
	}
	if objects, ok := s.backend.(storage.Flat); ok {
		return s.walkTenants(c.ctx, tenant.ID{}, func(t tenant.ID) error { return c.checkObjects(objects, t) })
	}
	return s.walkTenants(c.ctx, tenant.ID{}, func(t tenant.ID) error { return c.checkBlobs(t, t.Folder()+"/"+record.Blobs) })
}

func (c *checker) checkScope(row *catalog.Scope) error {
	q := c.s.db.Read(c.ctx)
	check := func(h holder) error {
		if err := c.checkSidecar(h); err != nil {
			return err
		}
		return c.checkContent(h)
	}
	if err := each(fileRows(q, row.Owner), func(f *catalog.File) error { return check(fileHolder{f}) }); err != nil {
		return err
	}
	if err := each(documentRows(q, row.Scope), func(d *record.Document) error { return check(documentHolder{d}) }); err != nil {
		return err
	}
	if err := c.checkScopeUsage(row.Scope); err != nil {
		return err
	}
	return c.checkLookup(row.Scope)
}

// checkSidecar holds a sidecar to its row, which was synced first.
func (c *checker) checkSidecar(h holder) error {
	return c.examine(h.scope().Tenant, func(q catalog.Queries) (*fault, error) {
		if same, err := h.unchanged(q); !same || err != nil {
			return nil, err
		}
		name := h.sidecarName()
		fix := func(b *batch) error {
			b.change(storage.Change{Op: storage.SetAside, Name: name}, storage.Change{Op: storage.Write, Name: name, Data: h.sidecar()})
			return nil
		}
		switch matches, err := h.matchesSidecar(c.ctx, c.s); {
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

// checkRecord compares a tenant's or the signing keys' file with the catalog's copy.
func checkRecord[T any](c *checker, t tenant.ID, name string, parse func([]byte) (*T, error)) error {
	first, err := c.s.db.Read(c.ctx).Note(name)
	if err != nil {
		return err
	}
	return c.examine(t, func(q catalog.Queries) (*fault, error) {
		note, err := q.Note(name)
		if err != nil || !bytes.Equal(note, first) {
			return nil, err
		}
		stored, err := c.s.backend.ReadFile(c.ctx, name)
		missing := errors.Is(err, fs.ErrNotExist)
		switch {
		case err != nil && !missing:
			return nil, err
		case missing && note == nil, !missing && note != nil && bytes.Equal(stored, note):
			return nil, nil
		case note != nil:
			return found("settings-differ", name, func(b *batch) error {
				b.change(storage.Change{Op: storage.SetAside, Name: name})
				return b.setRecord(name, note)
			}, "it is missing, or disagrees with the catalog"), nil
		}
		if _, err := parse(stored); err != nil {
			return found("settings-unreadable", name, nil, "restore it, or remove it to start from the defaults: %v", err), nil
		}
		return found("not-in-catalog", name, func(b *batch) error { return b.indexRecord(t, name, stored) }, "the catalog has not heard of it"), nil
	})
}

// checkUsage compares counters with what they count. counters finds them in a batch.
func (c *checker) checkUsage(t tenant.ID, name string, recount func(catalog.Queries) (*catalog.Recount, error), counters func(*batch) (*catalog.Usage, error)) error {
	return c.examine(t, func(q catalog.Queries) (*fault, error) {
		r, err := recount(q)
		if r == nil || err != nil || r.Counted == r.Actual {
			return nil, err
		}
		return found("usage-wrong", name, func(b *batch) error {
			usage, err := counters(b)
			if err == nil {
				*usage = r.Actual
			}
			return err
		}, "it counts as %d files of %d bytes, and holds %d of %d", r.Counted.Files, r.Counted.Bytes, r.Actual.Files, r.Actual.Bytes), nil
	})
}

func (c *checker) checkScopeUsage(scope tenant.Scope) error {
	return c.checkUsage(scope.Tenant, scope.Folder(),
		func(q catalog.Queries) (*catalog.Recount, error) { return q.Recount(scope) },
		func(b *batch) (*catalog.Usage, error) {
			a, err := b.account(scope)
			return &cmp.Or(a, new(account)).Usage, err
		})
}

func (c *checker) checkTenantUsage(id tenant.ID) error {
	return c.checkUsage(id, id.Folder(),
		func(q catalog.Queries) (*catalog.Recount, error) { return q.RecountTenant(id) },
		func(b *batch) (*catalog.Usage, error) {
			t, err := b.tenantAccount(id)
			return &cmp.Or(t, new(tenantAccount)).Usage, err
		})
}

// checkLookup compares a lookup.json with the catalog, unless it is about to be
// written anyway.
func (c *checker) checkLookup(scope tenant.Scope) error {
	q, name := c.s.db.Read(c.ctx), record.LookupName(scope)
	row, err := q.Scope(scope)
	if row == nil || row.Version != row.Indexed || err != nil {
		return err
	}
	var want, have entrySet
	if err := q.Checksums(row.Owner, want.add); err != nil {
		return err
	}
	problem := c.readLookup(name, &have)
	switch {
	case problem == nil && have == want, errors.Is(problem, fs.ErrNotExist) && row.Files == 0:
		return nil
	case problem == nil:
		problem = fmt.Errorf("its %d entries are not the catalog's %d", have.count, want.count)
	case !errors.Is(problem, fs.ErrNotExist) && !errors.Is(problem, lookup.ErrDamaged):
		return problem
	}
	return c.confirm(scope.Tenant, func(q catalog.Queries) (*fault, error) {
		if now, err := q.Scope(scope); now == nil || now.Owner != row.Owner || now.Version != row.Version || err != nil {
			return nil, err
		}
		return found("lookup-wrong", name, func(b *batch) error {
			a, err := b.account(scope)
			if err == nil {
				b.reindexLookup(a)
			}
			return err
		}, "%v", problem), nil
	})
}

func (c *checker) readLookup(name string, into *entrySet) error {
	object, err := c.s.backend.Open(c.ctx, storage.Ref{Name: name})
	if err != nil {
		return err
	}
	defer object.Close()
	return each(lookup.Read(io.NewSectionReader(object, 0, object.Size())), func(e lookup.Entry) error { return into.add(e.Checksum, e.ID) })
}

// entrySet stands for a set of entries, in any order, in constant space.
type entrySet struct {
	count  int64
	digest [sha256.Size]byte
}

func (s *entrySet) add(sum record.Sum, id uuid.UUID) error {
	entry := sha256.Sum256(append(sum[:], id[:]...))
	subtle.XORBytes(s.digest[:], s.digest[:], entry[:])
	s.count++
	return nil
}
