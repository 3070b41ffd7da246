package bucket

import (
	"cmp"
	"context"
	"iter"
	"path"
	"time"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Document describes an ingested original.
type Document struct {
	// ID is a UUID, or whatever id an imported document had.
	ID, Title string
	// ContentHash is the original's SHA-256 in hex, or what an import said of a
	// document that has none.
	ContentHash string
	// OriginalFilename is empty for a note.
	OriginalFilename string
	// StoredPath is relative to the scope's folder, and empty for a document
	// that was imported without its original.
	StoredPath string
	Type       string
	Size       int64
	CreatedAt  time.Time
}

func describeDocument(d *record.Document) (Document, error) {
	return Document{d.ID.String(), d.Title, d.ContentHash, d.OriginalFilename, d.StoredPath, d.Type, d.Size, d.Created}, nil
}

// PrepareDocuments makes a scope's documents folder, which is otherwise made on
// first use. On a full disk it leaves that for later.
func (s *Store) PrepareDocuments(ctx context.Context, scope tenant.Scope) error {
	if err := checkScope(scope); err != nil || s.backend.Room(0) != nil {
		return err
	}
	return s.write(ctx, &op{tenant: scope.Tenant, effect: changes, run: func(b *batch) error {
		b.change(storage.Change{Op: storage.Mkdir, Name: scope.Folder() + "/" + record.Documents})
		return nil
	}})
}

func findDocument(q catalog.Queries, scope tenant.Scope, id string) (d *record.Document, err error) {
	if parsed, invalid := tenant.ParseID(id); invalid == nil {
		d, err = q.Document(scope, parsed)
	}
	if d == nil && err == nil {
		return nil, refuse(ErrNotFound, "There is no such document for this tenant and user.")
	}
	return d, err
}

func (s *Store) document(ctx context.Context, scope tenant.Scope, id string) (*record.Document, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	d, err := findDocument(q, scope, id)
	return d, explain(err)
}

// Document describes a document.
func (s *Store) Document(ctx context.Context, scope tenant.Scope, id string) (Document, error) {
	d, err := s.document(ctx, scope, id)
	if err != nil {
		return Document{}, err
	}
	return describeDocument(d)
}

// Documents yields a scope's documents, newest first. An error is the last thing yielded.
func (s *Store) Documents(ctx context.Context, scope tenant.Scope) iter.Seq2[Document, error] {
	return viewed(func() (catalog.Queries, error) { return s.readIn(ctx, scope) },
		func(q catalog.Queries) iter.Seq2[*record.Document, error] { return documentRows(q, scope) }, describeDocument)
}

// OpenDocument opens a document's original. Its File has no id, is typed by its
// extension, and is named as it was sent, or else after its title.
func (s *Store) OpenDocument(ctx context.Context, scope tenant.Scope, id string) (content *Content, err error) {
	err = s.settled(ctx, scope.Tenant, func() error {
		d, err := s.document(ctx, scope, id)
		if err == nil {
			content, err = s.openOriginal(ctx, d)
		}
		return err
	})
	return content, err
}

func (s *Store) openOriginal(ctx context.Context, d *record.Document) (*Content, error) {
	sum, stored := d.Sum()
	if !stored {
		return nil, refuse(ErrNotStored, "The document was imported without its original.")
	}
	object, err := s.openContent(ctx, originalRef(d, sum), d.Damaged)
	if err != nil {
		return nil, err
	}
	charset := ""
	if d.OriginalFilename == "" && path.Ext(d.StoredPath) == noteExtension {
		charset = "utf-8"
	}
	return &Content{object: object, File: File{
		Scope: d.Scope(), Name: cmp.Or(d.OriginalFilename, d.Title+path.Ext(d.StoredPath)), Size: d.Size,
		Type: d.Type, Charset: charset, CreatedAt: d.Created, ModifiedAt: d.Created, Checksum: Checksum(sum),
	}}, nil
}

func originalRef(d *record.Document, sum record.Sum) storage.Ref {
	return storage.Ref{Name: d.ContentName(), Blob: record.BlobName(d.Tenant, sum), Size: d.Size}
}

// withOriginal returns d with body as its original.
func withOriginal(d record.Document, body *storage.Body, extension string) *record.Document {
	d.ContentHash, d.StoredPath, d.Size, d.Damaged = body.Sum.String(), record.StoredPath(body.Sum, extension), body.Size, false
	d.Type = cmp.Or(mediatype.ByExtension(extension), d.Type, "application/octet-stream")
	return &d
}

// DeleteDocument removes a document, the jobs that made it, and its original.
func (s *Store) DeleteDocument(ctx context.Context, scope tenant.Scope, id string) error {
	return s.write(ctx, &op{tenant: scope.Tenant, effect: frees, run: func(b *batch) error {
		d, err := findDocument(b.tx.Queries, scope, id)
		if err != nil {
			return err
		}
		return b.saveDocument(d, nil, nil)
	}})
}

// saveDocument changes the document old into d, in the catalog and in storage.
// Either may be nil. body, if there is one, is d's original.
func (b *batch) saveDocument(old, d *record.Document, body *storage.Body) error {
	a, err := b.indexDocument(old, d)
	if err != nil {
		return err
	}
	st := b.change()
	if body != nil {
		st.changes = append(st.changes, share(d.ContentName(), d.Tenant, body))
	}
	if d != nil {
		st.changes = append(st.changes, storage.Change{Op: storage.Write, Name: d.SidecarName(), Data: d.Sidecar()})
	} else {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: old.SidecarName()})
		if err := b.tx.DeleteJobs(a.Owner, jobResult{DocumentID: old.ID.String()}.encode()); err != nil {
			return err
		}
	}
	if old == nil || old.StoredPath == "" || d != nil && d.StoredPath == old.StoredPath {
		return nil
	}
	used, err := b.tx.OriginalInUse(a.Owner, old)
	if sum, ok := old.Sum(); ok && !used && err == nil {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: old.ContentName()})
		st.released, st.of = &sum, a.tenant
	}
	return err
}

// indexDocument is the catalog's part of saveDocument.
func (b *batch) indexDocument(old, d *record.Document) (*account, error) {
	a, err := b.account(cmp.Or(d, old).Scope())
	if err != nil {
		return nil, err
	}
	if err := b.enrol(a); err != nil {
		return nil, err
	}
	if a.Version == 0 {
		a.Version++ // every user's folder has a lookup.json
	}
	if old != nil {
		a.charge(-old.Size, -1)
		err = b.tx.DeleteDocument(a.Owner, old)
	}
	if d != nil && err == nil {
		a.charge(d.Size, 1)
		err = b.tx.AddDocument(a.Owner, d)
	}
	return a, err
}
