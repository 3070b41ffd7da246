package reindex

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// mirrorLife is the least time for which a mirror is trusted. It is refreshed
// because another process may be writing to the directory.
const mirrorLife = 10 * time.Second

// Mirror is the catalog of a read-only directory: a disposable one in the
// system's temporary folder, filled a tenant at a time when a query needs it.
// Downloads, metadata and checksum hits never do.
type Mirror struct {
	life context.Context

	mu  sync.Mutex
	dir string
	// index reads the directory's files, and writes only to its own catalog.
	index      maintain.Store
	freshUntil map[tenant.ID]time.Time
}

// NewMirror returns the mirror of tree. Filling it stops when life ends.
func NewMirror(life context.Context, tree walk.Tree, log zerolog.Logger) *Mirror {
	return &Mirror{life: life, index: maintain.Store{Tree: tree, Log: log}, freshUntil: map[tenant.ID]time.Time{}}
}

// Read returns the queries about a tenant, or about all if t is zero.
func (m *Mirror) Read(ctx context.Context, t tenant.ID) (catalog.Queries, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index.Catalog == nil {
		if err := m.create(ctx); err != nil {
			return catalog.Queries{}, fail.Explain(err)
		}
	}
	if start := time.Now(); start.After(m.freshUntil[t]) && start.After(m.freshUntil[tenant.ID{}]) {
		r := &reindexing{s: &m.index, Options: Options{Tenant: t}}
		// It goes on if the request ends, so that a retry finds it done.
		if err := r.run(m.life); err != nil {
			return catalog.Queries{}, fail.Explain(err)
		}
		if r.report.Read > 0 {
			m.freshUntil[t] = time.Now().Add(max(mirrorLife, 20*time.Since(start)))
		}
	}
	return m.index.Catalog.Read(ctx), nil
}

func (m *Mirror) create(ctx context.Context) (err error) {
	if m.dir, err = os.MkdirTemp("", "cubby-catalog-"); err != nil {
		return err
	}
	db, err := catalog.OpenSQLite(ctx, filepath.Join(m.dir, "catalog.db"), catalog.SQLiteOptions{Disposable: true})
	if err != nil {
		return errors.Join(err, os.RemoveAll(m.dir))
	}
	m.index.Catalog, m.index.Commits = db, commit.Start(ctx, commit.Options{Catalog: db, Backend: catalogOnly{}, Log: m.index.Log})
	return nil
}

// Close removes the catalog. A nil mirror has none.
func (m *Mirror) Close() error {
	if m == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index.Catalog == nil {
		return nil
	}
	m.index.Commits.Stop()
	return errors.Join(m.index.Catalog.Close(), os.RemoveAll(m.dir))
}

// catalogOnly is a back end whose commits change no stored file.
type catalogOnly struct{}

func (catalogOnly) RaiseFormat(context.Context) error { return nil }

func (catalogOnly) Pressure() float64 { return 0 }

func (catalogOnly) Room(int64) error { return nil }

func (catalogOnly) Prepare(context.Context, string, *storage.Body) error { return nil }

func (c catalogOnly) Begin(context.Context) (storage.Session, error) { return c, nil }

func (catalogOnly) Behind() error { return nil }

func (catalogOnly) Commit(tx *catalog.Tx, _ []storage.Group) (storage.Publish, error) {
	return nil, tx.Commit()
}

func (catalogOnly) End() {}
