package bucket

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// folderPage is how many files of a folder one commit changes.
const folderPage = commit.MaxWrites / 2

// MoveFolder gives each file whose path starts with from a path that starts with to
// instead, and returns how many it moved. Each file's move is atomic, and a second
// call finishes one that was cut short. It stops at a path that is taken, with
// [ErrPathExists], unless replace is set.
func (s *Store) MoveFolder(ctx context.Context, scope tenant.Scope, from, to string, replace bool) (int64, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return 0, err
	}
	if strings.HasPrefix(to, from) {
		return 0, fail.Refuse(ErrInvalid, "The folder %q cannot be moved into itself.", from)
	}
	return s.changeFolder(ctx, scope, from, commit.Changes, func(b *commit.Batch, e *commit.Entry) error {
		path := to + e.File().Path[len(from):]
		if strings.HasPrefix(path, from) { // a second call would move it again
			return fail.Refuse(ErrInvalid, "The file %q would land within the folder that is being moved. Move the folder elsewhere first.", e.File().Path)
		}
		if err := checkPath(path); err != nil {
			return err
		}
		f, err := Patch{Path: &path}.apply(*e.File(), s.opts.Limits, b.Now)
		if err != nil {
			return err
		}
		return move(b, e, f, replace, &settings)
	})
}

// DeleteFolder deletes each file whose path starts with prefix, as [Store.Delete] does,
// and returns how many it deleted. A second call finishes one that was cut short.
func (s *Store) DeleteFolder(ctx context.Context, scope tenant.Scope, prefix string) (int64, error) {
	settings, how, err := s.settingsToRemove(ctx, scope)
	if err != nil {
		return 0, err
	}
	return s.changeFolder(ctx, scope, prefix, how, func(b *commit.Batch, e *commit.Entry) error { return remove(b, e, settings) })
}

// changeFolder goes through a folder once, in order, with one write for each file.
func (s *Store) changeFolder(ctx context.Context, scope tenant.Scope, prefix string, how commit.Effect, change func(*commit.Batch, *commit.Entry) error) (done int64, err error) {
	if prefix == "" {
		return 0, fail.Refuse(ErrInvalid, "The folder's prefix is empty. Name a folder, such as reports/.")
	}
	for opts := (PathOptions{Prefix: prefix, Limit: folderPage}); ; {
		page, err := s.ListPaths(ctx, scope, opts)
		if err != nil {
			return done, err
		}
		writes := make([]*commit.Write, len(page.Files))
		var changed atomic.Int64
		for i, listed := range page.Files {
			writes[i] = &commit.Write{Tenant: scope.Tenant, Effect: how, Run: func(b *commit.Batch) error {
				e, err := byPath(scope, listed.Path)(b)
				if errors.Is(err, ErrNotFound) {
					return nil
				}
				if err == nil {
					err = change(b, e)
				}
				if err == nil {
					changed.Add(1)
				}
				return err
			}}
		}
		err = s.commits.Submit(ctx, writes...)
		if done, opts.After = done+changed.Load(), page.Next; err != nil || page.Next == "" {
			return done, err
		}
	}
}
