// Package cluster keeps a cluster's bytes in S3, beside a catalog in PostgreSQL.
//
// A blob is put in place before the commit that names it, under a claim that
// keeps it from collection. Everything else that a commit changes goes into the
// catalog, in the same transaction: log bytes as segments, and sidecars and
// removals as entries in an outbox. One node at a time carries those to S3. So
// the catalog answers every read of a record, and S3 trails it by a moment. The
// package decides nothing about files.
package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/s3"
)

// closeTime bounds how long Close works on the outbox.
const closeTime = 20 * time.Second

// Options configure [Open].
type Options struct {
	// Catalog is a postgres:// URL, and Storage an s3:// one.
	Catalog, Storage string
	Claim            ownership.Claim
	// ReadOnly changes nothing in either.
	ReadOnly bool
	LockWait time.Duration
	Logger   zerolog.Logger
}

// Store fulfils the contract of package storage.
type Store struct {
	opts    Options
	log     zerolog.Logger
	db      *catalog.Cluster
	objects *s3.Bucket

	local  sync.Map // a staged name → the *s3.Upload that has all of it on this machine
	claims sync.Map // a prepared *storage.Body → the key of its claim

	backlog atomic.Int64  // about how many entries wait
	heard   atomic.Uint64 // how many announcements came
	changed chan struct{} // asks for one

	oldest backlogAge
	jobs   *background.Group
}

// Open joins a cluster, or starts one.
func Open(ctx context.Context, opts Options) (*Store, error) {
	s := &Store{opts: opts, log: opts.Logger, changed: make(chan struct{}, 1)}
	var err error
	if s.objects, err = s3.Open(opts.Storage); err != nil {
		return nil, err
	}
	s.db, err = catalog.OpenPostgres(ctx, opts.Catalog, catalog.PostgresOptions{
		ReadOnly: opts.ReadOnly, MustExist: !opts.Claim.Creates(), LockWait: opts.LockWait, OnChange: s.report("PostgreSQL"),
	})
	if err != nil {
		s.objects.Close()
		return nil, err
	}
	if err := s.bind(ctx); err != nil {
		return nil, errors.Join(err, s.release())
	}
	s.startJobs(ctx)
	return s, nil
}

func (s *Store) startJobs(ctx context.Context) {
	s.jobs = background.NewGroup(ctx, s.log)
	s.jobs.Go(func() { s.listen(s.jobs.Life()) })
	if s.opts.ReadOnly {
		return
	}
	s.jobs.Go(func() { s.announce(s.jobs.Life()) })
	s.jobs.Repeat(background.Job{
		Name: "outbox", What: "bring S3 up to date", Rest: time.Second, Work: s.catchUp, Patience: outboxPatience, Waiting: s.oldest.since,
	})
	s.jobs.Repeat(background.Job{Name: "collect", What: "remove what was deleted", Rest: time.Second, Work: s.removeDue})
	s.jobs.Repeat(background.Job{Name: "staging", What: "remove abandoned uploads", Rest: time.Hour, Work: s.tidy})
}

// Delays says how far behind the node's work on S3 is.
func (s *Store) Delays() []background.Delay { return s.jobs.Delays() }

func (s *Store) report(service string) func(error) {
	return func(cause error) {
		if cause != nil {
			s.log.Error().Err(cause).Msg(service + " is unavailable")
		} else {
			s.log.Info().Msg(service + " is available again")
		}
	}
}

// Catalog returns the catalog.
func (s *Store) Catalog() *catalog.DB { return s.db.DB }

// Exclusive implements [storage.Locker].
func (s *Store) Exclusive(ctx context.Context, name string, work func(context.Context) error) (bool, error) {
	return s.db.Exclusive(ctx, name, work)
}

// Health implements [storage.Service].
func (s *Store) Health(context.Context) error { return errors.Join(s.db.Err(), s.objects.Err()) }

// Stats implements [storage.Service]. The locks' figures are PostgreSQL's to report.
func (s *Store) Stats() storage.Stats { return storage.Stats{} }

// Close implements [storage.Service]. What it cannot finish stays in the catalog,
// for another node or the next start.
func (s *Store) Close() (err error) {
	s.jobs.Stop()
	if !s.opts.ReadOnly {
		ctx, cancel := context.WithTimeout(context.Background(), closeTime)
		defer cancel()
		err = s.Flush(ctx)
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	s.objects.Close()
	return s.db.Close()
}
