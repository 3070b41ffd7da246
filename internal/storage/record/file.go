package record

import (
	"cmp"
	"crypto/sha256"
	"encoding"
	"hash"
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
	// Path is empty for a file that has none.
	Path string
	// Attributes are a protocol's own notes on the content.
	Attributes map[string]string
	// PublicToken is what the file's public link is known by, or empty.
	PublicToken string
	// Kept is set while the file is in the trash.
	Kept *Kept
}

// Kept says when and why a file left, and when it goes for good.
type Kept struct {
	// At is to the microsecond, since it orders a path's versions.
	At     time.Time
	Reason string
	// Purge is zero for never.
	Purge time.Time
}

// The reasons for which a file is kept. A marker is an empty file that was never
// live: it records that its path was deleted.
const (
	Deleted      = "deleted"
	Replaced     = "replaced"
	DeleteMarker = "marker"
)

// Format returns the earliest format that can hold the file.
func (f *File) Format() int {
	if f.Path == "" && len(f.Attributes) == 0 && f.PublicToken == "" && f.Kept == nil {
		return 1
	}
	return 2
}

// ContentName is where the file's bytes are.
func (f *File) ContentName() string {
	if f.Kept != nil {
		return KeptName(f.Scope, f.ID)
	}
	return ContentName(f.Scope, f.ID)
}

// SidecarName is where the file's sidecar is.
func (f *File) SidecarName() string { return f.ContentName() + SidecarSuffix }

// Living reports whether f is a file that callers see. It may be nil.
func (f *File) Living(now time.Time) bool { return f != nil && f.Kept == nil && !f.Expired(now) }

// InTrash reports whether f is kept, and not yet due to go. It may be nil.
func (f *File) InTrash(now time.Time) bool {
	return f != nil && f.Kept != nil && (f.Kept.Purge.IsZero() || now.Before(f.Kept.Purge))
}

// Deduplicated reports whether uploads of the file's content merge into it.
func (f *File) Deduplicated() bool { return f.Kind == Unique && f.Kept == nil }

// At returns the file with another path, or with none. A file that has a path is
// never merged with another.
func (f *File) At(path string) *File {
	moved := *f
	if moved.Path = path; path != "" && f.Kind == Unique {
		moved.Kind = Shared
	}
	return &moved
}

// With returns the file as kept, or as live if kept is nil. It is kept no longer
// than it would have lived.
func (f *File) With(kept *Kept) *File {
	changed := *f
	if changed.Kept = kept; kept != nil && !f.Expires.IsZero() && (kept.Purge.IsZero() || f.Expires.Before(kept.Purge)) {
		changed.Kept = &Kept{kept.At, kept.Reason, f.Expires}
	}
	return &changed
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

// Time returns t as records hold it: in UTC, to the millisecond.
func Time(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }

// Representable reports whether RFC 3339 can write t.
func Representable(t time.Time) bool { return t.Year() >= 0 && t.Year() <= 9999 }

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

const (
	// MaxLabels bounds a name, and metadata. It keeps a sidecar, however its text
	// must be escaped, small enough to be read back.
	MaxLabels = 1 << 20
	// MaxPath bounds a path, in bytes.
	MaxPath = 1024
)

// NewLog returns an empty log at a path, under a new id.
func NewLog(scope tenant.Scope, path, mediaType string, now time.Time) *File {
	return &File{
		ID: uuid.New(), Scope: scope, Name: BaseName(path), Path: path, Type: mediaType, Charset: "utf-8",
		Created: now, Modified: now, Kind: Log, Sum: sha256.Sum256(nil), HashState: HashState(sha256.New()),
	}
}

// BaseName returns the name that a path gives a file: its last part that is not empty.
func BaseName(path string) string {
	trimmed := strings.TrimRight(path, "/")
	return cmp.Or(trimmed[strings.LastIndexByte(trimmed, '/')+1:], path)
}
