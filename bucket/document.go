package bucket

import (
	"cmp"
	"context"
	"iter"
	"path"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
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
	return s.commits.Do(ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) error {
		b.MakeFolder(scope.Folder() + "/" + record.Documents)
		return nil
	})
}

func findDocument(q catalog.Queries, scope tenant.Scope, id string) (d *record.Document, err error) {
	if parsed, invalid := tenant.ParseID(id); invalid == nil {
		d, err = q.Document(scope, parsed)
	}
	if d == nil && err == nil {
		return nil, fail.Refuse(ErrNotFound, "There is no such document for this tenant and user.")
	}
	return d, err
}

func (s *Store) document(ctx context.Context, scope tenant.Scope, id string) (*record.Document, error) {
	q, err := s.readIn(ctx, scope)
	if err != nil {
		return nil, err
	}
	d, err := findDocument(q, scope, id)
	return d, fail.Explain(err)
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
		func(q catalog.Queries) iter.Seq2[*record.Document, error] { return walk.Documents(q, scope) }, describeDocument)
}

// OpenDocument opens a document's original. Its File has no id, is typed by its
// extension, and is named as it was sent, or else after its title.
func (s *Store) OpenDocument(ctx context.Context, scope tenant.Scope, id string) (*Content, error) {
	original, d, err := s.reader.OpenDocument(ctx, scope.Tenant, func() (*record.Document, error) { return s.document(ctx, scope, id) })
	if err != nil {
		return nil, err
	}
	sum, _ := d.Sum()
	charset := ""
	if d.OriginalFilename == "" && path.Ext(d.StoredPath) == noteExtension {
		charset = "utf-8"
	}
	return &Content{bytes: original, File: File{
		Scope: d.Scope(), Name: cmp.Or(d.OriginalFilename, d.Title+path.Ext(d.StoredPath)), Size: d.Size,
		Type: d.Type, Charset: charset, CreatedAt: d.Created, ModifiedAt: d.Created, Checksum: Checksum(sum),
	}}, nil
}

// DeleteDocument removes a document, the jobs that made it, and its original.
func (s *Store) DeleteDocument(ctx context.Context, scope tenant.Scope, id string) error {
	return s.DeleteDocumentIf(ctx, scope, id, nil)
}

// DeleteDocumentIf is DeleteDocument for a document that meets a condition. The
// condition sees the original's checksum, size and time.
func (s *Store) DeleteDocumentIf(ctx context.Context, scope tenant.Scope, id string, condition Condition) error {
	return unwrapCondition(s.commits.Do(ctx, scope.Tenant, commit.Frees, func(b *commit.Batch) error {
		d, err := findDocument(b.Queries, scope, id)
		if err != nil {
			return err
		}
		sum, _ := d.Sum()
		if err := condition.check(&record.File{Sum: sum, Size: d.Size, Type: d.Type, Created: d.Created, Modified: d.Created}); err != nil {
			return err
		}
		return b.SaveDocument(d, nil, nil)
	}))
}
