package bucket

import (
	"encoding/hex"
	"maps"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// FileID is a file's random UUIDv4.
type FileID [16]byte

// ParseFileID reads a UUIDv4 in its 36-character form, of either case.
func ParseFileID(s string) (FileID, error) {
	id, ok := record.ParseID(s)
	if !ok {
		return FileID{}, fail.Refuse(ErrInvalidID, "%.60q is not a file id. Use the UUIDv4 that the upload returned.", s)
	}
	return FileID(id), nil
}

func (id FileID) String() string { return uuid.UUID(id).String() }

// IsZero reports whether id names no file.
func (id FileID) IsZero() bool { return id == FileID{} }

// MarshalText returns the id in lower case.
func (id FileID) MarshalText() ([]byte, error) { return uuid.UUID(id).MarshalText() }

// UnmarshalText parses text as [ParseFileID] does.
func (id *FileID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseFileID(string(text))
	return err
}

// Checksum is a SHA-256.
type Checksum [32]byte

// ParseChecksum reads 64 hex digits of either case.
func ParseChecksum(s string) (Checksum, error) {
	sum, err := record.ParseSum(s)
	if err != nil {
		return Checksum{}, fail.Refuse(ErrInvalidChecksum, "%.80q is not a SHA-256. Give its 64 hex digits.", s)
	}
	return Checksum(sum), nil
}

func (c Checksum) String() string { return record.Sum(c).String() }

// IsZero reports whether c is unset.
func (c Checksum) IsZero() bool { return c == Checksum{} }

// MarshalText returns the checksum in lower-case hex.
func (c Checksum) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, c[:]), nil }

// UnmarshalText parses text as [ParseChecksum] does.
func (c *Checksum) UnmarshalText(text []byte) (err error) {
	*c, err = ParseChecksum(string(text))
	return err
}

// File describes a file as it was at one moment. Its times are in UTC.
type File struct {
	ID    FileID
	Scope tenant.Scope
	// Name is only a label. It may hold any text, such as "../x".
	Name string
	Size int64
	// Type is a media type without parameters. Charset is set for text.
	Type, Charset         string
	CreatedAt, ModifiedAt time.Time
	// ExpiresAt is zero for a file that is kept until it is deleted.
	ExpiresAt time.Time
	Checksum  Checksum
	Metadata  map[string]string
	// Path is empty for a file that has none. No two live files of a scope have the same.
	Path string
	// Attributes are a protocol's own notes on the content, such as S3's ETag. They
	// are stored with the file until an append changes it, and the HTTP API shows none.
	Attributes map[string]string
	// PublicToken is empty unless the file has a public link. It is a secret, and is
	// no part of the HTTP API's file object.
	PublicToken string
	// Kept is nil unless the file is in the trash.
	Kept *Kept
}

// Kept says when and why a file went to the trash.
type Kept struct {
	// At is later for each file of a scope than for the one before.
	At time.Time
	// Reason is [KeptDeleted], [KeptReplaced] or [KeptMarker].
	Reason string
	// Purge is when the file goes for good, or zero for never.
	Purge time.Time
}

// The reasons for which a file is kept. A marker is an empty file that was never
// live. It records that its path was deleted while versioning was on.
const (
	KeptDeleted  = "deleted"
	KeptReplaced = "replaced"
	KeptMarker   = "marker"
)

func describe(r *record.File) File {
	f := File{
		ID: FileID(r.ID), Scope: r.Scope, Name: r.Name, Size: r.Size, Type: r.Type, Charset: r.Charset,
		CreatedAt: r.Created, ModifiedAt: r.Modified, ExpiresAt: r.Expires,
		Checksum: Checksum(r.Sum), Metadata: maps.Clone(r.Metadata), Path: r.Path, Attributes: maps.Clone(r.Attributes),
		PublicToken: r.PublicToken,
	}
	if r.Kept != nil {
		f.Kept = new(Kept(*r.Kept))
	}
	return f
}

// ETag returns the checksum in quotes.
func (f File) ETag() string {
	return string(append(hex.AppendEncode(append(make([]byte, 0, 66), '"'), f.Checksum[:]), '"'))
}

// AppendJSON appends the file object of the HTTP API to b.
func (f File) AppendJSON(b []byte) []byte {
	r := record.File{
		ID: uuid.UUID(f.ID), Scope: f.Scope, Name: f.Name, Size: f.Size, Type: f.Type,
		Created: f.CreatedAt, Modified: f.ModifiedAt, Expires: f.ExpiresAt, Sum: record.Sum(f.Checksum), Metadata: f.Metadata,
		Path: f.Path, Kept: (*record.Kept)(f.Kept),
	}
	return r.AppendObject(b)
}

// MarshalJSON returns the file object of the HTTP API.
func (f File) MarshalJSON() ([]byte, error) { return f.AppendJSON(nil), nil }

// checkLabel checks a name or a title.
func (l Limits) checkLabel(what, label string) error {
	switch {
	case label == "":
		return fail.Refuse(ErrInvalid, "The %s is empty. Give one.", what)
	case int64(len(label)) > l.NameSize:
		return fail.Refuse(ErrInvalid, "The %s has %d bytes. Give one of at most %d.", what, len(label), l.NameSize)
	case !utf8.ValidString(label):
		return fail.Refuse(ErrInvalid, "The %s is not UTF-8.", what)
	}
	return nil
}

func (l Limits) checkMetadata(metadata map[string]string) error {
	size := 0
	for key, value := range metadata {
		if key == "" {
			return fail.Refuse(ErrInvalid, "A metadata key is empty. Give each value a key.")
		}
		if !utf8.ValidString(key) || !utf8.ValidString(value) {
			return fail.Refuse(ErrInvalid, "The metadata entry %.60q is not UTF-8.", key)
		}
		size += len(key) + len(value)
	}
	if int64(size) > l.MetadataSize {
		return fail.Refuse(ErrInvalid, "The metadata has %d bytes. Keep its keys and values within %d.", size, l.MetadataSize)
	}
	return nil
}

func checkAttributes(attributes map[string]string) error {
	size := 0
	for key, value := range attributes {
		if size += len(key) + len(value); size > record.MaxLabels || !utf8.ValidString(key) || !utf8.ValidString(value) {
			return fail.Refuse(ErrInvalid, "The attribute %.60q is not UTF-8, or takes the attributes past %d bytes.", key, record.MaxLabels)
		}
	}
	return nil
}

// checkScope keeps a zero scope, whose folder would be the data directory
// itself, away from the disk.
func checkScope(scope tenant.Scope) error {
	if scope.IsZero() {
		return fail.Refuse(ErrInvalid, "The scope lacks its tenant or its user.")
	}
	return nil
}

func checkTenant(t tenant.ID) error { return checkScope(tenant.Scope{Tenant: t, User: t}) }
