package bucket

import (
	"cmp"
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// ReservedPrefix starts no path. S3 shows the files that have none below it.
const ReservedPrefix = ".by-id/"

// checkPath changes nothing in a path, which is never a name on the disk.
func checkPath(path string) error {
	switch {
	case path == "" || len(path) > record.MaxPath:
		return fail.Refuse(ErrInvalid, "The path has %d bytes. Give one of 1 to %d.", len(path), record.MaxPath)
	case !utf8.ValidString(path):
		return fail.Refuse(ErrInvalid, "The path is not UTF-8.")
	case strings.HasPrefix(path, ReservedPrefix):
		return fail.Refuse(ErrInvalid, "Paths that start with %s are reserved. Choose another.", ReservedPrefix)
	}
	return nil
}

// PreparePath returns why no file could be stored at a path, for a caller that will
// store one later. It readies the store for paths, as the first write to one does.
func (s *Store) PreparePath(ctx context.Context, path string) error {
	if err := checkPath(path); err != nil {
		return err
	}
	return s.commits.RaiseFormat(ctx)
}

func errNoPath() error {
	return fail.Refuse(ErrNotFound, "There is no file at that path for this tenant and user.")
}

// occupant returns the row that holds a path, and its file unless that has expired.
func occupant(b *commit.Batch, scope tenant.Scope, path string) (*catalog.File, *record.File, error) {
	row, err := b.FileAt(scope, path)
	if f := b.Current(row); f.Living(b.Now) {
		return row, f, err
	}
	return row, nil, err
}

func byPath(scope tenant.Scope, path string) finder {
	return func(b *commit.Batch) (*commit.Entry, error) {
		row, f, err := occupant(b, scope, path)
		if f == nil {
			return nil, cmp.Or(err, errNoPath())
		}
		return b.EntryOf(row)
	}
}

func (s *Store) fileAt(ctx context.Context, scope tenant.Scope, path string) (*record.File, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	row, err := q.FileAt(scope, path)
	if err != nil {
		return nil, fail.Explain(err)
	}
	if row == nil || row.Expired(time.Now()) {
		return nil, errNoPath()
	}
	if s.mirror != nil { // which may be some seconds old
		return s.reader.Stat(ctx, scope, row.ID)
	}
	return &row.File, nil
}

// StatPath describes the file at a path.
func (s *Store) StatPath(ctx context.Context, scope tenant.Scope, path string) (File, error) {
	f, err := s.fileAt(ctx, scope, path)
	if err != nil {
		return File{}, err
	}
	return describe(f), nil
}

// OpenPath opens the file at a path. While it is being replaced, that is the old
// file or the new one.
func (s *Store) OpenPath(ctx context.Context, scope tenant.Scope, path string) (*Content, error) {
	return s.openRow(ctx, scope, func() (*record.File, error) { return s.fileAt(ctx, scope, path) })
}

func (s *Store) openRow(ctx context.Context, scope tenant.Scope, find func() (*record.File, error)) (*Content, error) {
	content, f, err := s.reader.OpenRow(ctx, scope.Tenant, find)
	if err != nil {
		return nil, err
	}
	return &Content{describe(f), content}, nil
}

// DeletePath is [Store.DeleteIf] for the file at a path.
func (s *Store) DeletePath(ctx context.Context, scope tenant.Scope, path string, condition Condition) (File, error) {
	return s.delete(ctx, scope, byPath(scope, path), condition)
}

// PathOptions select paths. The zero value lists them all.
type PathOptions struct {
	Prefix string
	// Delimiter, if set, rolls the paths that have it after the prefix up into folders.
	Delimiter string
	// After leaves out the files and folders up to this one.
	After string
	// Limit bounds a page's files and folders together: 1,000 at most, and by default.
	Limit int
}

// PathPage is part of a listing, in the order of its paths' bytes.
type PathPage struct {
	Files []File
	// Folders are prefixes that end with the delimiter.
	Folders []string
	// Next is the After of the next page, and empty on the last.
	Next string
}

// ListPaths returns one page of the files that have paths. It costs what it returns,
// however many files lie below its folders.
func (s *Store) ListPaths(ctx context.Context, scope tenant.Scope, opts PathOptions) (PathPage, error) {
	return s.listPaths(ctx, scope, opts, catalog.Queries.Paths)
}

func (o PathOptions) check() error {
	if !utf8.ValidString(o.Prefix) || !utf8.ValidString(o.Delimiter) {
		return fail.Refuse(ErrInvalid, "The prefix or the delimiter is not UTF-8.")
	}
	return nil
}

// pathQuery is [catalog.Queries.Paths], or the like.
type pathQuery func(q catalog.Queries, o catalog.Owner, prefix, from string, now time.Time, limit int) ([]*catalog.File, error)

func (s *Store) listPaths(ctx context.Context, scope tenant.Scope, opts PathOptions, query pathQuery) (page PathPage, err error) {
	if err := opts.check(); err != nil {
		return page, err
	}
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return page, err
	}
	left, last := int(tightest(int64(opts.Limit), walk.PageSize)), ""
	// Each folder takes a new seek, so it reads further ahead only while it meets none.
	for from, ahead := opts.After+"\x00", 1; ; {
		if opts.Delimiter == "" {
			ahead = left + 1
		}
		rows, err := query(q, owner.Owner, opts.Prefix, from, time.Now(), ahead)
		if len(rows) == 0 || err != nil {
			return page, fail.Explain(err)
		}
		exhausted := len(rows) < ahead
		ahead = min(4*ahead, left+1)
		for _, row := range rows {
			if row.Path < from { // within a folder that is listed
				continue
			}
			entry, isFolder := opts.folderOf(row.Path)
			if from = entry + "\x00"; isFolder {
				from, ahead = catalog.Beyond(entry), 1
			}
			switch {
			case entry <= opts.After:
				continue
			case left == 0:
				page.Next = last
				return page, nil
			case isFolder:
				page.Folders = append(page.Folders, entry)
			default:
				page.Files = append(page.Files, describe(&row.File))
			}
			left, last = left-1, entry
		}
		if exhausted {
			return page, nil
		}
	}
}

// folderOf returns the folder that a path is rolled up into, or else the path.
func (o PathOptions) folderOf(path string) (string, bool) {
	i := strings.Index(path[len(o.Prefix):], o.Delimiter)
	if i < 0 || o.Delimiter == "" {
		return path, false
	}
	return path[:len(o.Prefix)+i+len(o.Delimiter)], true
}
