// Package spelling says when two texts are the same one, spelled another way.
package spelling

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Same reports whether a and b differ only in how their characters are composed.
// A Mac writes "Ü" as two code points, and other systems as one.
func Same(a, b string) bool { return a == b || norm.NFC.String(a) == norm.NFC.String(b) }

// Fold returns s without the differences of case and of Unicode normalisation.
func Fold(s string) string {
	if isASCII(s) {
		return strings.ToLower(s)
	}
	s = cases.Fold().String(norm.NFKD.String(s))
	// The Turkish İ folds to an i with a second dot.
	return norm.NFKC.String(strings.ReplaceAll(s, "i\u0307", "i"))
}

// Bare is Fold, and drops accents too.
func Bare(s string) string {
	if s = Fold(s); isASCII(s) {
		return s
	}
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if 0x300 <= r && r <= 0x36f {
			return -1
		}
		return r
	}, norm.NFD.String(s)))
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
