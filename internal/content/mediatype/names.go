package mediatype

import (
	"slices"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

var (
	byName      = index(func(f *format) string { return f.name + " " + f.aliases })
	byExtension = index(func(f *format) string { return f.extensions })
)

func index(keys func(*format) string) map[string]*format {
	m := map[string]*format{}
	for i := range formats {
		for key := range strings.FieldsSeq(keys(&formats[i])) {
			m[key] = &formats[i]
		}
	}
	return m
}

// Extension returns the lower-case extension of name with its dot, or "" unless
// it is 1 to 10 ASCII letters and digits, and so safe in a path.
func Extension(name string) string {
	dot := strings.LastIndexByte(name, '.')
	if n := len(name) - dot - 1; dot < 0 || n < 1 || n > 10 {
		return ""
	}
	if strings.ContainsFunc(name[dot+1:], func(r rune) bool { return !isAlphanumeric(r) }) {
		return ""
	}
	return strings.ToLower(name[dot:])
}

// ByExtension returns the type for an extension such as ".pdf", or "".
func ByExtension(ext string) string {
	if f := byExtension[strings.ToLower(strings.TrimPrefix(ext, "."))]; f != nil {
		return f.name
	}
	return ""
}

// ExtensionFor returns the usual extension of a type with its dot, or "".
func ExtensionFor(mediaType string) string {
	f := byName[essence(mediaType)]
	if f == nil || f.extensions == "" {
		return ""
	}
	first, _, _ := strings.Cut(f.extensions, " ")
	return "." + first
}

// IsLog reports whether a file stored with this type is a log.
func IsLog(mediaType string) bool {
	name := canonical(essence(mediaType))
	return name == NDJSON || name == jsonLines
}

// canonical resolves an alias.
func canonical(name string) string {
	if f := byName[name]; f != nil {
		return f.name
	}
	return name
}

// Matcher returns a test of whether a stored type is the one that pattern names,
// under any of its aliases, or is of a family such as "image/*". The test is not
// safe for concurrent use.
func Matcher(pattern string) func(stored string) bool {
	pattern = essence(pattern)
	family, isFamily := strings.CutSuffix(pattern, "/*")
	want := resolve(pattern)
	verdicts := map[string]bool{} // a scope has few types, and resolving one takes a search
	return func(stored string) bool {
		verdict, known := verdicts[stored]
		if !known {
			name := resolve(essence(stored))
			verdict = name == want || isFamily && (family == "*" || family == topLevel(stored) || family == topLevel(name))
			if len(verdicts) < 1000 {
				verdicts[stored] = verdict
			}
		}
		return verdict
	}
}

// resolve is canonical with mimetype's aliases too.
func resolve(name string) string {
	if byName[name] == nil {
		if known := mimetype.Lookup(name); known != nil {
			name = essence(known.String())
		}
	}
	return canonical(name)
}

// essence drops the parameters and the case.
func essence(mediaType string) string {
	name, _, _ := strings.Cut(mediaType, ";")
	return strings.ToLower(strings.TrimSpace(name))
}

// parseDeclared returns the type that a client declared, or "" if it is
// malformed or is what clients send when they do not know. It keeps to the names
// of RFC 6838: mime.ParseMediaType also admits wildcards, quotes and any length.
func parseDeclared(declared string) string {
	name := essence(declared)
	top, sub, _ := strings.Cut(name, "/")
	silent := []string{
		unknown, "binary/octet-stream", "application/binary", "application/unknown",
		"application/x-www-form-urlencoded", "multipart/form-data",
		"application/octetstream", "application/x-octet-stream", "application/octet", "application/x-binary",
		"application/x-unknown", "application/x-unknown-content-type", "unknown/unknown", "content/unknown",
		"application/offset+octet-stream",
		// Web servers make these up so that a browser saves the file, and browsers remember them.
		"application/force-download", "application/x-force-download", "application/x-forcedownload",
		"application/download", "application/x-download", "application/x-file-download", "application/save-as",
	}
	if !isRestrictedName(top) || !isRestrictedName(sub) || slices.Contains(silent, name) {
		return ""
	}
	return name
}

func isRestrictedName(s string) bool {
	return s != "" && len(s) <= 127 && isAlphanumeric(rune(s[0])) &&
		!strings.ContainsFunc(s, func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune("!#$&-^_.+", r) })
}

func isAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

func topLevel(name string) string {
	top, _, _ := strings.Cut(name, "/")
	return top
}

// Patterns returns, in their usual spelling, those for which [Matcher] passes a type,
// apart from the one that passes all.
func Patterns(stored string) []string {
	name := Usual(stored)
	return slices.Compact([]string{name, topLevel(name) + "/*", topLevel(stored) + "/*"})
}

// Usual returns a type under the one of its aliases that [Patterns] gives.
func Usual(pattern string) string { return resolve(essence(pattern)) }
