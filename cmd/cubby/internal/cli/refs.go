package cli

import (
	"context"
	"errors"
	"path"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/cubby/cubby/client"
)

// A ref is how an argument names a file: by its id, or by its path.

var (
	idPattern = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
	// nearID matches an id that has lost or gained a few characters in copying.
	nearID = regexp.MustCompile(`^\s*[[:xdigit:]-]{28,40}\s*$`)
)

func isID(ref string) bool { return idPattern.MatchString(ref) }

func resemblesID(ref string) bool {
	return nearID.MatchString(ref) && strings.Count(ref, "-") >= 3
}

// byRef takes what has the form of an id for one, and for a path if no file has that id.
func byRef[T any](ctx context.Context, ref string, byID, byPath func(context.Context, string) (T, error)) (T, error) {
	if !isID(ref) {
		return byPath(ctx, ref)
	}
	result, err := byID(ctx, ref)
	if errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrInvalid) {
		if other, otherErr := byPath(ctx, ref); otherErr == nil {
			return other, nil
		}
	}
	return result, err
}

func (s *Session) find(ctx context.Context, ref string) (client.File, error) {
	return byRef(ctx, ref, s.client.Stat, s.client.StatPath)
}

// folderOf returns the prefix of an argument that ends with a slash. A slash alone
// stands for the top, above every path.
func folderOf(ref string) (prefix string, ok bool) {
	if ref == "/" {
		return "", true
	}
	return ref, strings.HasSuffix(ref, "/")
}

func errNoFolder(ref string) error {
	return &exitError{"no file's path starts with " + ref, exitNotFound}
}

// label is what a listing calls a file.
func label(f client.File) string {
	if f.Path != "" {
		return f.Path
	}
	return f.Name
}

// into returns the path that f gets from a destination, which may be a folder.
func into(to string, f client.File) string {
	if prefix, ok := folderOf(to); ok {
		return prefix + path.Base(label(f))
	}
	return to
}

// A path is UTF-8, and a name on a disk need not be. So each byte that is not becomes
// a private-use character, and comes back from it.
const rawBytes = 0xEF00

func standsForByte(r rune) bool { return r >= rawBytes+0x80 && r <= rawBytes+0xFF }

// pathOfName gives different names different paths.
func pathOfName(name string) string {
	var b strings.Builder
	for name != "" {
		r, n := utf8.DecodeRuneInString(name)
		if r == utf8.RuneError && n == 1 || standsForByte(r) {
			r, n = rawBytes+rune(name[0]), 1
		}
		b.WriteRune(r)
		name = name[n:]
	}
	return b.String()
}

// nameOfPath is the inverse of pathOfName. It leaves a path that no name gives as it is.
func nameOfPath(path string) string {
	var name []byte
	for _, r := range path {
		if standsForByte(r) {
			name = append(name, byte(r-rawBytes))
		} else {
			name = utf8.AppendRune(name, r)
		}
	}
	if pathOfName(string(name)) != path {
		return path
	}
	return string(name)
}
