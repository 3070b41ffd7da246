package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// relistenTime is longer than a running node of format 1 goes without listening.
const relistenTime = 1500 * time.Millisecond

// RaiseFormat implements [storage.Writer]. It bars earlier versions from starting,
// and then looks once more for one that had just got past that point.
func (s *Store) RaiseFormat(ctx context.Context) error {
	marker, err := s.objects.Read(ctx, record.FormatName, maxRecord)
	if disk.IgnoreMissing(err) != nil || record.IsLatest(marker) {
		return err
	}
	bar := func(barred bool) error {
		return s.db.Update(context.WithoutCancel(ctx), func(tx *catalog.Tx) error { return tx.BarOldVersions(barred) }, tenant.ID{})
	}
	if err := s.refuseOldNodes(ctx); err != nil {
		return err
	}
	if err := bar(true); err != nil {
		return err
	}
	background.Sleep(ctx, relistenTime)
	if err := s.refuseOldNodes(ctx); err != nil {
		return errors.Join(err, bar(false))
	}
	s.log.Info().Int("format", record.Format).Msg("raising the storage format; earlier versions no longer start on this store")
	return s.objects.Put(ctx, record.FormatName, record.Marker())
}

func (s *Store) refuseOldNodes(ctx context.Context) error {
	old, err := s.db.OldNodes(ctx)
	if old > 0 {
		return storage.ErrOldVersion
	}
	return err
}
