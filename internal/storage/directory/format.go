package directory

import (
	"context"
	"errors"
	"strings"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lockmgr"
)

// knowsFormat2 ends the names of the processes that do.
const knowsFormat2 = "-2"

// RaiseFormat implements [storage.Writer]. An earlier version has its staging folder
// before it opens the catalog, which it does under the writer's lock. So it is
// either seen here, or refused there.
func (s *Store) RaiseFormat(ctx context.Context) error {
	marker, _, err := disk.ReadFile(s.fs, record.FormatName, maxRecord)
	if err != nil || record.IsLatest(marker) {
		return err
	}
	return s.locked(ctx, false, func() error {
		if err := s.refuseOldProcesses(); err != nil {
			return err
		}
		tx, err := s.db.Begin(ctx)
		if err != nil {
			return err
		}
		defer tx.Rollback()
		if err := tx.BarOldVersions(true); err != nil {
			return err
		}
		if err := s.commit(tx); err != nil {
			return err
		}
		s.log.Info().Int("format", record.Format).Msg("raising the storage format; earlier versions no longer start on this store")
		return s.writeDurably(record.FormatName, record.Marker())
	})
}

func (s *Store) refuseOldProcesses() error {
	for entry, err := range s.fs.List(record.Staging) {
		if err != nil {
			return err
		}
		if !entry.IsDir() || strings.HasSuffix(entry.Name(), knowsFormat2) {
			continue
		}
		lock, err := s.locks.TryAcquire(processLock(entry.Name()))
		if errors.Is(err, lockmgr.ErrHeld) {
			return storage.ErrOldVersion
		}
		if err != nil {
			return err
		}
		s.unlock(lock)
	}
	return nil
}
