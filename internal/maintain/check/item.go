package check

import (
	"context"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// item is a file's or a document's row, as checks see both.
type item interface {
	scope() tenant.Scope
	// content returns false for a document that has no original.
	content() (stored, bool)
	sidecarName() string
	sidecar() []byte
	matchesSidecar(context.Context, *maintain.Store) (bool, error)
	// unchanged reports whether the catalog still has this row as it is.
	unchanged(catalog.Queries) (bool, error)
	// mark records whether the content is damaged, and stores body as it, if any.
	mark(b *commit.Batch, damaged bool, body *storage.Body) error
}

// stored is bytes, and what they should be.
type stored struct {
	storage.Ref
	sum     record.Sum
	damaged bool
}

type fileItem struct{ *catalog.File }

func (f fileItem) scope() tenant.Scope { return f.Scope }

func (f fileItem) content() (stored, bool) {
	return stored{storage.FileRef(&f.File.File), f.Sum, f.Damaged}, true
}

func (f fileItem) sidecarName() string { return f.SidecarName() }

func (f fileItem) sidecar() []byte { return f.Sidecar() }

func (f fileItem) matchesSidecar(ctx context.Context, s *maintain.Store) (bool, error) {
	sidecar, err := s.Tree.SidecarIn(ctx, f.Scope, f.ID, f.Kept != nil)
	return err == nil && f.Matches(sidecar), err
}

func (f fileItem) unchanged(q catalog.Queries) (bool, error) {
	row, err := q.AnyFile(f.Scope, f.ID)
	return row != nil && row.Matches(&f.File.File), err
}

func (f fileItem) mark(b *commit.Batch, damaged bool, body *storage.Body) error {
	e, err := b.Entry(f.Scope, f.ID)
	if err != nil || e.File() == nil || e.File().Damaged == damaged && body == nil {
		return err
	}
	marked := *e.File()
	marked.Damaged = damaged
	return b.SaveWith(e, &marked, body)
}

type documentItem struct{ *record.Document }

func (d documentItem) scope() tenant.Scope { return d.Scope() }

func (d documentItem) content() (stored, bool) {
	sum, _ := d.Sum()
	ref, ok := storage.DocumentRef(d.Document)
	return stored{ref, sum, d.Damaged}, ok
}

func (d documentItem) sidecarName() string { return d.SidecarName() }

func (d documentItem) sidecar() []byte { return d.Sidecar() }

func (d documentItem) matchesSidecar(ctx context.Context, s *maintain.Store) (bool, error) {
	sidecar, err := s.Tree.Document(ctx, d.Scope(), d.SidecarName())
	return err == nil && d.Equal(sidecar), err
}

func (d documentItem) unchanged(q catalog.Queries) (bool, error) {
	row, err := q.Document(d.Scope(), d.ID)
	return row != nil && row.Equal(d.Document), err
}

func (d documentItem) mark(b *commit.Batch, damaged bool, body *storage.Body) error {
	if d.Damaged == damaged && body == nil {
		return nil
	}
	marked := *d.Document
	marked.Damaged = damaged
	return b.SaveDocument(d.Document, &marked, body)
}
