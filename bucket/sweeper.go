package bucket

import (
	"context"
	"io/fs"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	// sweepPage leaves room in each commit for requests.
	sweepPage = maxBatchOps / 2
	// orphanAge is far longer than held bytes wait for their commit.
	orphanAge = time.Hour
)

// sweep frees the files, uploads, jobs and receipts whose time is up. They have
// been out of sight since then.
func (s *Store) sweep(ctx context.Context) error {
	for {
		ops, err := expired(s.db.Read(ctx), time.Now())
		if len(ops) == 0 || err != nil {
			return err
		}
		ran, err := s.backend.Exclusive(ctx, "sweep", func(ctx context.Context) error { return s.write(ctx, ops...) })
		if !ran || err != nil {
			return err
		}
	}
}

// expired returns writes that remove some of what has expired. Each looks
// again, since a life may have been extended meanwhile.
func expired(q catalog.Queries, now time.Time) ([]*op, error) {
	var ops []*op
	files, err := q.ExpiredFiles(now, sweepPage)
	if err != nil {
		return nil, err
	}
	for _, row := range files {
		ops = append(ops, &op{tenant: row.Scope.Tenant, effect: frees, run: func(b *batch) error {
			e, err := b.file(row.Scope, row.ID)
			if err != nil || e.now == nil || !e.now.Expired(now) {
				return err
			}
			return b.save(e, nil)
		}})
	}
	tasks, err := q.ExpiredTasks(now, sweepPage)
	if err != nil {
		return nil, err
	}
	for _, row := range tasks {
		ops = append(ops, &op{tenant: row.Scope.Tenant, effect: frees, run: func(b *batch) error {
			t, err := b.tx.Task(row.Scope, row.Kind, row.ID)
			if err != nil || t == nil || t.Expires.After(now) {
				return err
			}
			return b.dropTask(t)
		}})
	}
	due, err := q.AnyReceiptExpired(now)
	if due {
		ops = append(ops, &op{effect: frees, run: func(b *batch) error { return b.tx.DeleteExpiredReceipts(now, pageSize) }})
	}
	return ops, err
}

// sweepHeld removes bytes that were held for a task whose commit never came.
// They were never acknowledged.
func (s *Store) sweepHeld(ctx context.Context) error {
	_, err := s.backend.Exclusive(ctx, "sweep-held", func(ctx context.Context) error {
		return each(s.backend.List(ctx, record.Held), func(entry fs.DirEntry) error {
			name := record.Held + "/" + entry.Name()
			if used, err := s.db.Read(ctx).PartInUse(name); used || err != nil {
				return err
			}
			if info, err := entry.Info(); err != nil || time.Since(info.ModTime()) < orphanAge {
				return disk.IgnoreMissing(err)
			}
			return s.write(ctx, &op{effect: frees, run: func(b *batch) error {
				used, err := b.tx.PartInUse(name)
				if !used && err == nil {
					b.change(storage.Change{Op: storage.Remove, Name: name})
				}
				return err
			}})
		})
	})
	return disk.IgnoreMissing(err)
}
