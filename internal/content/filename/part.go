package filename

import (
	"net/url"
	"strings"
)

// FromPart returns the field and the file name in the Content-Disposition of a
// form's part. The name is empty for a part that is no file.
//
// mime.ParseMediaType does not serve here: it takes some backslashes of a
// Windows path for escapes, and refuses the unquoted names that scripts write.
func FromPart(disposition string) (field, name string) {
	var extended string
	_, rest, _ := strings.Cut(disposition, ";")
	for rest != "" {
		var key, value string
		key, value, rest = nextParameter(rest)
		switch strings.ToLower(key) {
		case "name":
			field = Text(value)
		case "filename":
			name = Text(unescapeBrowser(value))
		case "filename*":
			if pieces := strings.SplitN(value, "'", 3); len(pieces) == 3 {
				extended, _ = url.PathUnescape(pieces[2])
			}
		}
	}
	if extended != "" {
		name = Text(extended)
	}
	return field, base(name)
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
