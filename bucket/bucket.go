// Package bucket is the store, and the only way to the data: it puts, opens,
// appends to, lists, deletes and checks each scope's files. It knows no HTTP.
//
// A write that returns no error is durable, and every later call sees it. One
// that fails is wholly there or wholly absent. Errors are an [*Error], except
// that those of a context or of the caller's reader or writer come back as they
// are. A [Store] is safe for concurrent use, and several processes on one host
// may open the same directory.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/singleflight"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/commit/reader"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/maintain/check"
	"github.com/cubby/cubby/internal/maintain/feed"
	"github.com/cubby/cubby/internal/maintain/reindex"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// Store is an open data directory or cluster.
type Store struct {
	opts    Options
	log     zerolog.Logger
	backend backend
	db      *catalog.DB // nil if mirror stands in for it
	mirror  *reindex.Mirror
	commits *commit.Pipeline
	reader  *reader.Reader
	parts   *maintain.Store
	scrub   check.Scrub

	thumbnails *thumbnails

	watches watchHub
	feeds   feed.Hub
	// One append at a time copies a file to make it a log, or hashes a large batch for it.
	adopting, hashing fair.Gate[logKey]
	longLines         fair.Gate[tenant.ID]
	indexing          sync.Map // the catalog.Owner of each scope that is gaining terms
	finishing         singleflight.Group
	jobQueued         chan struct{}
	webhookChanged    chan struct{}
	webhooksFailing   atomic.Int64

	jobs  *background.Group // stops when Close begins
	close func() error

	lookupHealings atomic.Int64
	s3Seed         atomic.Pointer[recentSeed]
}

// Open opens a store, and creates it if the place is empty, unless [Options.Opening]
// forbids that. It first finishes whatever a crash cut short, and rebuilds a
// catalog that is missing or corrupt.
func Open(ctx context.Context, opts Options) (*Store, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	backend, db, err := openBackend(ctx, opts)
	if err != nil {
		return nil, err
	}
	s := newStore(ctx, opts, backend, db)
	if !opts.faults.NoTimers {
		s.jobs.Repeat(s.thumbnails.job())
	}
	if opts.ReadOnly {
		return s, nil
	}
	if err := reindex.EnsureBuilt(ctx, s.parts); err != nil {
		s.jobs.Stop()
		return nil, errors.Join(fmt.Errorf("rebuild the catalog: %w", err), s.release())
	}
	if opts.works() {
		s.startBackground()
	}
	return s, nil
}

func newStore(ctx context.Context, opts Options, backend backend, db *catalog.DB) *Store {
	s := &Store{opts: opts, log: opts.Logger, backend: backend, db: db, jobQueued: make(chan struct{}, 1)}
	s.jobs = background.NewGroup(ctx, s.log)
	s.feeds.Catalog, s.feeds.Jobs, s.feeds.Stamp = db, s.jobs, backend.Stamp
	s.webhookChanged = make(chan struct{}, 1)
	s.thumbnails = newThumbnails(s)
	s.close = sync.OnceValue(s.shutDown)
	s.adopting.Each, s.hashing.Each = 1, 1
	s.longLines.Total, s.longLines.Each = longLines, longLinesOfATenant
	s.commits = commit.Start(ctx, commit.Options{
		Catalog: db, Backend: backend, ReadOnly: opts.ReadOnly, Log: s.log, OnCommit: opts.OnCommit, OnPublish: s.watches.announce,
		KeepEvents: time.Duration(opts.Defaults.KeepEventsSeconds) * time.Second,
	})
	s.reader = reader.New(backend, db, s.commits, s.log)
	s.parts = &maintain.Store{
		Catalog: db, Commits: s.commits, Reader: s.reader, Tree: walk.Tree{Tree: backend},
		Intake: backend, Index: backend, Locker: backend, Log: s.log,
	}
	s.scrub.Store, s.scrub.Rate = s.parts, opts.ScrubRate
	if db == nil {
		s.mirror = reindex.NewMirror(s.jobs.Life(), s.parts.Tree, s.log)
	}
	return s
}

// Close leaves the stored files complete by themselves, and releases the store.
// Calls that are still in progress may fail.
func (s *Store) Close() error { return s.close() }

func (s *Store) shutDown() error {
	s.jobs.Stop()
	var err error
	if !s.opts.ReadOnly {
		err = s.settle()
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	s.commits.Stop()
	return errors.Join(s.mirror.Close(), s.backend.Close())
}

// Health returns why the store is unusable, or nil. A full disk is no reason,
// since reads and deletes go on.
func (s *Store) Health(ctx context.Context) error {
	err := s.backend.Health(ctx)
	if err == nil && s.db != nil {
		err = s.db.Read(ctx).Ping()
	}
	return fail.Explain(err)
}

// ReadOnly reports whether every write is refused.
func (s *Store) ReadOnly() bool { return s.opts.ReadOnly }

// Limits returns the limits in force.
func (s *Store) Limits() Limits { return s.opts.Limits }

// Stats are counted from Open on, by this process.
type Stats struct {
	// BytesShared is the size of the uploads whose content was stored already.
	BytesShared int64
	// LockWaits and LockWaitTime count the waits for a lock, and LockHealings
	// the locks taken over from a holder that died.
	LockWaits, LockHealings int64
	LockWaitTime            time.Duration
	// LookupHealings counts the lookup.json files found missing or damaged.
	LookupHealings int64
	// ScrubFindings counts the damaged files among ScrubbedBytes.
	ScrubbedBytes, ScrubFindings int64
	// FreeBytes is what the data directory's disk has left.
	FreeBytes int64
	// ImagesDecoded counts the decodings for thumbnails, and ThumbnailBytes is the size of their cache.
	ImagesDecoded, ThumbnailBytes int64
	// WebhooksFailing counts those that this process delivers and whose last try failed.
	WebhooksFailing int64
}

// Stats returns the counters.
func (s *Store) Stats() Stats {
	b := s.backend.Stats()
	return Stats{
		BytesShared: s.commits.BytesShared(), LookupHealings: s.lookupHealings.Load(),
		ScrubbedBytes: s.scrub.Bytes.Load(), ScrubFindings: s.scrub.Findings.Load(),
		LockWaits: b.LockWaits, LockHealings: b.LockHealings, LockWaitTime: b.LockWaitTime, FreeBytes: b.FreeBytes,
		ImagesDecoded: s.thumbnails.decoded.Load(), ThumbnailBytes: int64(s.thumbnails.cache.WeightedSize()),
		WebhooksFailing: s.webhooksFailing.Load(),
	}
}
