package bucket

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// TrashOptions select kept files. The zero value lists them all.
type TrashOptions struct {
	// Path selects that path's earlier versions.
	Path string
	// Prefix is how the path starts, or the name of a file that had no path.
	Prefix string
	// Limit is the size of a page: 1,000 at most, and by default.
	Limit int
	// Cursor is the previous page's NextCursor.
	Cursor string
}

// Trash returns one page of a scope's kept files, the latest to leave first. It
// leaves out markers.
func (s *Store) Trash(ctx context.Context, scope tenant.Scope, opts TrashOptions) (Page, error) {
	limit := int(tightest(int64(opts.Limit), walk.PageSize))
	listing := catalog.KeptListing{Path: opts.Path, Prefix: opts.Prefix, Now: time.Now(), Limit: limit + 1}
	if opts.Cursor != "" {
		var at, key int64
		if _, err := fmt.Sscanf(opts.Cursor, trashCursor, &at, &key); err != nil {
			return Page{}, fail.Refuse(ErrInvalid, "The cursor is not one that the trash gave. Pass nextCursor as it came.")
		}
		listing.After = &catalog.File{Key: key, File: record.File{Kept: &record.Kept{At: time.UnixMicro(at)}}}
	}
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return Page{}, err
	}
	rows, err := q.KeptFiles(owner.Owner, listing)
	var page Page
	if len(rows) > limit {
		rows = rows[:limit]
		page.NextCursor = fmt.Sprintf(trashCursor, rows[limit-1].Kept.At.UnixMicro(), rows[limit-1].Key)
	}
	for _, row := range rows {
		page.Files = append(page.Files, describe(&row.File))
	}
	return page, fail.Explain(err)
}

const trashCursor = "t%x-%x"

func errNotKept() error {
	return fail.Refuse(ErrNotFound, "There is no such file in the trash of this tenant and user.")
}

func (s *Store) keptFile(ctx context.Context, scope tenant.Scope, id FileID) (*record.File, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	row, err := q.AnyFile(scope, uuid.UUID(id))
	if row == nil || !row.InTrash(time.Now()) {
		return nil, cmp.Or(fail.Explain(err), errNotKept())
	}
	return &row.File, nil
}

// StatKept describes a kept file.
func (s *Store) StatKept(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	f, err := s.keptFile(ctx, scope, id)
	if err != nil {
		return File{}, err
	}
	return describe(f), nil
}

// OpenKept opens a kept file.
func (s *Store) OpenKept(ctx context.Context, scope tenant.Scope, id FileID) (*Content, error) {
	return s.openRow(ctx, scope, func() (*record.File, error) { return s.keptFile(ctx, scope, id) })
}

func inTrash(scope tenant.Scope, id FileID) finder {
	return func(b *commit.Batch) (*commit.Entry, error) {
		e, err := b.Entry(scope, uuid.UUID(id))
		if err == nil && !e.File().InTrash(b.Now) {
			return nil, errNotKept()
		}
		return e, err
	}
}

// Purge removes a kept file for good if it meets the condition, and returns what it was.
func (s *Store) Purge(ctx context.Context, scope tenant.Scope, id FileID, condition Condition) (File, error) {
	return s.alter(ctx, scope, inTrash(scope, id), condition, commit.Frees, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		was := e.File()
		return was, b.Save(e, nil)
	})
}

// EmptyTrash purges the files that a scope keeps when it is called, and their markers.
// It returns how many files that were.
func (s *Store) EmptyTrash(ctx context.Context, scope tenant.Scope) (purged int64, err error) {
	if err := checkScope(scope); err != nil {
		return 0, err
	}
	listing := catalog.KeptListing{Markers: true, Limit: folderPage}
	for more := true; more && err == nil; {
		var files int64
		err = s.commits.Do(ctx, scope.Tenant, commit.Frees, func(b *commit.Batch) error {
			a, err := b.Account(scope)
			if err != nil {
				return err
			}
			rows, err := b.KeptFiles(a.Owner, listing)
			more = len(rows) == folderPage
			return walk.All(rows, err, func(row *catalog.File) error {
				if listing.After = row; row.Kept.Reason != record.DeleteMarker {
					files++
				}
				return b.Delete(row)
			})
		})
		if err == nil {
			purged += files
		}
	}
	return purged, err
}

// Restore makes a kept file live again, under its id and its path. The file that
// has the path by now is kept in its turn.
func (s *Store) Restore(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return File{}, err
	}
	return s.alter(ctx, scope, inTrash(scope, id), nil, commit.Changes, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		if e.File().Kept.Reason == record.DeleteMarker {
			return nil, errNotKept()
		}
		if _, err := b.OpenAccount(scope); err != nil {
			return nil, err
		}
		if err := makeWayFor(b, e, &settings); err != nil {
			return nil, err
		}
		err := b.Revive(e)
		if err == nil {
			err = nameIfSecond(b, e)
		}
		return e.File(), err
	})
}

// makeWayFor frees a kept file's path. A restore never destroys a file, so where
// nothing is kept any more, the one in the way is kept as long as this one was to be.
func makeWayFor(b *commit.Batch, e *commit.Entry, settings *tenant.Settings) error {
	f := e.File()
	row, old, err := occupant(b, f.Scope, f.Path)
	if err == nil && old == nil {
		err = standingOf(e.Account, settings).afford(0, 1)
	}
	if row == nil || err != nil {
		return err
	}
	r, err := retentionOf(b, e.Account, settings, true)
	if err != nil {
		return err
	}
	if r.keep == 0 && !r.versioned {
		r.keep, r.versioned = max(f.Kept.Purge.Sub(f.Kept.At), time.Hour), f.Kept.Purge.IsZero()
	}
	return r.vacate(b, row, false)
}
