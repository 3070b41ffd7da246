package check

import (
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// These checks go from the data directory to the catalog, and find what has no row.

func setAside(name string) func(*commit.Batch) error {
	return func(b *commit.Batch) error {
		b.SetAside(name)
		return nil
	}
}

// checkStray reports a name that is still there, unless something explains it.
func (c *checker) checkStray(t tenant.ID, name, detail string, explained func(catalog.Queries) (bool, error)) error {
	look := func(q catalog.Queries) (*fault, error) {
		if explained != nil {
			if ok, err := explained(q); ok || err != nil {
				return nil, err
			}
		}
		if there, err := c.s.Tree.Present(c.ctx, name); !there || err != nil {
			return nil, err
		}
		f := found("unexplained", name, setAside(name), "%s", detail)
		f.Harmless = explained == nil // else they may be the bytes of a file that was lost
		return f, nil
	}
	return c.isolate(name, func() error { return c.examine(t, look) })
}

const notOurs = "Cubby gives nothing such a name"

func (c *checker) checkTenantFolder(t tenant.ID) error {
	if row, err := c.s.Catalog.Read(c.ctx).Tenant(t); err != nil {
		return err
	} else if row == nil {
		if err := checkRecord(c, tenant.Scope{Tenant: t}, record.TenantName(t), record.ParseTenant); err != nil {
			return err
		}
	}
	return c.s.Tree.Scopes(c.ctx, t, func(scope tenant.Scope) error {
		return c.isolate(scope.Folder(), func() error { return c.checkScopeFolder(scope) })
	})
}

// checkScopeFolder takes the trash last, since a live file beats a kept one with its id.
func (c *checker) checkScopeFolder(scope tenant.Scope) error {
	err := c.s.Tree.Folder(c.ctx, scope.Folder(), func(base string, isFolder bool) error {
		switch {
		case base == record.LookupFile && !isFolder, base == record.Trash && isFolder:
			return nil
		case base == record.ScopeFile && !isFolder:
			if row, err := c.s.Catalog.Read(c.ctx).Scope(scope); row != nil || err != nil {
				return err
			}
			return c.checkScopeRecord(scope)
		case base == record.Documents && isFolder:
			return c.checkDocumentsFolder(scope, scope.Folder()+"/"+base)
		}
		return c.checkFileName(scope, false, scope.Folder()+"/"+base, isFolder)
	})
	if err != nil {
		return err
	}
	trash := scope.Folder() + "/" + record.Trash
	return c.s.Tree.Folder(c.ctx, trash, func(base string, isFolder bool) error {
		return c.checkFileName(scope, true, trash+"/"+base, isFolder)
	})
}

// checkFileName checks a name that should be a live or a kept file's.
func (c *checker) checkFileName(scope tenant.Scope, kept bool, name string, isFolder bool) error {
	if id, ok := record.SidecarID(path.Base(name)); ok && !isFolder {
		return c.isolate(name, func() error { return c.checkIndexed(scope, id, kept, name) })
	}
	id, ok := record.ContentID(path.Base(name))
	if !ok || isFolder {
		return c.checkStray(scope.Tenant, name, notOurs, nil)
	}
	return c.checkStray(scope.Tenant, name, "neither a sidecar nor the catalog describes it", func(q catalog.Queries) (bool, error) {
		if row, err := q.AnyFile(scope, id); row != nil || err != nil {
			return row != nil && row.ContentName() == name, err
		}
		_, err := c.s.Tree.SidecarIn(c.ctx, scope, id, kept)
		return err == nil, nil
	})
}

// unindexed returns the fault of a sidecar that has no row, given how reading it went.
func unindexed(name string, err error, index func(*commit.Batch) error) (*fault, error) {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case errors.Is(err, record.ErrInvalid):
		return found("sidecar-unreadable", name, setAside(name), "%v", err), nil
	case err != nil:
		return nil, err
	}
	return found("not-in-catalog", name, index, "the catalog has not heard of it"), nil
}

func (c *checker) checkIndexed(scope tenant.Scope, id uuid.UUID, kept bool, name string) error {
	var f *record.File
	look := func(q catalog.Queries) (*fault, error) {
		row, err := q.AnyFile(scope, id)
		if row != nil && row.SidecarName() == name || err != nil {
			return nil, err
		}
		if f, err = c.s.Tree.SidecarIn(c.ctx, scope, id, kept); row != nil && err == nil {
			return found("unexplained", name, setAside(name), "the catalog has this file as %s", row.SidecarName()), nil
		}
		return unindexed(name, err, func(b *commit.Batch) error {
			e, err := b.Entry(scope, id)
			if err != nil {
				return err
			}
			return b.Index(e, f)
		})
	}
	if first, err := look(c.s.Catalog.Read(c.ctx)); first == nil || err != nil {
		return err
	}
	if c.Repair && f != nil && f.Format() > 1 {
		if err := c.s.Commits.RaiseFormat(c.ctx); err != nil {
			return err
		}
	}
	return c.confirm(scope.Tenant, look)
}

// checkDocumentsFolder takes the sidecars first, since they explain the originals.
func (c *checker) checkDocumentsFolder(scope tenant.Scope, folder string) error {
	err := c.s.Tree.Folder(c.ctx, folder, func(base string, _ bool) error {
		if !strings.HasSuffix(base, record.DocumentSuffix) {
			return nil
		}
		return c.checkDocumentIndexed(scope, folder+"/"+base)
	})
	if err != nil {
		return err
	}
	return c.s.Tree.Folder(c.ctx, folder, func(base string, _ bool) error {
		hash, _, _ := strings.Cut(base, ".")
		if strings.HasSuffix(base, record.DocumentSuffix) {
			return nil
		}
		if _, err := record.ParseSum(hash); err != nil {
			return c.checkStray(scope.Tenant, folder+"/"+base, notOurs, nil)
		}
		return c.checkStray(scope.Tenant, folder+"/"+base, "no document has it as its original", func(q catalog.Queries) (bool, error) {
			row, err := q.Scope(scope)
			if row == nil || err != nil {
				return false, err
			}
			return q.OriginalInUse(row.Owner, &record.Document{ContentHash: hash, StoredPath: record.Documents + "/" + base})
		})
	})
}

func (c *checker) checkDocumentIndexed(scope tenant.Scope, name string) error {
	return c.examine(scope.Tenant, func(q catalog.Queries) (*fault, error) {
		d, readErr := c.s.Tree.Document(c.ctx, scope, name)
		id, _ := tenant.ParseFolder(strings.TrimSuffix(path.Base(name), record.DocumentSuffix))
		if readErr == nil {
			id = d.ID
		}
		if row, err := q.Document(scope, id); row != nil || err != nil {
			return nil, err
		}
		return unindexed(name, readErr, func(b *commit.Batch) error {
			return b.IndexDocument(nil, d)
		})
	})
}

func (c *checker) checkBlobs(t tenant.ID, folder string) error {
	return c.s.Tree.Folder(c.ctx, folder, func(base string, isFolder bool) error {
		name := folder + "/" + base
		if isFolder {
			return c.checkBlobs(t, name)
		}
		sum, err := record.ParseSum(base)
		if err != nil || record.BlobName(t, sum) != name {
			return c.checkStray(t, name, notOurs, nil)
		}
		return c.checkStray(t, name, "no file or document uses this blob", func(q catalog.Queries) (bool, error) {
			row, err := q.Tenant(t)
			if row == nil || err != nil {
				return false, err
			}
			return q.BlobInUse(row.Key, sum)
		})
	})
}
