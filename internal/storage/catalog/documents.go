package catalog

import (
	"math"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const selectDocuments = `SELECT t.name, s.name, r.id, r.title, r.content_hash, COALESCE(r.original_filename, ''),
	COALESCE(r.stored_path, ''), r.type, r.size, r.created, r.damaged FROM documents r` + joinOwner

func scanDocument(r row) (*record.Document, error) {
	var d record.Document
	return &d, r.Scan(id{&d.Tenant}, id{&d.User}, id{&d.ID}, &d.Title, &d.ContentHash, &d.OriginalFilename,
		&d.StoredPath, &d.Type, &d.Size, instant{&d.Created}, &d.Damaged)
}

// Document finds a document.
func (q Queries) Document(scope tenant.Scope, documentID tenant.ID) (*record.Document, error) {
	return one(q, scanDocument, selectDocuments+`WHERE t.name = $1 AND s.name = $2 AND r.id = $3`,
		scope.Tenant.String(), scope.User.String(), documentID.String())
}

// Documents returns a scope's next documents, newest first. after may be nil.
func (q Queries) Documents(scope tenant.Scope, after *record.Document, limit int) ([]*record.Document, error) {
	created, last := int64(math.MaxInt64), ""
	if after != nil {
		created, last = after.Created.UnixMilli(), after.ID.String()
	}
	return all(q, scanDocument, selectDocuments+`WHERE t.name = $1 AND s.name = $2 AND (r.created, r.id) < ($3, $4)
		ORDER BY r.created DESC, r.id DESC LIMIT $5`, scope.Tenant.String(), scope.User.String(), created, last, limit)
}

// DocumentsAfter returns the next documents of any scope. after may be nil.
func (q Queries) DocumentsAfter(after *record.Document, limit int) ([]*record.Document, error) {
	var scopeKey int64
	var last string
	if after != nil {
		// If the scope has been erased since, the walk starts over.
		if s, err := q.Scope(after.Scope()); err != nil {
			return nil, err
		} else if s != nil {
			scopeKey, last = s.ScopeKey, after.ID.String()
		}
	}
	return all(q, scanDocument, selectDocuments+`WHERE (r.scope_key, r.id) > ($1, $2) ORDER BY r.scope_key, r.id LIMIT $3`, scopeKey, last, limit)
}

// DocumentWith finds a scope's document with a content: the oldest that has its
// original, or else the oldest.
func (q Queries) DocumentWith(o Owner, sum record.Sum) (*record.Document, error) {
	return one(q, scanDocument, selectDocuments+`WHERE r.tenant_key = $1 AND r.content_hash = $2 AND r.scope_key = $3
		ORDER BY r.stored_path IS NULL, r.created, r.id LIMIT 1`, o.TenantKey, sum.String(), o.ScopeKey)
}

// DocumentsOfBlob returns documents, across a tenant, whose original is a blob.
func (q Queries) DocumentsOfBlob(tenantKey int64, sum record.Sum, limit int) ([]*record.Document, error) {
	return all(q, scanDocument, selectDocuments+`WHERE r.tenant_key = $1 AND r.content_hash = $2 AND r.stored_path IS NOT NULL
		LIMIT $3`, tenantKey, sum.String(), limit)
}

// OriginalInUse reports whether any document of a scope is stored where d is.
func (q Queries) OriginalInUse(o Owner, d *record.Document) (bool, error) {
	return one(q, value[bool], `SELECT EXISTS (SELECT 1 FROM documents
		WHERE tenant_key = $1 AND content_hash = $2 AND scope_key = $3 AND stored_path = $4)`,
		o.TenantKey, d.ContentHash, o.ScopeKey, d.StoredPath)
}

// AddDocument inserts d.
func (tx *Tx) AddDocument(o Owner, d *record.Document) error {
	return tx.exec(`INSERT INTO documents (tenant_key, scope_key, id, title, content_hash, original_filename, stored_path,
		type, size, created, damaged) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`,
		o.TenantKey, o.ScopeKey, d.ID.String(), d.Title, d.ContentHash, textOrNull(d.OriginalFilename), textOrNull(d.StoredPath),
		d.Type, d.Size, d.Created.UnixMilli(), d.Damaged)
}

// DeleteDocument deletes d's row.
func (tx *Tx) DeleteDocument(o Owner, d *record.Document) error {
	return tx.exec(`DELETE FROM documents WHERE scope_key = $1 AND id = $2`, o.ScopeKey, d.ID.String())
}
