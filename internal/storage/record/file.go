package record

import (
	"crypto/sha256"
	"encoding"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/tenant"
)

// Kind says how a file holds its bytes. The values are stored in the catalog.
type Kind int

const (
	// Unique is the one file of its scope that uploads of its content merge into.
	Unique Kind = iota
	// Shared has an id of its own and shares its bytes.
	Shared
	// Log has bytes of its own, which grow.
	Log
)

func (k Kind) String() string { return [...]string{"unique", "shared", "log"}[k] }

// File is everything that is known about a file: its sidecar, and its row in
// the catalog. Its map and slice are shared between copies and never changed.
type File struct {
	ID       uuid.UUID
	Scope    tenant.Scope
	Name     string
	Size     int64
	Type     string
	Charset  string
	Created  time.Time
	Modified time.Time
	Expires  time.Time // zero for never
	Sum      Sum
	Metadata map[string]string
	Kind     Kind
	// HashState is a log's running SHA-256, in crypto/sha256's binary form, so
	// that an append does not read the log.
	HashState []byte
	// OpenLine is set while a log's last line lacks its newline.
	OpenLine bool
	// Damaged is set once the content was found not to match Sum.
	Damaged bool
}

// Expired reports whether the file's life has ended.
func (f *File) Expired(now time.Time) bool { return !f.Expires.IsZero() && !now.Before(f.Expires) }

// Sound returns the file without its mark of damage: itself, if it has none.
func (f *File) Sound() *File {
	if !f.Damaged {
		return f
	}
	sound := *f
	sound.Damaged = false
	return &sound
}

// Demoted returns a deduplicated file as one that has an id of its own.
func (f *File) Demoted() *File {
	shared := *f
	shared.Kind = Shared
	return &shared
}

// AppendObject appends the file object of the HTTP API.
func (f *File) AppendObject(b []byte) []byte { return append(f.appendFields(b), '}') }

func (f *File) appendFields(b []byte) []byte {
	b = append(append(b, `{"objectId":"`...), f.ID.String()...)
	b = appendString(append(b, `","bucket":`...), "/bucket/"+f.Scope.String())
	b = appendString(append(b, `,"fileName":`...), f.Name)
	b = strconv.AppendInt(append(b, `,"size":`...), f.Size, 10)
	b = appendString(append(b, `,"mimeType":`...), f.Type)
	b = appendString(append(b, `,"contentType":`...), f.Type)
	b = appendTime(append(b, `,"createdAt":`...), f.Created)
	b = appendTime(append(b, `,"lastModified":`...), f.Modified)
	if !f.Expires.IsZero() {
		b = appendTime(append(b, `,"expiresAt":`...), f.Expires)
	}
	b = hex.AppendEncode(append(b, `,"checksum":"`...), f.Sum[:])
	b = hex.AppendEncode(append(b, `","etag":"\"`...), f.Sum[:])
	return AppendMetadata(append(b, `\"","metadata":`...), f.Metadata)
}

// AppendMetadata appends m as a JSON object with sorted keys and no spaces.
func AppendMetadata(b []byte, m map[string]string) []byte {
	if len(m) == 0 {
		return append(b, "{}"...)
	}
	separator := byte('{')
	for _, key := range slices.Sorted(maps.Keys(m)) {
		b = appendString(append(b, separator), key)
		b = appendString(append(b, ':'), m[key])
		separator = ','
	}
	return append(b, '}')
}

// Sidecar returns the file object followed by what a rebuild needs.
func (f *File) Sidecar() []byte {
	b := f.appendFields(make([]byte, 0, 640))
	b = strconv.AppendInt(append(b, `,"format":`...), Format, 10)
	b = appendString(append(b, `,"tenant":`...), f.Scope.Tenant.String())
	b = appendString(append(b, `,"user":`...), f.Scope.User.String())
	b = appendString(append(b, `,"kind":`...), f.Kind.String())
	if f.Charset != "" {
		b = appendString(append(b, `,"charset":`...), f.Charset)
	}
	if f.Kind == Log {
		b = append(base64.StdEncoding.AppendEncode(append(b, `,"hashState":"`...), f.HashState), '"')
	}
	if f.OpenLine {
		b = append(b, `,"openLine":true`...)
	}
	if f.Damaged {
		b = append(b, `,"damaged":true`...)
	}
	return append(b, "}\n"...)
}

// ErrInvalid is wrapped by the errors for a record that cannot be read.
var ErrInvalid = errors.New("invalid record")

// Unreadable reports whether err is that of a record that is missing or garbled.
func Unreadable(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrInvalid) }

