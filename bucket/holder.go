package bucket

import (
	"context"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// holder is a file's or a document's row, as checks and copies see both.
type holder interface {
	scope() tenant.Scope
	// content returns false for a document that has no original.
	content() (stored, bool)
	sidecarName() string
	sidecar() []byte
	matchesSidecar(context.Context, *Store) (bool, error)
	// unchanged reports whether the catalog still has this row as it is.
	unchanged(catalog.Queries) (bool, error)
	// mark records whether the content is damaged, and stores body as it, if any.
	mark(b *batch, damaged bool, body *storage.Body) error
}

// stored is bytes, and what they should be.
type stored struct {
	storage.Ref
	sum     record.Sum
	damaged bool
}

type fileHolder struct{ *catalog.File }

func (f fileHolder) scope() tenant.Scope { return f.Scope }

func (f fileHolder) content() (stored, bool) {
	return stored{contentRef(&f.File.File), f.Sum, f.Damaged}, true
}

func (f fileHolder) sidecarName() string { return record.SidecarName(f.Scope, f.ID) }

func (f fileHolder) sidecar() []byte { return f.Sidecar() }

func (f fileHolder) matchesSidecar(ctx context.Context, s *Store) (bool, error) {
	sidecar, err := s.readSidecar(ctx, f.Scope, f.ID)
	return err == nil && f.Matches(sidecar), err
}

func (f fileHolder) unchanged(q catalog.Queries) (bool, error) {
	row, err := q.File(f.Scope, f.ID)
	return row != nil && row.Matches(&f.File.File), err
}

func (f fileHolder) mark(b *batch, damaged bool, body *storage.Body) error {
	e, err := b.file(f.Scope, f.ID)
	if err != nil || e.now == nil || e.now.Damaged == damaged && body == nil {
		return err
	}
	marked := *e.now
	marked.Damaged, e.body = damaged, body
	return b.save(e, &marked)
}

type documentHolder struct{ *record.Document }

func (d documentHolder) scope() tenant.Scope { return d.Scope() }

func (d documentHolder) content() (stored, bool) {
	sum, ok := d.Sum()
	return stored{originalRef(d.Document, sum), sum, d.Damaged}, ok
}

func (d documentHolder) sidecarName() string { return d.SidecarName() }

func (d documentHolder) sidecar() []byte { return d.Sidecar() }

func (d documentHolder) matchesSidecar(ctx context.Context, s *Store) (bool, error) {
	sidecar, err := s.readDocument(ctx, d.Scope(), d.SidecarName())
	return err == nil && d.Equal(sidecar), err
}

func (d documentHolder) unchanged(q catalog.Queries) (bool, error) {
	row, err := q.Document(d.Scope(), d.ID)
	return row != nil && row.Equal(d.Document), err
}

func (d documentHolder) mark(b *batch, damaged bool, body *storage.Body) error {
	if d.Damaged == damaged && body == nil {
		return nil
	}
	marked := *d.Document
	marked.Damaged = damaged
	return b.saveDocument(d.Document, &marked, body)
}
