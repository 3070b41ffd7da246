package check

import (
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// checkObjects goes from a cluster's bucket to its catalog. There the catalog is
// always right, so what has no row is set aside, not indexed.
func (c *checker) checkObjects(objects storage.Replica, t tenant.ID) error {
	err := walk.Each(objects.Names(c.ctx, t.Folder()+"/"+record.Blobs), func(name string) error {
		sum, err := record.ParseSum(path.Base(name))
		if err != nil || record.BlobName(t, sum) != name {
			return nil //nolint:nilerr // a name that is not Cubby's is not Cubby's to move
		}
		return c.isolate(name, func() error {
			return c.examine(t, func(q catalog.Queries) (*fault, error) { return c.lookAtBlob(q, t, sum) })
		})
	})
	if err != nil {
		return err
	}
	return c.s.Tree.Scopes(c.ctx, t, func(scope tenant.Scope) error {
		return walk.Each(objects.Names(c.ctx, scope.Folder()), func(name string) error {
			if !ownership.OwnFile(name) {
				return nil
			}
			return c.isolate(name, func() error {
				return c.examine(t, func(q catalog.Queries) (*fault, error) { return c.lookAtSidecar(q, scope, name) })
			})
		})
	})
}

func (c *checker) lookAtBlob(q catalog.Queries, t tenant.ID, sum record.Sum) (*fault, error) {
	name := record.BlobName(t, sum)
	row, err := q.Tenant(t)
	if err != nil {
		return nil, err
	}
	if row != nil {
		if used, err := q.BlobInUse(row.Key, sum); used || err != nil {
			return nil, err
		}
	}
	// Uploads and collections go on outside the writer's turn, so it looks for
	// them both before and after it has seen the blob.
	if busy, err := q.BlobInFlux(name); busy || err != nil {
		return nil, err
	}
	if there, err := c.s.Tree.Present(c.ctx, name); !there || err != nil {
		return nil, err
	}
	if busy, err := q.BlobInFlux(name); busy || err != nil {
		return nil, err
	}
	return found("unexplained", name, setAside(name), "no file or document uses this blob").harmless(), nil
}

func (c *checker) lookAtSidecar(q catalog.Queries, scope tenant.Scope, name string) (*fault, error) {
	documentFolder, isDocument := strings.CutSuffix(path.Base(name), record.DocumentSuffix)
	documentID, named := tenant.ParseFolder(documentFolder)
	if id, isFile := record.SidecarID(path.Base(name)); isFile {
		if row, err := q.AnyFile(scope, id); row != nil && row.SidecarName() == name || err != nil {
			return nil, err
		}
	} else if !isDocument || !named {
		return nil, nil
	} else if row, err := q.Document(scope, documentID); row != nil || err != nil {
		return nil, err
	}
	if _, err := c.s.Tree.ReadFile(c.ctx, name); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return found("not-in-catalog", name, setAside(name), "the catalog has no such file, and a rebuild would bring it back"), nil
}
