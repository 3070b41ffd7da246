package catalog

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// File is a file's row.
type File struct {
	Key int64
	record.File
}

const (
	fileColumns = `r.key, r.id, r.name, r.size, r.type, r.charset, r.created, r.modified, r.expires,
		r.sha256, r.metadata, r.kind, r.hash_state, r.open_line, r.damaged, ` + addedFileColumns
	addedFileColumns = `r.path, r.attributes, r.left_at, r.reason, r.purge, r.public_token`
	selectFiles      = `SELECT ` + fileColumns + ` FROM files r `
	selectOwnedFiles = `SELECT ` + fileColumns + `, t.name, s.name FROM files r
		JOIN scopes s ON s.key = abs(r.scope_key) JOIN tenants t ON t.key = s.tenant_key `

	// keptUnique is the stored kind of a kept file that was deduplicated.
	keptUnique = 3
)

// filesOf scans the results of selectFiles.
func filesOf(scope tenant.Scope) func(row) (*File, error) {
	return func(r row) (*File, error) {
		f := &File{File: record.File{Scope: scope}}
		return f, f.scan(r)
	}
}

// scanOwnedFile scans the results of selectOwnedFiles, which may be kept files.
func scanOwnedFile(r row) (*File, error) {
	f := new(File)
	return f, f.scan(r, id{&f.Scope.Tenant}, id{&f.Scope.User})
}

func (f *File) scan(r row, rest ...any) error {
	var fileID, sum, metadata, path, attributes, reason, token sql.RawBytes
	var left sql.NullInt64
	var purge time.Time
	var kind int64
	err := r.Scan(append([]any{
		&f.Key, &fileID, &f.Name, &f.Size, &f.Type, &f.Charset, instant{&f.Created}, instant{&f.Modified}, instant{&f.Expires},
		&sum, &metadata, &kind, &f.HashState, &f.OpenLine, &f.Damaged, &path, &attributes, &left, &reason, instant{&purge}, &token,
	}, rest...)...)
	if err != nil {
		return err
	}
	f.Kind, f.Path, f.PublicToken = record.Kind(kind%keptUnique), string(path), string(token)
	if left.Valid {
		f.Kept = &record.Kept{At: time.UnixMicro(left.Int64).UTC(), Reason: string(reason), Purge: purge}
	}
	if len(attributes) > 0 {
		if err := json.Unmarshal(attributes, &f.Attributes); err != nil {
			return err
		}
	}
	copy(f.ID[:], fileID)
	copy(f.Sum[:], sum)
	if len(metadata) > len("{}") {
		return json.Unmarshal(metadata, &f.Metadata)
	}
	return nil
}

// File finds a live file, expired or not.
func (q Queries) File(scope tenant.Scope, fileID uuid.UUID) (*File, error) {
	return one(q, filesOf(scope), selectFiles+joinOwner+`WHERE t.name = $1 AND s.name = $2 AND r.id = $3`,
		scope.Tenant.String(), scope.User.String(), fileID[:])
}

// AnyFile finds a file, live or kept.
func (q Queries) AnyFile(scope tenant.Scope, fileID uuid.UUID) (*File, error) {
	return one(q, filesOf(scope), `SELECT `+fileColumns+` FROM tenants t CROSS JOIN scopes s CROSS JOIN files r
		WHERE t.name = $1 AND s.tenant_key = t.key AND s.name = $2 AND r.scope_key IN (s.key, -s.key) AND r.id = $3`,
		scope.Tenant.String(), scope.User.String(), fileID[:])
}

// PublicFile finds the live file of any scope that has a public token, expired or not.
func (q Queries) PublicFile(token string) (*File, error) {
	return one(q, scanOwnedFile, selectOwnedFiles+`WHERE r.public_token = $1 AND r.left_at IS NULL LIMIT 1`, token)
}

// UniqueFile finds a scope's deduplicated file with a content, expired or not.
func (q Queries) UniqueFile(scope tenant.Scope, sum record.Sum) (*File, error) {
	return one(q, filesOf(scope), `SELECT `+fileColumns+` FROM tenants t
		CROSS JOIN scopes s CROSS JOIN file_blobs b CROSS JOIN files r
		WHERE t.name = $1 AND s.tenant_key = t.key AND s.name = $2
		AND b.tenant_key = t.key AND b.sha256 = $3 AND b.scope_key = s.key AND r.key = b.file_key`,
		scope.Tenant.String(), scope.User.String(), sum[:])
}

