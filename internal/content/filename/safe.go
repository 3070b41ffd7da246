package filename

import (
	"path"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	// maxSafeBytes leaves room for a number below the usual limit of 255.
	maxSafeBytes      = 230
	maxExtensionBytes = 16
)

// Safe returns name as one path element that Linux, macOS and Windows can all
// create and that a terminal can show.
func Safe(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, name)
	if len(name) > maxSafeBytes {
		stem, extension := split(name)
		name = strings.ToValidUTF8(stem[:maxSafeBytes-len(extension)], "") + extension
	}
	switch name = strings.TrimRight(name, ". "); {
	case name == "":
		return "file"
	case isDevice(name):
		return "_" + name
	}
	return name
}

func split(name string) (stem, extension string) {
	extension = path.Ext(name)
	if len(extension) > maxExtensionBytes || extension == name {
		return name, ""
	}
	return strings.TrimSuffix(name, extension), extension
}

// isDevice reports whether Windows would open a device for name.
func isDevice(name string) bool {
	stem, _, _ := strings.Cut(strings.ToLower(name), ".")
	switch stem = strings.TrimRight(stem, " "); stem {
	case "con", "prn", "aux", "nul", "conin$", "conout$":
		return true
	}
	return len(stem) == 4 && (stem[:3] == "com" || stem[:3] == "lpt") && '0' <= stem[3] && stem[3] <= '9'
}

// Folder hands out safe names that differ from each other, also on a disk that
// folds case or normalises Unicode. The zero Folder is empty.
type Folder struct {
	// taken holds, for each name, the last number tried for its namesakes.
	taken map[string]int
}

// Add returns [Safe] of name, numbered as in "report (2).pdf" if that is taken.
func (f *Folder) Add(name string) string {
	if f.taken == nil {
		f.taken = map[string]int{}
	}
	name = Safe(name)
	stem, extension := split(name)
	first := fold(name)
	key := first
	for f.taken[key] > 0 {
		f.taken[first]++
		name = stem + " (" + strconv.Itoa(f.taken[first]) + ")" + extension
		key = fold(name)
	}
	f.taken[key] = 1
	return name
}

func fold(name string) string { return strings.ToLower(strings.ToUpper(norm.NFC.String(name))) }
