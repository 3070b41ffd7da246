package bucket

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// walk visits a folder's entries by name. A folder that is missing has none.
func (s *Store) walk(ctx context.Context, folder string, visit func(name string, isFolder bool) error) error {
	for entry, err := range s.backend.List(ctx, folder) {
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

// walkTenants visits the tenants that have a folder, or just only, if that is set.
func (s *Store) walkTenants(ctx context.Context, only tenant.ID, visit func(tenant.ID) error) error {
	if !only.IsZero() {
		return visit(only)
	}
	return s.walkOwners(ctx, ".", func(scope tenant.Scope) tenant.ID { return scope.Tenant }, visit)
}

// walkScopes visits a tenant's users that have a folder.
func (s *Store) walkScopes(ctx context.Context, t tenant.ID, visit func(tenant.Scope) error) error {
	return s.walkOwners(ctx, t.Folder(), func(scope tenant.Scope) tenant.ID { return scope.User },
		func(user tenant.ID) error { return visit(tenant.Scope{Tenant: t, User: user}) })
}

// walkOwners passes over folders that are nobody's, such as lost+found.
func (s *Store) walkOwners(ctx context.Context, parent string, pick func(tenant.Scope) tenant.ID, visit func(tenant.ID) error) error {
	return s.walk(ctx, parent, func(name string, isFolder bool) error {
		if !isFolder {
			return nil
		}
		id, ok := tenant.ParseFolder(name)
		if !ok && strings.Contains(name, "~") {
			claimed, err := s.claimedOwner(ctx, strings.TrimPrefix(parent+"/"+name, "./"))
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
func (s *Store) claimedOwner(ctx context.Context, folder string) (claimed tenant.Scope, err error) {
	err = s.walk(ctx, folder, func(name string, isFolder bool) (err error) {
		switch _, isSidecar := sidecarID(name); {
		case isFolder && name != record.Blobs:
			claimed, err = s.claimedOwner(ctx, folder+"/"+name)
		case isSidecar, name == record.TenantFile, strings.HasSuffix(name, record.DocumentSuffix):
			var data []byte
			if data, err = s.backend.ReadFile(ctx, folder+"/"+name); err == nil {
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

// contentID returns the id of the file whose content has this name.
func contentID(name string) (uuid.UUID, bool) {
	id, ok := record.ParseID(name)
	return id, ok && name == id.String()
}

// sidecarID returns the id of the file whose sidecar has this name.
func sidecarID(name string) (uuid.UUID, bool) {
	stem, isJSON := strings.CutSuffix(name, record.SidecarSuffix)
	id, ok := contentID(stem)
	return id, ok && isJSON
}

// readSidecar reads what storage holds, where Backend.File may ask the catalog.
func (s *Store) readSidecar(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	data, err := s.backend.ReadFile(ctx, record.SidecarName(scope, id))
	if err != nil {
		return nil, err
	}
	return record.ParseSidecarOf(scope, id, data)
}

// readDocument reads the sidecar of that name in a scope's documents folder.
func (s *Store) readDocument(ctx context.Context, scope tenant.Scope, name string) (*record.Document, error) {
	data, err := s.backend.ReadFile(ctx, name)
	if err != nil {
		return nil, err
	}
	return record.ParseDocumentAt(scope, name, data)
}

// present reports whether stored bytes exist, sound or not.
func (s *Store) present(ctx context.Context, name string) (bool, error) {
	object, err := s.backend.Open(ctx, storage.Ref{Name: name})
	if err != nil {
		return false, disk.IgnoreMissing(err)
	}
	return true, object.Close()
}
