// Package maintain is what the work on a whole store is given. The packages below
// it check, scrub, reindex, copy, import, erase, expire and write lookup.json.
// They change the store only through its commit pipeline, and may run while it
// serves.
package maintain

import (
	"context"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/commit/reader"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/internal/storage/walk"
)

// Store is the parts of an open store.
type Store struct {
	Catalog *catalog.DB
	Commits *commit.Pipeline
	Reader  *reader.Reader
	Tree    walk.Tree
	Intake  storage.Intake
	Index   storage.Index
	Locker  storage.Locker
	Log     zerolog.Logger
}

// Exclusively runs work once no other process is running work of that name.
func (s *Store) Exclusively(ctx context.Context, name string, work func(context.Context) error) error {
	return background.Until(ctx, func() (bool, error) { return s.Locker.Exclusive(ctx, name, work) })
}

// Spool starts a body of bytes that are stored somewhere already. No limit or
// quota applies, since refusing them would lose them.
func (s *Store) Spool(ctx context.Context, size int64) *spool.Spool {
	return spool.New(ctx, s.Intake, size, nil)
}
