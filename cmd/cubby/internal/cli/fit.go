package cli

import (
	"unicode"

	"golang.org/x/text/width"
)

// named ends a line with a name. One that does not fit loses its middle, where a
// terminal would overwrite its last column and so spoil the extension.
func named(line, name string, columns int) string {
	line += "  "
	room, runes := columns-cells([]rune(line)), []rune(name)
	if cells(runes) <= room {
		return line + name
	}
	if room < 1 {
		return line
	}
	room-- // for the ellipsis
	tail := len(runes)
	for cells(runes[tail-1:]) <= min(max(room/2, 5), room) {
		tail--
	}
	head := 0
	for cells(runes[:head+1])+cells(runes[tail:]) <= room {
		head++
	}
	return line + string(runes[:head]) + "…" + string(runes[tail:])
}

// cells returns how many columns a terminal gives to text.
func cells(text []rune) (n int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
