package record

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/tenant"
)

// AppendObject appends the file object of the HTTP API.
func (f *File) AppendObject(b []byte) []byte { return append(f.appendFields(b), '}') }

func (f *File) appendFields(b []byte) []byte {
	b = append(append(b, `{"objectId":"`...), f.ID.String()...)
	b = appendString(append(b, `","bucket":`...), "/bucket/"+f.Scope.String())
	b = appendString(append(b, `,"fileName":`...), f.Name)
	if f.Path != "" {
		b = appendString(append(b, `,"path":`...), f.Path)
	}
	b = strconv.AppendInt(append(b, `,"size":`...), f.Size, 10)
	b = appendString(append(b, `,"mimeType":`...), f.Type)
	b = appendString(append(b, `,"contentType":`...), f.Type)
	b = appendTime(append(b, `,"createdAt":`...), f.Created)
	b = appendTime(append(b, `,"lastModified":`...), f.Modified)
	if !f.Expires.IsZero() {
		b = appendTime(append(b, `,"expiresAt":`...), f.Expires)
	}
	if k := f.Kept; k != nil {
		b = appendString(append(appendTime(append(b, `,"deletedAt":`...), k.At), `,"reason":`...), k.Reason)
		if !k.Purge.IsZero() {
			b = appendTime(append(b, `,"purgeAt":`...), k.Purge)
		}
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
	b = strconv.AppendInt(append(b, `,"format":`...), int64(f.Format()), 10)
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
	if len(f.Attributes) > 0 {
		b = AppendMetadata(append(b, `,"attributes":`...), f.Attributes)
	}
	if f.PublicToken != "" {
		b = appendString(append(b, `,"publicToken":`...), f.PublicToken)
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
		Path         string            `json:"path"`
		Attributes   map[string]string `json:"attributes"`
		PublicToken  string            `json:"publicToken"`
		DeletedAt    time.Time         `json:"deletedAt"`
		PurgeAt      time.Time         `json:"purgeAt"`
		Reason       string            `json:"reason"`
	}
	if err := json.Unmarshal(data, &s); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if s.Format < 1 || s.Format > Format {
		return nil, fmt.Errorf("%w: its format is %d, not 1 to %d (cubby import dir adopts another program's files)", ErrInvalid, s.Format, Format)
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
	if !s.DeletedAt.IsZero() {
		f.Kept = &Kept{s.DeletedAt.UTC().Truncate(time.Microsecond), cmp.Or(s.Reason, Deleted), Time(s.PurgeAt)}
	}
	if slices.ContainsFunc([]time.Time{f.Created, f.Modified, f.Expires, s.DeletedAt.UTC(), s.PurgeAt.UTC()}, func(t time.Time) bool { return !Representable(t) }) {
		return nil, fmt.Errorf("%w: a time is out of range", ErrInvalid)
	}
	if len(s.Metadata) > 0 {
		f.Metadata = s.Metadata
	}
	if f.Kind == Log && len(s.HashState) > 0 {
		f.HashState = s.HashState
	}
	if len(s.Attributes) > 0 {
		f.Attributes = s.Attributes
	}
	if IsPublicToken(s.PublicToken) {
		f.PublicToken = s.PublicToken
	}
	if len(s.Path) > MaxPath {
		return nil, fmt.Errorf("%w: its path is longer than %d bytes", ErrInvalid, MaxPath)
	}
	if s.Path != "" {
		f = f.At(s.Path)
	}
	return f, nil
}

// ParseSidecarOf parses the sidecar found at a live file's place. The place decides
// the scope, so that a folder copied under another name is another's, and a file
// that was moved out of the trash by hand is live.
func ParseSidecarOf(scope tenant.Scope, id uuid.UUID, data []byte) (*File, error) {
	f, err := parseSidecarAt(scope, id, data)
	if err == nil {
		f.Kept = nil
	}
	return f, err
}

// ParseKeptSidecarOf parses a sidecar that was found in a scope's trash.
func ParseKeptSidecarOf(scope tenant.Scope, id uuid.UUID, data []byte) (*File, error) {
	f, err := parseSidecarAt(scope, id, data)
	if err == nil && f.Kept == nil {
		return nil, fmt.Errorf("%w: it is in the trash, and has no deletedAt", ErrInvalid)
	}
	return f, err
}

func parseSidecarAt(scope tenant.Scope, id uuid.UUID, data []byte) (*File, error) {
	f, err := ParseSidecar(data)
	if err != nil {
		return nil, err
	}
	if f.ID != id {
		return nil, fmt.Errorf("%w: it describes another file, %s", ErrInvalid, f.ID)
	}
	if f.Scope != scope { // the link is the original's, and must end when that is revoked
		f.Scope, f.PublicToken = scope, ""
	}
	return f, nil
}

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
