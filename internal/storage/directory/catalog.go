package directory

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lockmgr"
)

const (
	// corruptMarker tells the next start what a running server found.
	corruptMarker = record.CatalogName + ".corrupt"
	// verifyLimit is the size up to which a start reads the whole catalog. In a
	// larger one, the scrub or a request finds the damage.
	verifyLimit = 64 << 20
)

// openAndRecover always replays: after a power cut, the lock file may be older
// than what it vouches for.
func (s *Store) openAndRecover(ctx context.Context) error {
	lock, err := s.lockWriter(ctx)
	if err != nil {
		return err
	}
	t := &session{s: s, lock: lock, unclean: true}
	defer t.End()

	info, err := s.fs.Stat(record.CatalogName)
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	if info.Size > 0 {
		if err = s.openExisting(ctx, t, info.Size); !errors.Is(err, catalog.ErrCorrupt) {
			return err
		}
		s.log.Error().Err(err).Msg("moving the catalog to the quarantine, to rebuild it from the sidecars")
	}
	if err := s.openNew(ctx); err != nil {
		return err
	}
	t.recover(ctx) // with nothing to replay, this leaves the new locks clean
	return t.behind
}

func (s *Store) openCatalog(ctx context.Context) (err error) {
	s.db, err = catalog.OpenSQLite(ctx, s.path(record.CatalogName), catalog.SQLiteOptions{
		OnCorrupt: s.noteCorrupt, Disposable: s.opts.Faults.UnsyncedCatalog,
	})
	return err
}

func (s *Store) openExisting(ctx context.Context, t *session, size int64) error {
	if err := s.openCatalog(ctx); err != nil {
		return err
	}
	// A killed process may have left a commit in the log that was never synced,
	// or whose sync failed. It is stored afresh before anything is built on it.
	if err := s.db.ReuseLog(ctx); err != nil && !isFull(err) && !errors.Is(err, catalog.ErrCorrupt) {
		return err
	}
	// Even a damaged catalog gets its chance to replay.
	t.recover(ctx)
	if t.behind != nil && !isFull(t.behind) { // a full disk must serve, so that room can be made
		return fmt.Errorf("recover: %w", t.behind)
	}
	err := s.verifyCatalog(ctx, size)
	if err != nil && t.behind != nil { // a rebuild would lose the commits that are not replayed
		return fmt.Errorf("%s, and it cannot be rebuilt before there is room: %w", err.Error(), t.behind)
	}
	return err
}

// verifyCatalog does not take an earlier run's word for damage. SQLite reports
// a failed read as corruption, and a needless rebuild would cost the jobs,
// unfinished uploads and idempotency keys that only the catalog holds.
func (s *Store) verifyCatalog(ctx context.Context, size int64) error {
	if _, err := s.fs.Stat(corruptMarker); err == nil {
		if err := s.db.VerifyIndexes(ctx); err != nil {
			return err
		}
		s.log.Warn().Msg("an earlier run could not read the catalog, but it is sound; check the disk")
		return s.fs.Remove(corruptMarker)
	}
	if size > verifyLimit {
		return nil
	}
	return s.db.Verify(ctx)
}

// openNew starts an empty catalog. What only the old one could explain goes to
// the quarantine with it.
func (s *Store) openNew(ctx context.Context) error {
	if s.db != nil {
		s.db.Close()
		s.db = nil
	}
	dead, othersAlive, err := s.deadProcesses()
	if err != nil {
		return err
	}
	if othersAlive && s.catalogWasUsed() {
		return errors.New("the catalog is missing or corrupt, and another process has this directory open: stop it, then start again")
	}
	if err := s.setAside(record.CatalogName + "-wal"); err != nil {
		return err
	}
	if err := s.setAside(record.CatalogName); err != nil {
		return err
	}
	for _, folder := range append(dead, record.Held) {
		for entry, err := range s.fs.List(folder) {
			if err == nil {
				err = s.setAside(folder + "/" + entry.Name())
			}
			if err != nil {
				return err
			}
		}
	}
	for _, name := range []string{record.CatalogName + "-shm", corruptMarker} {
		if err := disk.IgnoreMissing(s.fs.Remove(name)); err != nil {
			return err
		}
	}
	s.corrupt.Store(false)
	if err := s.openCatalog(ctx); err != nil {
		return err
	}
	return s.fs.SyncDir(record.Private)
}

// catalogWasUsed tells a catalog that went missing under another process from a
// new directory in which several processes start together.
func (s *Store) catalogWasUsed() bool {
	_, err := s.fs.Stat(record.CatalogName + "-shm")
	return err == nil
}

func (s *Store) noteCorrupt(cause error) {
	if s.corrupt.Swap(true) {
		return
	}
	s.log.Error().Err(cause).Msg("the catalog is corrupt; the next start rebuilds it from the sidecars")
	if f, err := s.fs.Open(corruptMarker, os.O_WRONLY|os.O_CREATE); err == nil {
		f.Close()
	}
}

// deadProcesses returns the staging folders that have no owner.
func (s *Store) deadProcesses() (folders []string, othersAlive bool, err error) {
	for entry, err := range s.fs.List(record.Staging) {
		if err != nil {
			return nil, false, err
		}
		if entry.Name() == path.Base(s.staging) || !entry.IsDir() {
			continue
		}
		lock, err := s.locks.TryAcquire(processLock(entry.Name()))
		if errors.Is(err, lockmgr.ErrHeld) {
			othersAlive = true
			continue
		}
		if err == nil {
			err = lock.Remove()
		}
		if err != nil {
			return nil, false, err
		}
		folders = append(folders, record.Staging+"/"+entry.Name())
	}
	return folders, othersAlive, nil
}
