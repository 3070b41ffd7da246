// Package directory keeps the store's bytes in a data directory.
//
// A commit records an intent in the catalog, which is the only sync on a
// request's path. Its changes are then published, unsynced, under the writer's
// lock. A checkpoint syncs them and drops their intents, and a recovery replays
// the intents that are left. The package decides nothing about files, and
// reaches the disk only through package disk.
package directory

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lockmgr"
)

// Options configure [Open].
type Options struct {
	Dir   string
	Claim ownership.Claim
	// ReadOnly opens the files alone: no catalog, no locks, no writes.
	ReadOnly bool
	// Reserve is the free space that new bytes may not use: 0 for the default,
	// negative for none.
	Reserve  int64
	LockWait time.Duration
	Logger   zerolog.Logger
	// Faults is for tests.
	Faults Faults
}

// Faults lets a test stand between the store and the disk.
type Faults struct {
	Wrap func(disk.FS) disk.FS
	// BeforeCommit can fail a commit of the catalog.
	BeforeCommit func() error
	// A commit and its drafts overlap. With BeforeCommit the drafts come first, unless
	// DraftLast is set.
	DraftLast bool
	// NoTimers leaves checkpoints to Flush and Close.
	NoTimers bool
	// UnsyncedCatalog saves time where only the wrapped disk can lose power.
	UnsyncedCatalog bool
}

// Store fulfils the contract of package storage.
type Store struct {
	*reader
	opts    Options
	log     zerolog.Logger
	db      *catalog.DB
	locks   *lockmgr.Manager
	reserve int64

	// alive is held for the life of the process, and guards its staging folder.
	alive   *lockmgr.Lock
	staging string
	serial  atomic.Uint64

	backlog atomic.Int64 // bytes of this process's intents
	large   largeAppends
	// syncsByName is set once the volume has turned out not to sync as a whole.
	syncsByName atomic.Bool
	wake        chan struct{}
	jobs        *background.Group // nil without timers

	// unrecovered is why the last recovery failed, or nil.
	unrecovered atomic.Pointer[error]
	corrupt     atomic.Bool
	// doubtful, under the writer's lock, is the staged files of failed commits.
	doubtful []string
}

// Open opens or creates a data directory and recovers it.
func Open(ctx context.Context, opts Options) (*Store, error) {
	if err := admit(ctx, opts); err != nil {
		return nil, err
	}
	if !opts.ReadOnly {
		if err := makeRoot(opts.Dir); err != nil {
			return nil, err
		}
	}
	fsys, err := disk.Open(opts.Dir)
	if err != nil {
		return nil, err
	}
	if opts.Faults.Wrap != nil {
		fsys = opts.Faults.Wrap(fsys)
	}
	s := &Store{reader: newReader(fsys), opts: opts, log: opts.Logger, wake: make(chan struct{}, 1)}
	if err := s.start(ctx); err != nil {
		_ = s.release() // the start's error says more
		return nil, err
	}
	return s, nil
}

// makeRoot makes dir durably, since all that is synced below hangs on its entry.
func makeRoot(dir string) error {
	dir = filepath.Clean(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeRoot(filepath.Dir(dir)); err != nil {
		return err
	}
	parent, err := disk.Open(filepath.Dir(dir))
	if err != nil {
		return err
	}
	defer parent.Close()
	if err := disk.MkdirAll(parent, filepath.Base(dir)); err != nil {
		return fmt.Errorf("make %s: %w", dir, err)
	}
	return parent.SyncDir(".")
}

func (s *Store) start(ctx context.Context) (err error) {
	marker, _, err := disk.ReadFile(s.fs, record.FormatName, maxRecord)
	marked := err == nil
	if marked {
		err = record.CheckMarker(marker)
	}
	if err = disk.IgnoreMissing(err); err != nil || s.opts.ReadOnly {
		return err
	}
	if err := s.measureReserve(); err != nil {
		return err
	}
	s.makeRoom(ctx)
	if err := s.claimFolders(ctx); err != nil {
		return err
	}
	if !marked {
		if err := s.writeDurably(record.FormatName, record.Marker()); err != nil {
			return err
		}
	}
	if err := s.openAndRecover(ctx); err != nil {
		return err
	}
	s.tidy(ctx)
	if !s.opts.Faults.NoTimers {
		s.startJobs(ctx)
	}
	return nil
}

func (s *Store) claimFolders(ctx context.Context) (err error) {
	for _, name := range []string{record.Locks, record.Held, record.Staging} {
		if err := disk.MkdirAll(s.fs, name); err != nil {
			return err
		}
	}
	if s.locks, err = lockmgr.New(s.path(record.Locks), lockmgr.Options{Logger: s.log}); err != nil {
		return err
	}
	process := strings.ToLower(rand.Text()[:12]) + knowsFormat2
	if s.alive, err = s.locks.Acquire(ctx, processLock(process)); err != nil {
		return err
	}
	s.staging = record.Staging + "/" + process
	if err := s.fs.Mkdir(s.staging); err != nil {
		return err
	}
	return disk.SyncPath(s.fs, s.staging)
}

func processLock(process string) string { return "process-" + process }

func (s *Store) path(name string) string { return filepath.Join(s.opts.Dir, filepath.FromSlash(name)) }

// Catalog returns the catalog, or nil if the store is read-only.
func (s *Store) Catalog() *catalog.DB { return s.db }

// Exclusive implements [storage.Locker].
func (s *Store) Exclusive(ctx context.Context, name string, work func(context.Context) error) (bool, error) {
	lock, err := s.locks.TryAcquire(name)
	if errors.Is(err, lockmgr.ErrHeld) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	defer s.unlock(lock)
	return true, work(ctx)
}

// unlock releases a lock. If that cannot be recorded, the next holder recovers,
// which is safe.
func (s *Store) unlock(lock *lockmgr.Lock) {
	if err := lock.Release(); err != nil {
		s.log.Warn().Err(err).Msg("could not record the release of a lock")
	}
}

// Stamp implements [storage.Reader].
func (s *Store) Stamp() string {
	if s.opts.ReadOnly {
		return ""
	}
	return s.locks.Stamp(writerLock)
}

// Health implements [storage.Service]. A full disk still serves.
func (s *Store) Health(context.Context) error {
	if s.corrupt.Load() {
		return catalog.ErrCorrupt
	}
	if err := s.unrecovered.Load(); err != nil && !isFull(*err) {
		return *err
	}
	// Looking up the marker fails if the directory was removed or its volume is gone.
	name := record.FormatName
	if s.opts.ReadOnly {
		name = "."
	}
	_, err := s.fs.Stat(name)
	return err
}

// Stats implements [storage.Service].
func (s *Store) Stats() storage.Stats {
	var stats storage.Stats
	if space, err := s.fs.Space(); err == nil {
		stats.FreeBytes = space.Free
	}
	if s.locks != nil {
		locks := s.locks.Stats()
		stats.LockWaits, stats.LockHealings, stats.LockWaitTime = locks.Waits, locks.Healings, locks.WaitTime
	}
	return stats
}

// Close implements [storage.Service].
func (s *Store) Close() error {
	if s.opts.ReadOnly {
		return s.release()
	}
	if s.jobs != nil {
		s.jobs.Stop()
	}
	s.tidy(context.Background())
	err := s.Flush(context.Background())
	if err == nil && len(s.doubtful) == 0 {
		err = s.removeStaging(s.staging)
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	var errs []error
	if s.db != nil {
		errs = append(errs, s.db.Close())
	}
	if s.alive != nil {
		errs = append(errs, s.alive.Remove())
	}
	return errors.Join(append(errs, s.fs.Close())...)
}
