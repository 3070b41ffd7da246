package bucket

import (
	"context"
	"fmt"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/cluster"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/ownership"
)

// backend is all that a place to keep bytes does. Each part of the store gets
// only its share of it.
type backend interface {
	storage.Service
	storage.Locker
	storage.Intake
	storage.Writer
	storage.Reader
	storage.Index
	storage.Tree
	Delays() []background.Delay
}

// openBackend opens the place that opts name. A read-only directory has no catalog.
func openBackend(ctx context.Context, opts Options) (backend, *catalog.DB, error) {
	if opts.Catalog != "" {
		nodes, err := cluster.Open(ctx, cluster.Options{
			Catalog: opts.Catalog, Storage: opts.Storage, ReadOnly: opts.ReadOnly, LockWait: opts.Limits.LockWait, Logger: opts.Logger,
			Claim: ownership.Claim(opts.Opening),
		})
		if err != nil {
			return nil, nil, fmt.Errorf("open the cluster: %w", err)
		}
		return nodes, nodes.Catalog(), nil
	}
	dir, err := directory.Open(ctx, directory.Options{
		Dir: opts.Dir, ReadOnly: opts.ReadOnly, Reserve: opts.Reserve, Claim: ownership.Claim(opts.Opening),
		LockWait: opts.Limits.LockWait, Logger: opts.Logger, Faults: opts.faults,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("open the data directory %s: %w", opts.Dir, err)
	}
	return dir, dir.Catalog(), nil
}