// OldestOtherFile finds a scope's oldest sound, living file with a content that
// is not the deduplicated one.
func (q Queries) OldestOtherFile(o Owner, sum record.Sum, now time.Time) (*File, error) {
	return one(q, filesOf(o.Scope), selectFiles+`WHERE r.kind <> 0 AND r.tenant_key = $1 AND r.sha256 = $2 AND r.scope_key = $3
		AND NOT r.damaged AND (r.expires IS NULL OR r.expires > $4) ORDER BY r.created, r.key LIMIT 1`,
		o.TenantKey, sum[:], o.ScopeKey, now.UnixMilli())
}

// BlobInUse reports whether any file or document of a tenant needs a blob.
func (q Queries) BlobInUse(tenantKey int64, sum record.Sum) (bool, error) {
	return one(q, value[bool], `SELECT EXISTS (SELECT 1 FROM file_blobs WHERE tenant_key = $1 AND sha256 = $2)
		OR EXISTS (SELECT 1 FROM files WHERE kind <> 0 AND kind <> 2 AND tenant_key = $1 AND sha256 = $2)
		OR EXISTS (SELECT 1 FROM documents WHERE tenant_key = $1 AND content_hash = $3 AND stored_path IS NOT NULL)`,
		tenantKey, sum[:], sum.String())
}

// FilesOfBlob returns files, across a tenant, that share a blob.
func (q Queries) FilesOfBlob(tenantKey int64, sum record.Sum, limit int) ([]*File, error) {
	return all(q, scanOwnedFile, selectOwnedFiles+`WHERE r.key IN (
		SELECT file_key FROM file_blobs WHERE tenant_key = $1 AND sha256 = $2
		UNION ALL SELECT key FROM files WHERE kind <> 0 AND kind <> 2 AND tenant_key = $1 AND sha256 = $2
		LIMIT $3)`, tenantKey, sum[:], limit)
}

// ExpiredFiles returns files whose life has ended.
func (q Queries) ExpiredFiles(now time.Time, limit int) ([]*File, error) {
	return all(q, scanOwnedFile, selectOwnedFiles+`WHERE r.expires <= $1 AND r.scope_key > 0 ORDER BY r.expires LIMIT $2`, now.UnixMilli(), limit)
}

// FilesAfter returns the next files of any scope, in the order of their keys.
func (q Queries) FilesAfter(key int64, limit int) ([]*File, error) {
	return all(q, scanOwnedFile, selectOwnedFiles+`WHERE r.key > $1 ORDER BY r.key LIMIT $2`, key, limit)
}

// LargestFile returns the greatest size, up to atMost, among a scope's files.
func (q Queries) LargestFile(o Owner, atMost int64) (int64, error) {
	return one(q, value[int64], `SELECT size FROM files WHERE scope_key = $1 AND size <= $2 ORDER BY size DESC LIMIT 1`, o.ScopeKey, atMost)
}

// Checksums calls found once for each content of a scope, with the file that a
// lookup prefers.
func (q Queries) Checksums(o Owner, found func(record.Sum, uuid.UUID) error) error {
	var sum, fileID sql.RawBytes
	return q.each(func(r row) error {
		if err := r.Scan(&sum, &fileID); err != nil {
			return err
		}
		return found(record.Sum(sum), uuid.UUID(fileID))
	}, `SELECT r.sha256, r.id FROM files r WHERE r.scope_key = $2 AND (r.kind = 0 OR (
			NOT EXISTS (SELECT 1 FROM file_blobs WHERE tenant_key = $1 AND sha256 = r.sha256 AND scope_key = $2)
			AND r.key = (SELECT key FROM files WHERE kind <> 0 AND tenant_key = $1 AND sha256 = r.sha256 AND scope_key = $2
				ORDER BY created, key LIMIT 1)))
		ORDER BY r.created, r.key`, o.TenantKey, o.ScopeKey)
}

// AddFile inserts f and sets its key.
func (tx *Tx) AddFile(o Owner, f *File) (err error) {
	f.Key, err = tx.insert(`INSERT INTO files (tenant_key, id, scope_key, name, size, type, charset, created, modified,
		expires, sha256, metadata, kind, hash_state, open_line, damaged, path, attributes, left_at, reason, purge, public_token)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22)`,
		f.appendValues(append(make([]any, 0, 22), o.TenantKey, f.ID[:]), o)...)
	if err != nil || !f.Deduplicated() {
		return err
	}
	return tx.claimContent(o, f)
}

