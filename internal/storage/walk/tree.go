package walk

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Tree reads the stored files as they are.
type Tree struct{ storage.Tree }

// Folder visits a folder's entries by name. A folder that is missing has none.
func (t Tree) Folder(ctx context.Context, folder string, visit func(name string, isFolder bool) error) error {
	for entry, err := range t.List(ctx, folder) {
		if err != nil {
			return disk.IgnoreMissing(err)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(entry.Name(), entry.IsDir()); err != nil {
			return err
		}
	}
	return nil
}

// Tenants visits the tenants that have a folder, or just only, if that is set.
func (t Tree) Tenants(ctx context.Context, only tenant.ID, visit func(tenant.ID) error) error {
	if !only.IsZero() {
		return visit(only)
	}
	return t.owners(ctx, ".", func(scope tenant.Scope) tenant.ID { return scope.Tenant }, visit)
}

// Scopes visits a tenant's users that have a folder.
func (t Tree) Scopes(ctx context.Context, owner tenant.ID, visit func(tenant.Scope) error) error {
	return t.owners(ctx, owner.Folder(), func(scope tenant.Scope) tenant.ID { return scope.User },
		func(user tenant.ID) error { return visit(tenant.Scope{Tenant: owner, User: user}) })
}

// owners passes over folders that are nobody's, such as lost+found.
func (t Tree) owners(ctx context.Context, parent string, pick func(tenant.Scope) tenant.ID, visit func(tenant.ID) error) error {
	return t.Folder(ctx, parent, func(name string, isFolder bool) error {
		if !isFolder {
			return nil
		}
		id, ok := tenant.ParseFolder(name)
		if !ok && strings.Contains(name, "~") {
			claimed, err := t.claimedOwner(ctx, strings.TrimPrefix(parent+"/"+name, "./"))
			if err != nil {
				return err
			}
			id, ok = record.Owner(name, pick(claimed))
		}
		if !ok {
			return nil
		}
		return visit(id)
	})
}

// claimedOwner returns the scope that the first record below a folder names,
// for an id that is too long for its folder's name to tell.
func (t Tree) claimedOwner(ctx context.Context, folder string) (claimed tenant.Scope, err error) {
	err = t.Folder(ctx, folder, func(name string, isFolder bool) (err error) {
		switch _, isSidecar := record.SidecarID(name); {
		case isFolder && name != record.Blobs:
			claimed, err = t.claimedOwner(ctx, folder+"/"+name)
		case isSidecar, name == record.TenantFile, name == record.ScopeFile, strings.HasSuffix(name, record.DocumentSuffix):
			var data []byte
			if data, err = t.ReadFile(ctx, folder+"/"+name); err == nil {
				claimed = record.Claim(data)
			}
		}
		if !claimed.Tenant.IsZero() {
			return fs.SkipAll
		}
		return disk.IgnoreMissing(err)
	})
	if errors.Is(err, fs.SkipAll) {
		err = nil
	}
	return claimed, err
}

// Sidecar reads what storage holds of a live file, where a Reader may ask the catalog.
func (t Tree) Sidecar(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	data, err := t.ReadFile(ctx, record.SidecarName(scope, id))
	if err != nil {
		return nil, err
	}
	return record.ParseSidecarOf(scope, id, data)
}

// Document reads the sidecar of that name in a scope's documents folder.
func (t Tree) Document(ctx context.Context, scope tenant.Scope, name string) (*record.Document, error) {
	data, err := t.ReadFile(ctx, name)
	if err != nil {
		return nil, err
	}
	return record.ParseDocumentAt(scope, name, data)
}

// Present reports whether stored bytes exist, sound or not.
func (t Tree) Present(ctx context.Context, name string) (bool, error) {
	object, err := t.Open(ctx, storage.Ref{Name: name})
	if err != nil {
		return false, disk.IgnoreMissing(err)
	}
	return true, object.Close()
}

// CatchUp brings the stored files level with the catalog where they trail it, so
// that the two can be compared within a commit.
func (t Tree) CatchUp(ctx context.Context) error {
	if t.Replica() == nil {
		return nil
	}
	return t.Flush(ctx)
}

// Drain waits for the disk where commits leave it work, and elsewhere does nothing.
func (t Tree) Drain(ctx context.Context) error {
	if t.Replica() != nil {
		return nil
	}
	return t.Flush(ctx)
}

// Replica returns nil unless the stored files trail the catalog. Otherwise a
// sidecar may overrule its row.
func (t Tree) Replica() storage.Replica {
	replica, _ := t.Tree.(storage.Replica)
	return replica
}

// Record returns a copy of a small JSON file to change, or an empty record. The
// file counts only if the catalog has not heard of it.
func Record[T any](ctx context.Context, t Tree, q catalog.Queries, name string, parse func([]byte) (*T, error)) (*T, error) {
	data, err := q.Note(name)
	if err != nil {
		return nil, err
	}
	if data == nil {
		if data, err = t.ReadFile(ctx, name); errors.Is(err, fs.ErrNotExist) {
			return new(T), nil
		} else if err != nil {
			return nil, fail.Explain(err)
		}
	}
	r, err := parse(data)
	return r, fail.Explain(err)
}
