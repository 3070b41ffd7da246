package bucket

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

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
	return s.listPaths(ctx, scope, opts, catalog.Place{}, catalog.Queries.Paths, nil)
}

// pathQuery is [catalog.Queries.Paths], or the like.
type pathQuery func(q catalog.Queries, o catalog.Owner, prefix string, from catalog.Place, now time.Time, limit int) ([]*catalog.File, error)

// listPaths starts at from, or if that is zero, after opts.After. first, unless it is nil,
// is told of each listed row that is its path's first.
func (s *Store) listPaths(ctx context.Context, scope tenant.Scope, opts PathOptions, from catalog.Place, query pathQuery, first func(*catalog.File)) (page PathPage, err error) {
	if !utf8.ValidString(opts.Prefix) || !utf8.ValidString(opts.Delimiter) {
		return page, fail.Refuse(ErrInvalid, "The prefix or the delimiter is not UTF-8.")
	}
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return page, err
	}
	if from == (catalog.Place{}) {
		from.Path = opts.After + "\x00"
	}
	left, last := int(tightest(int64(opts.Limit), walk.PageSize)), ""
	// Each folder takes a new seek, so it reads further ahead only while it meets none.
	for ahead := 1; ; {
		if opts.Delimiter == "" {
			ahead = left + 1
		}
		rows, err := query(q, owner.Owner, opts.Prefix, from, time.Now(), ahead)
		if err != nil {
			return page, fail.Explain(err)
		}
		exhausted := len(rows) < ahead
		ahead = min(4*ahead, left+1)
		for _, row := range rows {
			if row.Path < from.Path { // within a folder that is listed
				continue
			}
			entry, isFolder := opts.folderOf(row.Path)
			isFirst := from.After == nil || from.Path != row.Path
			if from = (catalog.Place{Path: row.Path, After: &row.File}); isFolder {
				from, ahead = catalog.Place{Path: catalog.Beyond(entry)}, 1
			}
			switch {
			case isFolder && entry <= opts.After:
				continue
			case left == 0:
				page.Next = last
				return page, nil
			case isFolder:
				page.Folders = append(page.Folders, entry)
			default:
				if page.Files = append(page.Files, describe(&row.File)); isFirst && first != nil {
					first(row)
				}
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
