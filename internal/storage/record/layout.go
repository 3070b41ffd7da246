// Package record defines the format of a data directory: what each file is
// called, and what its JSON files hold. It does no I/O.
package record

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/cubby/cubby/tenant"
)

// Format is the latest version of the layout. Format 2 adds paths, attributes, kept
// files and scope records to format 1, and what has none of those is the same in both.
const Format = 2

// Names are relative to the data directory and use forward slashes. In a
// cluster they are the S3 keys.
const (
	Private     = ".cubby"
	FormatName  = Private + "/format.json"
	SigningName = Private + "/signing.json"
	IDName      = Private + "/id.json"
	CopyOfName  = Private + "/copy-of.json"
	CatalogName = Private + "/catalog.db"
	Staging     = Private + "/staging"
	Held        = Private + "/held"
	Locks       = Private + "/locks"
	Quarantine  = Private + "/quarantine"

	// In a tenant's folder.
	TenantFile = ".tenant.json"
	Blobs      = ".blobs"

	// In a scope's folder.
	ScopeFile      = ".scope.json"
	Trash          = "trash"
	LookupFile     = "lookup.json"
	Documents      = "documents"
	SidecarSuffix  = ".json"
	DocumentSuffix = ".document.json"
)

// Sum is a SHA-256.
type Sum [32]byte

// ParseSum reads 64 hex digits of either case.
func ParseSum(s string) (Sum, error) {
	var sum Sum
	if len(s) != 2*len(sum) {
		return Sum{}, fmt.Errorf("a SHA-256 has 64 hex digits, not %d characters", len(s))
	}
	if _, err := hex.Decode(sum[:], []byte(s)); err != nil {
		return Sum{}, fmt.Errorf("a SHA-256 has hex digits only: %w", err)
	}
	return sum, nil
}

func (s Sum) String() string { return hex.EncodeToString(s[:]) }

// ParseID reads a UUIDv4 in its 36-character form, of either case.
func ParseID(s string) (uuid.UUID, bool) {
	if len(s) != 36 {
		return uuid.Nil, false
	}
	id, err := uuid.Parse(s)
	return id, err == nil && id.Version() == 4 && id.Variant() == uuid.RFC4122
}

// nameRoom lets an ordinary name be built on the stack.
const nameRoom = 160

// ContentName is where a file's bytes are.
func ContentName(scope tenant.Scope, id uuid.UUID) string {
	return string(appendContentName(make([]byte, 0, nameRoom), scope, id))
}

// SidecarName is where a file's sidecar is.
func SidecarName(scope tenant.Scope, id uuid.UUID) string {
	return string(append(appendContentName(make([]byte, 0, nameRoom), scope, id), SidecarSuffix...))
}

func appendContentName(b []byte, scope tenant.Scope, id uuid.UUID) []byte {
	b = append(append(b, scope.Tenant.Folder()...), '/')
	return append(append(append(b, scope.User.Folder()...), '/'), id.String()...)
}

// KeptName is where a kept file's bytes are. Its sidecar is beside them.
func KeptName(scope tenant.Scope, id uuid.UUID) string {
	return scope.Folder() + "/" + Trash + "/" + id.String()
}

// LiveName returns the name that a kept file's content has while it is live, and
// any other name as it is.
func LiveName(name string) string {
	parts := strings.Split(name, "/")
	if len(parts) != 4 || parts[2] != Trash {
		return name
	}
	return parts[0] + "/" + parts[1] + "/" + parts[3]
}

// ContentID returns the id of the file whose content has this name.
func ContentID(name string) (uuid.UUID, bool) {
	id, ok := ParseID(name)
	return id, ok && name == id.String()
}

// SidecarID returns the id of the file whose sidecar has this name.
func SidecarID(name string) (uuid.UUID, bool) {
	stem, isJSON := strings.CutSuffix(name, SidecarSuffix)
	id, ok := ContentID(stem)
	return id, ok && isJSON
}

// BlobName is where a tenant's one copy of a content is.
func BlobName(t tenant.ID, sum Sum) string {
	b := append(append(make([]byte, 0, nameRoom), t.Folder()...), "/"+Blobs+"/"...)
	b = append(hex.AppendEncode(b, sum[:1]), '/')
	b = append(hex.AppendEncode(b, sum[1:2]), '/')
	return string(hex.AppendEncode(b, sum[:]))
}

// LookupName is where a scope's checksum index is.
func LookupName(scope tenant.Scope) string { return scope.Folder() + "/" + LookupFile }

// TenantName is where a tenant's settings and key hashes are.
func TenantName(t tenant.ID) string { return t.Folder() + "/" + TenantFile }

// ScopeName is where a scope's record is.
func ScopeName(scope tenant.Scope) string { return scope.Folder() + "/" + ScopeFile }

// Owner returns the id that a folder belongs to. A folder's name decides, so
// that a copy under another name is another tenant; only a name that was cut
// for its length needs the id that a record in the folder claims.
func Owner(folder string, claimed tenant.ID) (tenant.ID, bool) {
	if id, ok := tenant.ParseFolder(folder); ok {
		return id, true
	}
	return claimed, !claimed.IsZero() && claimed.Folder() == folder
}
