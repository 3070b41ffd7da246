package bucket

import (
	"context"
	"errors"
	"fmt"

	"github.com/cubby/cubby/internal/catalog"
	"github.com/cubby/cubby/internal/dirstore"
	"github.com/cubby/cubby/internal/storage"
)

// openBackend opens the place that opts name. A read-only directory has no catalog.
func openBackend(ctx context.Context, opts Options) (storage.Backend, *catalog.DB, error) {
	if opts.Catalog != "" {
		return nil, nil, errors.New("this build has no cluster back end")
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
