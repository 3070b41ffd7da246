package record

import (
	"encoding/json"
	"fmt"
	"regexp"
	"time"

	"github.com/cubby/cubby/tenant"
)

// Document is a document's sidecar and its row in the catalog. Its id has the
// form of a tenant id, since imported ones may be integers or any short text.
type Document struct {
	ID          tenant.ID `json:"id"`
	Title       string    `json:"title"`
	ContentHash string    `json:"content_hash"`
	// OriginalFilename is empty for a note and for some imported documents.
	OriginalFilename string `json:"original_filename,omitempty"`
	// StoredPath is relative to the scope's folder, and empty when there is no
	// original. When it is set, ContentHash is the original's SHA-256.
	StoredPath string    `json:"stored_path,omitempty"`
	Type       string    `json:"mime_type,omitempty"`
	Size       int64     `json:"size"`
	Created    time.Time `json:"created_at"`
	Damaged    bool      `json:"damaged,omitempty"`
	Tenant     tenant.ID `json:"tenant"`
	User       tenant.ID `json:"user"`
}

// StoredPath returns the place of an original, given a checked extension.
func StoredPath(sum Sum, extension string) string { return Documents + "/" + sum.String() + extension }

// Scope returns the document's owner.
func (d *Document) Scope() tenant.Scope { return tenant.Scope{Tenant: d.Tenant, User: d.User} }

// Sum returns the SHA-256 of the original, and false if there is none.
func (d *Document) Sum() (Sum, bool) {
	sum, err := ParseSum(d.ContentHash)
	return sum, err == nil && d.StoredPath != ""
}

// ContentName is where the original is.
func (d *Document) ContentName() string { return d.Scope().Folder() + "/" + d.StoredPath }

// SidecarName goes by the id: several imported documents may have one
// original, and some have none.
func (d *Document) SidecarName() string {
	return d.Scope().Folder() + "/" + Documents + "/" + d.ID.Folder() + DocumentSuffix
}

// Sidecar returns the document as JSON.
func (d *Document) Sidecar() []byte { return encode(d) }

var storedPath = regexp.MustCompile(`^documents/([0-9a-f]{64})(\.[a-z0-9]+)?$`)

// ParseDocument is the inverse of [Document.Sidecar].
func ParseDocument(data []byte) (*Document, error) {
	d, err := decode[Document](data)
	if err != nil {
		return nil, err
	}
	if d.ID.IsZero() || d.Scope().IsZero() || d.Size < 0 {
		return nil, fmt.Errorf("%w: id, size, tenant or user is missing or wrong", ErrInvalid)
	}
	if m := storedPath.FindStringSubmatch(d.StoredPath); d.StoredPath != "" && (m == nil || m[1] != d.ContentHash) {
		return nil, fmt.Errorf("%w: stored_path is not documents/<content_hash><extension>", ErrInvalid)
	}
	if err := settleTime(&d.Created); err != nil {
		return nil, err
	}
	return d, nil
}

// settleTime makes a time that was read one that can be written again.
func settleTime(t *time.Time) error {
	if *t = Time(*t); !Representable(*t) {
		return fmt.Errorf("%w: a time is out of range", ErrInvalid)
	}
	return nil
}

// ParseDocumentAt parses the sidecar found under name, in a scope's folder. As
// for files, the place decides the scope.
func ParseDocumentAt(scope tenant.Scope, name string, data []byte) (*Document, error) {
	d, err := ParseDocument(data)
	if err != nil {
		return nil, err
	}
	d.Tenant, d.User = scope.Tenant, scope.User
	if d.SidecarName() != name {
		return nil, fmt.Errorf("%w: it describes another document", ErrInvalid)
	}
	return d, nil
}

// Equal reports whether two records say the same.
func (d *Document) Equal(other *Document) bool {
	a, b := *d, *other
	a.Created, b.Created = time.Time{}, time.Time{}
	return a == b && d.Created.Equal(other.Created)
}

func encode(v any) []byte {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		panic(err) // records hold only strings, finite numbers and checked times
	}
	return append(data, '\n')
}

func decode[T any](data []byte) (*T, error) {
	v := new(T)
	if err := json.Unmarshal(data, v); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return v, nil
}
