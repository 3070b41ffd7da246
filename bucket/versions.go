package bucket

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// A path's versions are its live file, the kept files that had it, and its markers.

// Version returns the id that names the file among its path's versions. It is zero
// for the one version that came while versioning was not on. That one is replaced
// by the next such version, as it would have been without versioning.
func (f File) Version() FileID {
	if f.Attributes[record.VersionedAttribute] != "" || f.Kept != nil && !f.Kept.Purge.IsZero() {
		return f.ID
	}
	return FileID{}
}

func findVersion(q catalog.Queries, o catalog.Owner, path string, id FileID, now time.Time) (row *catalog.File, err error) {
	if !id.IsZero() {
		row, err = q.AnyFile(o.Scope, uuid.UUID(id))
	} else if row, err = q.FileAt(o.Scope, path); err == nil && (row == nil || row.Versioned() || row.Expired(now)) {
		row, err = q.KeptUnversioned(o, path)
	}
	if err == nil && (row == nil || row.Path != path || !row.Living(now) && !row.InTrash(now)) {
		return nil, errNoVersion()
	}
	return row, err
}

func errNoVersion() error { return fail.Refuse(ErrNotFound, "The path has no such version.") }

func (s *Store) version(ctx context.Context, scope tenant.Scope, path string, id FileID) (*record.File, error) {
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return nil, cmp.Or(err, errNoVersion())
	}
	row, err := findVersion(q, owner.Owner, path, id, time.Now())
	if err != nil {
		return nil, fail.Explain(err)
	}
	return &row.File, nil
}

// StatVersion describes the version of a path whose [File.Version] is id.
func (s *Store) StatVersion(ctx context.Context, scope tenant.Scope, path string, id FileID) (File, error) {
	f, err := s.version(ctx, scope, path, id)
	if err != nil {
		return File{}, err
	}
	return describe(f), nil
}

// OpenVersion opens the version of a path whose [File.Version] is id.
func (s *Store) OpenVersion(ctx context.Context, scope tenant.Scope, path string, id FileID) (*Content, error) {
	return s.openRow(ctx, scope, func() (*record.File, error) { return s.version(ctx, scope, path, id) })
}

// DeleteVersion removes a version for good if it meets the condition, and returns what it
// was. If it was the latest, the one before becomes live, unless that is a marker.
func (s *Store) DeleteVersion(ctx context.Context, scope tenant.Scope, path string, id FileID, condition Condition) (File, error) {
	find := func(b *commit.Batch) (*commit.Entry, error) {
		a, err := b.Account(scope)
		if err != nil {
			return nil, err
		}
		row, err := findVersion(b.Queries, a.Owner, path, id, b.Now)
		if err != nil {
			return nil, err
		}
		return b.EntryOf(row)
	}
	return s.alter(ctx, scope, find, condition, commit.Frees, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		was := e.File()
		latest, err := latestTwo(b, e.Account, path)
		if err == nil {
			err = b.Save(e, nil)
		}
		if err != nil || len(latest) < 2 || latest[0].ID != was.ID || latest[1].Kept.Reason == record.DeleteMarker {
			return was, err
		}
		if e, err = b.EntryOf(latest[1]); err != nil {
			return nil, err
		}
		return was, b.Revive(e)
	})
}

// latestTwo returns a path's latest versions, but for those that only wait in the trash.
func latestTwo(b *commit.Batch, a *commit.Account, path string) (found []*catalog.File, err error) {
	for from := (catalog.Place{}); len(found) < 2; {
		next, err := b.Versions(a.Owner, path, from, b.Now, 1)
		if err != nil || len(next) == 0 || next[0].Path != path {
			return found, err
		}
		if row := next[0]; row.Kept == nil || row.Kept.Purge.Equal(row.Expires) {
			found = append(found, row)
		}
		from = catalog.Place{Path: path, After: &next[0].File}
	}
	return found, nil
}

// nameIfSecond makes a restored file a version under its id, if its path keeps one without.
func nameIfSecond(b *commit.Batch, e *commit.Entry) error {
	other, err := b.KeptUnversioned(e.Account.Owner, e.File().Path)
	if other == nil || err != nil {
		return err
	}
	return b.Save(e, e.File().AsVersioned(true))
}

// ClearPath is [Store.DeletePath] for a path that may have no file, which the condition
// is then told. Where versioning has ever been on, it leaves a marker in either case,
// and returns that.
func (s *Store) ClearPath(ctx context.Context, scope tenant.Scope, path string, condition Condition) (marker *File, err error) {
	if err := checkPath(path); err != nil {
		return nil, err
	}
	settings, how, err := s.settingsToRemove(ctx, scope)
	if err != nil {
		return nil, err
	}
	err = s.commits.Do(ctx, scope.Tenant, how, func(b *commit.Batch) error {
		a, err := b.Account(scope)
		if err != nil {
			return err
		}
		e, err := byPath(scope, path)(b)
		switch {
		case err == nil:
			err = condition.check(e.File())
		case errors.Is(err, ErrNotFound):
			err = condition.check(nil)
		}
		if err != nil {
			return err
		}
		left, err := removeAt(b, a, path, e, settings)
		if left != nil {
			marker = new(describe(left.File()))
		}
		return err
	})
	if err != nil {
		return nil, unwrapCondition(err)
	}
	return marker, nil
}

// VersionPage is part of a listing of versions: by path, and within a path the latest first.
type VersionPage struct {
	// Next is the path or the folder that the page ends with, and empty on the last page.
	PathPage
	// Latest holds the ids of the markers and live files that have no later version.
	Latest map[FileID]bool
}

// ListVersions is [Store.ListPaths] for every version. If within is not nil, the page
// starts after that version of the path opts.After. Should that be gone, it starts
// with the path's latest, so that it leaves none out.
func (s *Store) ListVersions(ctx context.Context, scope tenant.Scope, opts PathOptions, within *FileID) (page VersionPage, err error) {
	var from catalog.Place
	if within != nil {
		from.Path = opts.After
		if from.After, err = s.version(ctx, scope, opts.After, *within); err != nil && !errors.Is(err, ErrNotFound) {
			return page, err
		}
	}
	page.Latest = map[FileID]bool{}
	page.PathPage, err = s.listPaths(ctx, scope, opts, from, catalog.Queries.Versions, func(row *catalog.File) {
		page.Latest[FileID(row.ID)] = row.Kept == nil || row.Kept.Reason == record.DeleteMarker
	})
	return page, err
}
