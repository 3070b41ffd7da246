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
