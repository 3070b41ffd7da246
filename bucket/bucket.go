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

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// Store is an open data directory or cluster.
type Store struct {
	opts    Options
	log     zerolog.Logger
	backend storage.Backend
	db      *catalog.DB // nil if mirror stands in for it
	mirror  *mirror
	writer  *writer

	watches   watchHub
	adoptions [16]chan struct{} // taken while a file is copied to become a log
	finishing singleflight.Group
	jobQueued chan struct{}

	// life ends when Close begins, and with it the goroutines in background.
	life       context.Context
	end        context.CancelFunc
	background sync.WaitGroup
	close      func() error

	sharedBytes, lookupHealings, scrubbedBytes, scrubFindings atomic.Int64
}

// Open opens a store, and creates it if it is new. It first finishes whatever a
// crash cut short, and rebuilds a catalog that is missing or corrupt.
func Open(ctx context.Context, opts Options) (*Store, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	backend, db, err := openBackend(ctx, opts)
	if err != nil {
		return nil, err
	}
	s := newStore(ctx, opts, backend, db)
	if opts.ReadOnly {
		return s, nil
	}
	if err := s.ensureBuilt(ctx); err != nil {
		s.end()
		return nil, errors.Join(fmt.Errorf("rebuild the catalog: %w", err), s.release())
	}
	if opts.works() {
		s.startBackground()
	}
	return s, nil
}

func newStore(ctx context.Context, opts Options, backend storage.Backend, db *catalog.DB) *Store {
	s := &Store{opts: opts, log: opts.Logger, backend: backend, db: db, jobQueued: make(chan struct{}, 1)}
	s.life, s.end = context.WithCancel(context.WithoutCancel(ctx))
	s.close = sync.OnceValue(s.shutDown)
	for i := range s.adoptions {
		s.adoptions[i] = make(chan struct{}, 1)
	}
	if db == nil {
		s.mirror = &mirror{source: s}
	}
	s.writer = startWriter(s)
	return s
}

// Close leaves the stored files complete by themselves, and releases the store.
// Calls that are still in progress may fail.
func (s *Store) Close() error { return s.close() }

func (s *Store) shutDown() error {
	s.end()
	s.background.Wait()
	var err error
	if !s.opts.ReadOnly {
		err = s.settle()
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	s.writer.stop()
	return errors.Join(s.mirror.close(), s.backend.Close())
}

// Health returns why the store is unusable, or nil. A full disk is no reason,
// since reads and deletes go on.
func (s *Store) Health(ctx context.Context) error {
	err := s.backend.Health(ctx)
	if err == nil && s.db != nil {
		err = s.db.Read(ctx).Ping()
	}
	return explain(err)
}

// ReadOnly reports whether every write is refused.
func (s *Store) ReadOnly() bool { return s.opts.ReadOnly }

func (s *Store) clustered() bool { return s.opts.Catalog != "" }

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
}

// Stats returns the counters.
func (s *Store) Stats() Stats {
	b := s.backend.Stats()
	return Stats{
		BytesShared: s.sharedBytes.Load(), LookupHealings: s.lookupHealings.Load(),
		ScrubbedBytes: s.scrubbedBytes.Load(), ScrubFindings: s.scrubFindings.Load(),
		LockWaits: b.LockWaits, LockHealings: b.LockHealings, LockWaitTime: b.LockWaitTime, FreeBytes: b.FreeBytes,
	}
}
