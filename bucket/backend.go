package bucket

import (
	"context"
	"fmt"

	"github.com/cubby/cubby/internal/catalog"
	"github.com/cubby/cubby/internal/dirstore"
	"github.com/cubby/cubby/internal/s3store"
	"github.com/cubby/cubby/internal/storage"
)

// openBackend opens the place that opts name. A read-only directory has no catalog.
func openBackend(ctx context.Context, opts Options) (storage.Backend, *catalog.DB, error) {
	if opts.Catalog != "" {
		cluster, err := s3store.Open(ctx, s3store.Options{
			Catalog: opts.Catalog, Storage: opts.Storage, ReadOnly: opts.ReadOnly, LockWait: opts.Limits.LockWait, Logger: opts.Logger,
		})
		if err != nil {
			return nil, nil, fmt.Errorf("open the cluster: %w", err)
		}
		return cluster, cluster.Catalog(), nil
	}
	dir, err := dirstore.Open(ctx, dirstore.Options{
		Dir: opts.Dir, ReadOnly: opts.ReadOnly, Reserve: opts.Reserve,
		LockWait: opts.Limits.LockWait, Logger: opts.Logger, Faults: opts.faults,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("open the data directory %s: %w", opts.Dir, err)
	}
	return dir, dir.Catalog(), nil
}
