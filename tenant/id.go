// Package tenant says who a request acts for: tenant and user ids, the folders
// they map to, a tenant's settings and its keys. It touches no storage.
package tenant

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxIDBytes = 255
	// maxFolderBytes stays under the 143 bytes that eCryptfs allows a name.
	maxFolderBytes = 128
)

// ErrInvalidID is wrapped by every error that rejects a tenant or user id.
var ErrInvalidID = errors.New("invalid id")

// ID names a tenant or a user: 1 to 255 bytes of printable UTF-8, compared
// byte for byte. The zero ID names nobody.
type ID struct{ name string }

// ParseID checks s and returns it as an ID.
func ParseID(s string) (ID, error) {
	switch {
	case s == "":
		return ID{}, fmt.Errorf("%w: it is empty", ErrInvalidID)
	case len(s) > maxIDBytes:
		return ID{}, fmt.Errorf("%w: it has %d bytes, and the limit is %d", ErrInvalidID, len(s), maxIDBytes)
	case !utf8.ValidString(s):
		return ID{}, fmt.Errorf("%w: it is not UTF-8", ErrInvalidID)
	}
	for _, r := range s {
		if !unicode.IsGraphic(r) {
			return ID{}, fmt.Errorf("%w: it holds the unprintable character %U", ErrInvalidID, r)
		}
	}
	return ID{s}, nil
}

// String returns the id as it was given.
func (id ID) String() string { return id.name }

// IsZero reports whether id names nobody.
func (id ID) IsZero() bool { return id.name == "" }

// MarshalText returns the id as it was given.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.name), nil }

// UnmarshalText parses text as [ParseID] does.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Folder returns the name of the id's folder in a data directory.
//
// Lower-case letters, digits, '-', '_', '@' and inner dots stand for
// themselves; every other byte becomes %xx. No name has an upper-case or
// non-ASCII letter, so no two meet on a disk that folds case or normalises
// Unicode. A name that would be too long is cut and ends in '~' and the id's
// SHA-256.
func (id ID) Folder() string {
	reserved := isDeviceName(id.name)
	var b []byte // nil for as long as the id is its own name
	for i := range len(id.name) {
		c := id.name[i]
		innerDot := c == '.' && i > 0 && i < len(id.name)-1
		if (isPlain(c) || innerDot) && (i > 0 || !reserved) {
			if b != nil {
				b = append(b, c)
			}
			continue
		}
		if b == nil {
			b = append(make([]byte, 0, 3*len(id.name)), id.name[:i]...)
		}
		b = hex.AppendEncode(append(b, '%'), []byte{c})
	}
	folder := id.name
	if b != nil {
		folder = string(b)
	}
	if len(folder) > maxFolderBytes {
		sum := sha256.Sum256([]byte(id.name))
		folder = folder[:maxFolderBytes-1-2*len(sum)] + "~" + hex.EncodeToString(sum[:])
	}
	return folder
}

// ParseFolder is the inverse of [ID.Folder]. It reports false for a name that
// Folder never returns, and for one that was cut for its length.
func ParseFolder(folder string) (ID, bool) {
	var name []byte
	for i := 0; i < len(folder); i++ {
		if folder[i] != '%' || i+2 >= len(folder) {
			name = append(name, folder[i])
			continue
		}
		var err error
		if name, err = hex.AppendDecode(name, []byte(folder[i+1:i+3])); err != nil {
			return ID{}, false
		}
		i += 2
	}
	id, err := ParseID(string(name))
	if err != nil || id.Folder() != folder {
		return ID{}, false
	}
	return id, true
}

func isPlain(c byte) bool {
	return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_' || c == '@'
}

// isDeviceName reports whether Windows would take name for a device.
func isDeviceName(name string) bool {
	stem, _, _ := strings.Cut(name, ".")
	switch stem {
	case "con", "prn", "aux", "nul":
		return true
	}
	return len(stem) == 4 && (stem[:3] == "com" || stem[:3] == "lpt") && '0' <= stem[3] && stem[3] <= '9'
}