// ParseSidecar is the inverse of [File.Sidecar].
func ParseSidecar(data []byte) (*File, error) {
	var s struct {
		ObjectID     string            `json:"objectId"`
		FileName     string            `json:"fileName"`
		Size         int64             `json:"size"`
		MimeType     string            `json:"mimeType"`
		CreatedAt    time.Time         `json:"createdAt"`
		LastModified time.Time         `json:"lastModified"`
		ExpiresAt    time.Time         `json:"expiresAt"`
		Checksum     string            `json:"checksum"`
		Metadata     map[string]string `json:"metadata"`
		Format       int               `json:"format"`
		Tenant       tenant.ID         `json:"tenant"`
		User         tenant.ID         `json:"user"`
		Kind         string            `json:"kind"`
		Charset      string            `json:"charset"`
		HashState    []byte            `json:"hashState"`
		OpenLine     bool              `json:"openLine"`
		Damaged      bool              `json:"damaged"`
	}
	if err := json.Unmarshal(data, &s); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if s.Format != Format {
		return nil, fmt.Errorf("%w: its format is %d, not %d (cubby import dir adopts another program's files)", ErrInvalid, s.Format, Format)
	}
	id, ok := ParseID(s.ObjectID)
	if !ok {
		return nil, fmt.Errorf("%w: objectId is not a UUIDv4", ErrInvalid)
	}
	sum, err := ParseSum(s.Checksum)
	if err != nil {
		return nil, fmt.Errorf("%w: checksum: %w", ErrInvalid, err)
	}
	kind := slices.Index([]string{Unique.String(), Shared.String(), Log.String()}, s.Kind)
	if kind < 0 || s.Size < 0 || s.Tenant.IsZero() || s.User.IsZero() {
		return nil, fmt.Errorf("%w: kind, size, tenant or user is missing or wrong", ErrInvalid)
	}
	f := &File{
		ID: id, Scope: tenant.Scope{Tenant: s.Tenant, User: s.User}, Name: s.FileName, Size: s.Size,
		Type: s.MimeType, Charset: s.Charset, Sum: sum, Kind: Kind(kind), OpenLine: s.OpenLine, Damaged: s.Damaged,
		Created: Time(s.CreatedAt), Modified: Time(s.LastModified), Expires: Time(s.ExpiresAt),
	}
	if !Representable(f.Created) || !Representable(f.Modified) || !Representable(f.Expires) {
		return nil, fmt.Errorf("%w: a time is out of range", ErrInvalid)
	}
	if len(s.Metadata) > 0 {
		f.Metadata = s.Metadata
	}
	if f.Kind == Log && len(s.HashState) > 0 {
		f.HashState = s.HashState
	}
	return f, nil
}

// ParseSidecarOf parses the sidecar found at a file's place. The place decides
// the scope, so that a folder copied under another name is another's.
func ParseSidecarOf(scope tenant.Scope, id uuid.UUID, data []byte) (*File, error) {
	f, err := ParseSidecar(data)
	if err != nil {
		return nil, err
	}
	if f.ID != id {
		return nil, fmt.Errorf("%w: it describes another file, %s", ErrInvalid, f.ID)
	}
	f.Scope = scope
	return f, nil
}

// Time returns t as records hold it: in UTC, to the millisecond.
func Time(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }

// Representable reports whether RFC 3339 can write t.
func Representable(t time.Time) bool { return t.Year() >= 0 && t.Year() <= 9999 }

func appendTime(b []byte, t time.Time) []byte {
	return append(t.AppendFormat(append(b, '"'), time.RFC3339Nano), '"')
}

// appendString leaves all but plain ASCII to encoding/json.
func appendString(b []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), s...), '"')
}

// HashState returns a SHA-256 as [File.HashState] holds it.
func HashState(h hash.Hash) []byte {
	state, _ := h.(encoding.BinaryMarshaler).MarshalBinary() // SHA-256's cannot fail
	return state
}

// ResumeHash returns a log's running SHA-256, or nil if f has none to trust.
func (f *File) ResumeHash() hash.Hash {
	h := sha256.New()
	if f.Kind != Log || h.(encoding.BinaryUnmarshaler).UnmarshalBinary(f.HashState) != nil {
		return nil
	}
	if Sum(h.Sum(nil)) != f.Sum {
		return nil
	}
	return h
}

// HoldsLines reports whether UTF-8 lines could follow a file's content.
func (f *File) HoldsLines() bool {
	wide := strings.HasPrefix(f.Charset, "utf-16") || strings.HasPrefix(f.Charset, "utf-32")
	return f.Size == 0 || f.Charset != "" && !wide
}

// MaxLabels bounds a name, and metadata. It keeps a sidecar, however its text must be escaped, small enough
// to be read back.
const MaxLabels = 1 << 20
