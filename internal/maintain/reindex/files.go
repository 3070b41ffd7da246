package reindex

import (
	"context"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// indexFiles goes through a scope's live files, or its kept ones.
func (r *reindexing) indexFiles(ctx context.Context, scope tenant.Scope, kept bool) error {
	folder := scope.Folder()
	if kept {
		folder += "/" + record.Trash
	}
	return r.s.Tree.Folder(ctx, folder, func(name string, _ bool) error {
		id, ok := record.SidecarID(name)
		if !ok {
			return nil
		}
		f, err := r.s.Tree.SidecarIn(ctx, scope, id, kept)
		if err != nil {
			return r.skip(folder+"/"+name, err)
		}
		if r.report.Read++; f.Format() > 1 {
			if err := r.s.Commits.RaiseFormat(ctx); err != nil {
				return err
			}
		}
		return r.queue(ctx, scope.Tenant, func(b *commit.Batch) error { return r.indexFile(context.WithoutCancel(ctx), b, f) })
	})
}

func matches(e *commit.Entry, f *record.File) bool {
	return e.File() != nil && (&catalog.File{File: *e.File()}).Matches(f)
}

func (r *reindexing) indexFile(ctx context.Context, b *commit.Batch, f *record.File) error {
	e, err := b.Entry(f.Scope, f.ID)
	if err != nil || matches(e, f) {
		return err
	}
	if f.Kept != nil && e.File() != nil && e.File().Kept == nil {
		return nil // a move was cut short, or a folder was restored over another: the live file stays
	}
	if r.live {
		name := f.SidecarName()
		if f, err = r.s.Tree.SidecarIn(ctx, f.Scope, f.ID, f.Kept != nil); err != nil || matches(e, f) {
			return r.skip(name, err)
		}
	}
	if err := r.contest(ctx, b, f); err != nil {
		return err
	}
	r.report.Changed++
	return b.Index(e, f)
}

// contest settles who has f's path, if another row does. Of two sidecars that claim
// it the newer wins, and the other file lives on without a path.
func (r *reindexing) contest(ctx context.Context, b *commit.Batch, f *record.File) error {
	rival, err := b.Rival(f)
	if rival == nil {
		return err
	}
	other := rival.File()
	switch stored, err := r.s.Tree.Sidecar(ctx, other.Scope, other.ID); {
	case err == nil && stored.Path != f.Path: // its own turn is to come
		return b.Index(rival, other.At(""))
	case f.Modified.After(other.Modified):
		return b.Save(rival, other.At(""))
	}
	return nil
}

func (r *reindexing) dropFile(ctx context.Context, b *commit.Batch, row *catalog.File) error {
	e, err := b.Entry(row.Scope, row.ID)
	if err != nil || e.File() == nil || e.File().ContentName() != row.ContentName() {
		return err
	}
	if there, err := r.s.Tree.Present(context.WithoutCancel(ctx), row.ContentName()); err != nil {
		return err
	} else if there {
		e.Rewrite(false)
		return nil
	}
	r.report.Dropped++
	return b.Index(e, nil)
}
