package bucket

import (
	"context"
	"errors"

	"github.com/cubby/cubby/internal/content/terms"
	"github.com/cubby/cubby/internal/maintain/erase"
	"github.com/cubby/cubby/internal/maintain/index"
	"github.com/cubby/cubby/internal/maintain/sweep"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/tenant"
)

// WithFaults puts a test between the store and its disk.
func (o Options) WithFaults(faults directory.Faults) Options {
	o.faults = faults
	return o
}

// Checkpoint does what the back end's timer would.
func (s *Store) Checkpoint(ctx context.Context) error { return s.backend.Flush(ctx) }

// RunBackground does one round of what the store's timers would.
func (s *Store) RunBackground(ctx context.Context) error {
	return errors.Join(erase.Resume(ctx, s.parts), s.runJobs(ctx), sweep.Expired(ctx, s.parts), index.CatchUp(ctx, s.parts))
}

// Queued returns how many writes wait for the next commit.
func (s *Store) Queued() int { return s.commits.Queued() }

// HasTerms reports whether filtered listings of a scope use an index.
func (s *Store) HasTerms(ctx context.Context, scope tenant.Scope) bool {
	_, row, _ := s.readScope(ctx, scope)
	return row != nil && row.Terms == terms.Version
}

// SweepThumbnails does what each process does once a minute.
func (s *Store) SweepThumbnails(ctx context.Context) error { return s.thumbnails.sweep(ctx) }

// CachedThumbnails counts them, once the cache has evicted what it is going to.
func (s *Store) CachedThumbnails() int {
	s.thumbnails.cache.CleanUp()
	return s.thumbnails.cache.EstimatedSize()
}

// AwaitCommit returns once the catalog has no transaction open.
func (s *Store) AwaitCommit(ctx context.Context) {
	if tx, err := s.db.Begin(ctx); err == nil {
		tx.Rollback()
	}
}
