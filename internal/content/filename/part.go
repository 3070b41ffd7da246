package filename

import (
	"io"
	"mime"
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// FromPart returns the field and the file name in the Content-Disposition of a
// form's part. The name is empty for a part that is no file.
//
// mime.ParseMediaType does not serve here: it takes some backslashes of a
// Windows path for escapes, and refuses the unquoted names that scripts write.
func FromPart(disposition string) (field, name string) {
	var extended, charset string
	_, rest, _ := strings.Cut(disposition, ";")
	for rest != "" {
		var key, value string
		key, value, rest = nextParameter(rest)
		switch key = strings.ToLower(key); {
		case key == "name":
			field = Text(value)
		case key == "filename":
			name = decodeWords(Text(unescapeBrowser(value)))
		case key == "filename*", key == "filename*0*":
			if pieces := strings.SplitN(value, "'", 3); len(pieces) == 3 {
				charset = pieces[0]
				extended, _ = url.PathUnescape(pieces[2])
			}
		case strings.HasPrefix(key, "filename*"): // mail libraries continue a long name (RFC 2231)
			if strings.HasSuffix(key, "*") {
				value, _ = url.PathUnescape(value)
			}
			extended += value
		}
	}
	if extended != "" {
		name = inCharset(charset, extended)
	}
	return field, base(name)
}

// inCharset returns raw as UTF-8. A label is believed only of bytes that are not
// UTF-8 already, since libraries name their default whatever they send.
func inCharset(label, raw string) string {
	if encoding, err := htmlindex.Get(label); err == nil && !utf8.ValidString(raw) {
		if text, err := encoding.NewDecoder().String(raw); err == nil && !strings.ContainsRune(text, utf8.RuneError) {
			return text
		}
	}
	return Text(raw)
}

// decodeWords reads a name that is wholly in the encoded words of RFC 2047, as
// .NET writes every name that is not ASCII.
func decodeWords(name string) string {
	if !strings.HasPrefix(name, "=?") || !strings.HasSuffix(name, "?=") {
		return name
	}
	decoder := mime.WordDecoder{CharsetReader: func(label string, raw io.Reader) (io.Reader, error) {
		encoding, err := htmlindex.Get(label)
		if err != nil {
			return nil, err
		}
		return encoding.NewDecoder().Reader(raw), nil
	}}
	if text, err := decoder.DecodeHeader(name); err == nil && text != "" {
		return Text(text)
	}
	return name
}

// Parameter returns a parameter of a header such as Content-Type, whether or not it is quoted as it should be.
func Parameter(header, name string) string {
	_, rest, _ := strings.Cut(header, ";")
	for rest != "" {
		var key, value string
		if key, value, rest = nextParameter(rest); strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

func nextParameter(s string) (key, value, rest string) {
	end := strings.IndexAny(s, "=;")
	if end < 0 {
		return "", "", ""
	}
	if s[end] == ';' {
		return "", "", s[end+1:]
	}
	key, s = strings.TrimSpace(s[:end]), strings.TrimSpace(s[end+1:])
	if !strings.HasPrefix(s, `"`) {
		value, rest, _ = strings.Cut(s, ";")
		return key, strings.TrimSpace(value), rest
	}
	var b strings.Builder
	i := 1
	for ; i < len(s) && s[i] != '"'; i++ {
		// Browsers never escape, so a backslash before the last quote is itself.
		if s[i] == '\\' && i+2 < len(s) && (s[i+1] == '"' || s[i+1] == '\\') {
			i++
		}
		b.WriteByte(s[i])
	}
	_, rest, _ = strings.Cut(s[i:], ";")
	return key, b.String(), rest
}

// unescapeBrowser undoes the only three escapes that browsers write.
func unescapeBrowser(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	return strings.NewReplacer("%22", `"`, "%0D", "\r", "%0A", "\n").Replace(s)
}

// base drops the folders that some clients send. A backslash is an ordinary
// character, except in what is plainly a Windows path.
func base(name string) string {
	separators := "/"
	if len(name) > 2 && name[1:3] == `:\` || strings.HasPrefix(strings.TrimLeft(name, "."), `\`) {
		separators = `/\`
	}
	return name[strings.LastIndexAny(name, separators)+1:]
}
