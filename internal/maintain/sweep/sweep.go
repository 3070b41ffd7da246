// Package sweep frees what has expired or was abandoned.
package sweep

import (
	"context"
	"io/fs"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

const (
	// sweepPage leaves room in each commit for requests.
	sweepPage = commit.MaxWrites / 2
	// OrphanAge is far longer than held bytes wait for their commit.
	OrphanAge = time.Hour
)

// Expired frees the files, kept files, uploads, jobs and receipts whose time is up. They have
// been out of sight since then.
func Expired(ctx context.Context, s *maintain.Store) error {
	for {
		writes, err := removals(s.Catalog.Read(ctx), time.Now())
		if len(writes) == 0 || err != nil {
			return err
		}
		ran, err := s.Locker.Exclusive(ctx, "sweep", func(ctx context.Context) error { return s.Commits.Submit(ctx, writes...) })
		if !ran || err != nil {
			return err
		}
	}
}

// removals returns writes that remove some of what has expired. Each looks
// again, since a life may have been extended meanwhile.
func removals(q catalog.Queries, now time.Time) ([]*commit.Write, error) {
	var writes []*commit.Write
	files, err := q.ExpiredFiles(now, sweepPage)
	if err != nil {
		return nil, err
	}
	kept, err := q.FilesToPurge(now, sweepPage)
	if err != nil {
		return nil, err
	}
	for _, row := range append(files, kept...) {
		writes = append(writes, &commit.Write{Tenant: row.Scope.Tenant, Effect: commit.Frees, Run: func(b *commit.Batch) error {
			e, err := b.Entry(row.Scope, row.ID)
			if err != nil || e.File() == nil || e.File().Living(now) || e.File().InTrash(now) {
				return err
			}
			return b.Save(e, nil)
		}})
	}
	tasks, err := q.ExpiredTasks(now, sweepPage)
	if err != nil {
		return nil, err
	}
	for _, row := range tasks {
		writes = append(writes, &commit.Write{Tenant: row.Scope.Tenant, Effect: commit.Frees, Run: func(b *commit.Batch) error {
			t, err := b.Task(row.Scope, row.Kind, row.ID)
			if err != nil || t == nil || t.Expires.After(now) {
				return err
			}
			return b.DropTask(t)
		}})
	}
	due, err := q.AnyReceiptExpired(now)
	if due {
		writes = append(writes, &commit.Write{Effect: commit.Frees, Run: func(b *commit.Batch) error { return b.DropExpiredReceipts(walk.PageSize) }})
	}
	return writes, err
}

// Held removes bytes that were held for a task whose commit never came.
// They were never acknowledged.
func Held(ctx context.Context, s *maintain.Store) error {
	_, err := s.Locker.Exclusive(ctx, "sweep-held", func(ctx context.Context) error {
		return walk.Every(s.Tree.List(ctx, record.Held), func(entry fs.DirEntry) error {
			name := record.Held + "/" + entry.Name()
			if used, err := s.Catalog.Read(ctx).PartInUse(name); used || err != nil {
				return err
			}
			if info, err := entry.Info(); err != nil || time.Since(info.ModTime()) < OrphanAge {
				return disk.IgnoreMissing(err)
			}
			return s.Commits.Do(ctx, tenant.ID{}, commit.Frees, func(b *commit.Batch) error { return b.DropHeld(name) })
		})
	})
	return disk.IgnoreMissing(err)
}
