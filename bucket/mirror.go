package bucket

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/tenant"
)

// mirrorLife is the least time for which a mirror is trusted. It is refreshed
// because another process may be writing to the directory.
const mirrorLife = 10 * time.Second

// mirror is the catalog of a read-only directory: a disposable one in the
// system's temporary folder, filled a tenant at a time when a query needs it.
// Downloads, metadata and checksum hits never do.
type mirror struct {
	source *Store

	mu         sync.Mutex
	dir        string
	index      *Store // reads the same files, and writes only to its catalog
	freshUntil map[tenant.ID]time.Time
}

func (m *mirror) read(ctx context.Context, t tenant.ID) (catalog.Queries, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		if err := m.create(ctx); err != nil {
			return catalog.Queries{}, explain(err)
		}
	}
	if start := time.Now(); start.After(m.freshUntil[t]) && start.After(m.freshUntil[tenant.ID{}]) {
		r := &reindexing{s: m.index, ReindexOptions: ReindexOptions{Tenant: t}}
		// It goes on if the request ends, so that a retry finds it done.
		if err := r.run(m.source.life); err != nil {
			return catalog.Queries{}, explain(err)
		}
		if r.report.Read > 0 {
			m.freshUntil[t] = time.Now().Add(max(mirrorLife, 20*time.Since(start)))
		}
	}
	return m.index.db.Read(ctx), nil
}

func (m *mirror) create(ctx context.Context) (err error) {
	if m.dir, err = os.MkdirTemp("", "cubby-catalog-"); err != nil {
		return err
	}
	db, err := catalog.OpenSQLite(ctx, filepath.Join(m.dir, "catalog.db"), catalog.SQLiteOptions{Disposable: true})
	if err != nil {
		return errors.Join(err, os.RemoveAll(m.dir))
	}
	opts := Options{Limits: m.source.opts.Limits, Logger: m.source.log}
	m.index, m.freshUntil = newStore(ctx, opts, catalogOnly{m.source.backend}, db), map[tenant.ID]time.Time{}
	return nil
}

func (m *mirror) close() error {
	if m == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index == nil {
		return nil
	}
	m.index.end()
	m.index.writer.stop()
	return errors.Join(m.index.db.Close(), os.RemoveAll(m.dir))
}

// catalogOnly is a back end whose commits change no stored file.
type catalogOnly struct{ storage.Backend }

func (c catalogOnly) Begin(context.Context) (storage.Session, error) { return c, nil }

func (catalogOnly) Behind() error { return nil }

func (catalogOnly) Commit(tx *catalog.Tx, _ []storage.Group, _ func(int)) (map[int]error, error) {
	return nil, tx.Commit()
}

func (catalogOnly) End() {}
