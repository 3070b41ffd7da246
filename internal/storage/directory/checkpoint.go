package directory

import (
	"context"
	"errors"
	"os"
	"path"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	checkpointLock  = "checkpoint"
	checkpointEvery = time.Second
	tidyEvery       = time.Minute
	// checkpointPatience is how long one may take before it counts as stuck.
	checkpointPatience = time.Minute
	// At checkpointBacklog bytes of intents a checkpoint starts early, from half
	// of maxBacklog writers are slowed, and at all of it they wait. That bounds a recovery's time and memory.
	checkpointBacklog = 16 << 20
	maxBacklog        = 64 << 20
	// syncWeight is what a file adds to the backlog where each needs syncs of its own.
	syncWeight = 32 << 10
	// parallelSyncs lets those share the disk's flushes.
	parallelSyncs = 16
	// Up to fewChanges are synced by name. Syncing the whole volume is faster
	// for more, but waits for other programs' writes too.
	fewChanges = 64
	fewBytes   = 1 << 20
)

func (s *Store) startJobs(ctx context.Context) {
	s.jobs = background.NewGroup(ctx, s.log)
	tidied := time.Now()
	s.jobs.Repeat(background.Job{
		Name: "checkpoint", What: "sync the latest writes from the catalog to their files",
		Rest: checkpointEvery, Wake: s.wake, Patience: checkpointPatience,
		Work: func(ctx context.Context) error {
			if time.Since(tidied) >= tidyEvery {
				tidied = time.Now()
				s.tidy(ctx)
			}
			return s.Flush(ctx)
		},
	})
}

// Delays says how far behind the checkpoints are.
func (s *Store) Delays() []background.Delay { return s.jobs.Delays() }

// tidy removes what dead processes left in staging, once no intent needs it.
func (s *Store) tidy(ctx context.Context) {
	dead, _, err := s.deadProcesses()
	if err == nil && len(dead) > 0 {
		err = s.Flush(ctx)
	}
	for _, folder := range dead {
		if err == nil {
			err = s.removeStaging(folder)
		}
	}
	if err != nil && ctx.Err() == nil {
		s.log.Warn().Err(err).Msg("could not clear what a dead process had staged")
	}
	s.restoreBallast()
}

// removeStaging is durable, or a power cut could bring back deleted bytes.
func (s *Store) removeStaging(folder string) error {
	if err := disk.RemoveAll(s.fs, folder); err != nil {
		return err
	}
	return s.fs.SyncDir(record.Staging)
}

// Flush implements [storage.Tree] with a checkpoint.
//
// A failed sync is never tried again and believed. It leaves the checkpoint
// lock unclean, so that the next checkpoint, in any process, starts with a
// replay that writes the bytes afresh.
func (s *Store) Flush(ctx context.Context) error {
	counted := s.backlog.Load()
	if backlog, err := s.db.Read(ctx).Backlog(); err != nil || backlog.Last == 0 && s.unrecovered.Load() == nil {
		s.forget(counted, err)
		return err
	}
	lock, err := s.locks.Acquire(ctx, checkpointLock)
	if err != nil {
		return err
	}
	counted = s.backlog.Load()
	if err := s.checkpoint(ctx, lock.Unclean()); err != nil {
		return errors.Join(err, lock.Abandon())
	}
	s.forget(counted, nil)
	s.unlock(lock)
	// A log that is overwritten syncs faster than one that grows. And the catalog's
	// file claims its space now: on a full disk, that could take more than the ballast.
	_ = s.db.ReuseLog(ctx) // the next checkpoint tries again
	return nil
}

// forget takes synced intents off this process's count.
func (s *Store) forget(bytes int64, failure error) {
	if failure == nil && s.backlog.Add(-bytes) < 0 { // two flushes counted the same ones
		s.backlog.Store(0)
	}
	select {
	case <-s.wake: // it was for those, and the next commit repeats it if need be
	default:
	}
}

func (s *Store) checkpoint(ctx context.Context, distrust bool) error {
	// What is committed when the session is ours is also published.
	var backlog catalog.Backlog
	var large []logRange
	err := s.locked(ctx, distrust, func() (err error) {
		large = s.large.take()
		backlog, err = s.db.Read(ctx).Backlog()
		return err
	})
	if err != nil || backlog.Last == 0 {
		return err
	}
	if err := s.writeOut(large); err != nil {
		return err
	}
	if err := s.syncBacklog(ctx, backlog); err != nil {
		return err
	}
	var staged []string
	err = s.locked(ctx, false, func() (err error) {
		staged, err = s.dropIntents(ctx, backlog.Last, nil)
		return err
	})
	s.discardAll(staged)
	return err
}

func (s *Store) locked(ctx context.Context, replayFirst bool, work func() error) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.End()
	if replayFirst && t.behind == nil {
		t.recover(ctx)
	}
	if t.behind != nil {
		return t.behind
	}
	return work()
}

func (s *Store) syncBacklog(ctx context.Context, backlog catalog.Backlog) error {
	if backlog.Bytes > fewBytes {
		if err := s.syncAll(); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	changes, err := s.pending(ctx, backlog.Last)
	if err != nil {
		return err
	}
	return s.sync(changes, false)
}

// sync makes changes durable. A name that has gone since is a later intent's.
func (s *Store) sync(changes []result, wholeVolume bool) error {
	if wholeVolume || len(changes) > fewChanges {
		if err := s.syncAll(); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	var files, folders []string
	listed := map[string]bool{}
	for _, c := range changes {
		for _, name := range []string{c.Name, c.Blob} {
			if name == "" {
				continue
			}
			if c.Op == storage.Write || c.Op == storage.Share || c.Op == storage.Extend || c.Op == storage.Link || c.Op == storage.Indexed {
				files = append(files, name)
			}
			for name = path.Dir(name); !listed[name]; name = path.Dir(name) {
				listed[name] = true
				folders = append(folders, name)
			}
		}
	}
	width := 1
	if len(changes) > fewChanges {
		width = parallelSyncs
	}
	if err := syncEach(files, width, s.syncFile); err != nil {
		return err
	}
	return syncEach(folders, width, s.fs.SyncDir)
}

func syncEach(names []string, width int, sync func(string) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(width)
	for _, name := range names {
		group.Go(func() error {
			if err := failed.Err(); err != nil { // the group has the first failure
				return err
			}
			return disk.IgnoreMissing(sync(name))
		})
	}
	return group.Wait()
}

func (s *Store) syncAll() error {
	err := s.fs.SyncAll()
	s.syncsByName.Store(errors.Is(err, errors.ErrUnsupported))
	return err
}

func (s *Store) syncFile(name string) error {
	f, err := s.fs.Open(name, os.O_WRONLY) // Windows syncs only what it may write
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