func (f *File) appendValues(values []any, o Owner) []any {
	kind := int64(f.Kind)
	var path, attributes, left, reason, purge, token any
	if f.Path != "" {
		path = []byte(f.Path)
	}
	if len(f.Attributes) > 0 {
		attributes = string(record.AppendMetadata(nil, f.Attributes))
	}
	if f.PublicToken != "" {
		token = f.PublicToken
	}
	if k := f.Kept; k != nil {
		o, left, reason, purge = o.Trash(), k.At.UnixMicro(), k.Reason, timeOrNull(k.Purge)
		if f.Kind == record.Unique {
			kind = keptUnique
		}
	}
	return append(values,
		o.ScopeKey, []byte(f.Name), f.Size, f.Type, f.Charset, f.Created.UnixMilli(), f.Modified.UnixMilli(), timeOrNull(f.Expires),
		f.Sum[:], string(record.AppendMetadata(nil, f.Metadata)), kind, bytesOrNull(f.HashState), f.OpenLine, f.Damaged,
		path, attributes, left, reason, purge, token)
}

func (tx *Tx) claimContent(o Owner, f *File) error {
	return tx.exec(`INSERT INTO file_blobs (file_key, tenant_key, sha256, scope_key) VALUES ($1, $2, $3, $4)`,
		f.Key, o.TenantKey, f.Sum[:], o.ScopeKey)
}

// ReplaceFile changes the row old into f.
func (tx *Tx) ReplaceFile(o Owner, old, f *File) error {
	f.Key = old.Key
	if onlyGrew(old, f) { // the hot case, which leaves most indexes alone
		return tx.exec(`UPDATE files SET size = $2, modified = $3, sha256 = $4, hash_state = $5, open_line = $6 WHERE key = $1`,
			f.Key, f.Size, f.Modified.UnixMilli(), f.Sum[:], bytesOrNull(f.HashState), f.OpenLine)
	}
	err := tx.exec(`UPDATE files SET scope_key = $2, name = $3, size = $4, type = $5, charset = $6, created = $7, modified = $8,
		expires = $9, sha256 = $10, metadata = $11, kind = $12, hash_state = $13, open_line = $14, damaged = $15,
		path = $16, attributes = $17, left_at = $18, reason = $19, purge = $20, public_token = $21 WHERE key = $1`, f.appendValues([]any{f.Key}, o)...)
	if err != nil || old.Deduplicated() == f.Deduplicated() && old.Sum == f.Sum {
		return err
	}
	if err := tx.exec(`DELETE FROM file_blobs WHERE file_key = $1`, f.Key); err != nil || !f.Deduplicated() {
		return err
	}
	return tx.claimContent(o, f)
}

func onlyGrew(old, f *File) bool {
	return old.Kind == record.Log && f.Kind == record.Log && sameLabels(&old.File, &f.File)
}

func sameLabels(a, b *record.File) bool {
	return a.Name == b.Name && a.Type == b.Type && a.Charset == b.Charset && a.Damaged == b.Damaged &&
		a.Created.Equal(b.Created) && a.Expires.Equal(b.Expires) && maps.Equal(a.Metadata, b.Metadata) &&
		a.Path == b.Path && maps.Equal(a.Attributes, b.Attributes) && a.PublicToken == b.PublicToken && sameKept(a.Kept, b.Kept)
}

func sameKept(a, b *record.Kept) bool {
	return a == b || a != nil && b != nil && a.At.Equal(b.At) && a.Reason == b.Reason && a.Purge.Equal(b.Purge)
}

// Matches reports whether the row says what a sidecar does.
func (f *File) Matches(r *record.File) bool {
	return sameLabels(&f.File, r) && f.Kind == r.Kind && f.Size == r.Size && f.Sum == r.Sum &&
		f.Modified.Equal(r.Modified) && f.OpenLine == r.OpenLine && bytes.Equal(f.HashState, r.HashState)
}

// DeleteFile deletes f's rows.
func (tx *Tx) DeleteFile(f *File) error {
	if err := tx.exec(`DELETE FROM file_blobs WHERE file_key = $1`, f.Key); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM files WHERE key = $1`, f.Key)
}
