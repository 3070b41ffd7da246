// Package filename carries a client's file name into and out of HTTP headers,
// and makes a name fit to be an entry in an archive or a file on a disk.
package filename

import (
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Text returns the bytes of a header as UTF-8. Bytes that are not UTF-8 already
// are Windows-1252: Latin-1, which browsers, Node and Python put on the wire, with
// the dashes and quotes of Windows programs in place of its control characters.
func Text(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	runes := make([]rune, len(raw))
	for i := range len(raw) {
		if runes[i] = charmap.Windows1252.DecodeByte(raw[i]); runes[i] == utf8.RuneError {
			runes[i] = rune(raw[i])
		}
	}
	return string(runes)
}

// FromHeader returns the name in an x-file-name header. It is percent-decoded
// only if an encoder could have written it: ASCII without spaces, in which
// every % starts an escape, and the escapes spell UTF-8.
func FromHeader(raw string) string {
	if !strings.Contains(raw, "%") || strings.ContainsFunc(raw, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return decodeWords(Text(raw))
	}
	if name, err := url.PathUnescape(raw); err == nil && utf8.ValidString(name) {
		return name
	}
	return raw
}

// Disposition returns a Content-Disposition value of the given kind
// ("attachment" or "inline") that parses back to name. A name that some client
// would misread between quotes goes in filename*, beside a plain stand-in.
func Disposition(kind, name string) string {
	if !strings.ContainsFunc(name, unquotable) {
		return kind + `; filename="` + name + `"`
	}
	b := append(make([]byte, 0, 64+4*len(name)), kind...)
	b = append(b, `; filename="`...)
	for _, r := range name {
		if unquotable(r) {
			r = '_'
		}
		b = append(b, byte(r))
	}
	b = append(b, `"; filename*=UTF-8''`...)
	const digits = "0123456789ABCDEF"
	for _, c := range []byte(name) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '.' || c == '-' || c == '_' {
			b = append(b, c)
		} else {
			b = append(b, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(b)
}

func unquotable(r rune) bool {
	return r < ' ' || r > '~' || r == '"' || r == '\\' || r == '/' || r == '%'
}
