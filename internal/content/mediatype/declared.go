package mediatype

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/cubby/cubby/internal/content/filename"
)

func declaredCharset(declared string) string {
	return strings.ToLower(filename.Parameter(declared, "charset"))
}

// declaredWide recognises UTF-16 that has no mark, which outside Western scripts
// only its label gives away. Found is what the bytes look like without the label.
func declaredWide(head []byte, found text, label string, whole bool) text {
	switch {
	case found.marked || found.charset == utf8Name || whole && len(head)%2 != 0:
	case label == "utf-16le":
		return wideText(head, whole, label, 2, binary.LittleEndian)
	case label == "utf-16be":
		return wideText(head, whole, label, 2, binary.BigEndian)
	}
	return text{}
}

// borneOut returns the usual name of a declared charset, or "" if the text
// contradicts it. Sound UTF-8 beyond ASCII contradicts every other charset: it does
// not come about by chance, and libraries declare their default whatever they send.
func borneOut(label string, t text) string {
	if label == "" || t.marked || strings.HasSuffix(label, "ascii") {
		return ""
	}
	charset, name := lookUpCharset(label)
	switch {
	case charset == nil:
		return ""
	case name == utf8Name && mostlyUTF8(t.body):
		return name
	case name == utf8Name, t.charset == utf8Name && bytes.ContainsFunc(t.body, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }):
		return ""
	}
	// Markup was looked for in ASCII, so the charset must agree with that.
	const probe = "<a b='/'>"
	if decoded, err := charset.NewDecoder().String(probe); err != nil || decoded != probe {
		return ""
	}
	decoded, err := charset.NewDecoder().Bytes(t.body)
	if !t.whole { // the head may end inside a character
		decoded = decoded[:max(0, len(decoded)-12)]
	}
	// A long text may have a few of a vendor's own characters.
	if err != nil || bytes.Count(decoded, []byte(string(utf8.RuneError))) > len(t.body)/2000 {
		return ""
	}
	return name
}

// lookUpCharset prefers the names that browsers know.
func lookUpCharset(label string) (encoding.Encoding, string) {
	if label == "cp932" { // Windows and Python
		label = "shift_jis"
	}
	if charset, err := htmlindex.Get(label); err == nil {
		name, _ := htmlindex.Name(charset) // it has just found it
		return charset, name
	}
	charset, err := ianaindex.MIME.Encoding(label)
	if err != nil || charset == nil {
		return nil, ""
	}
	name, _ := ianaindex.MIME.Name(charset)
	return charset, strings.ToLower(name)
}

// mostlyUTF8 reports whether the bytes that are not UTF-8 are accidents among many that are.
func mostlyUTF8(b []byte) bool {
	sound, broken := 0, 0
	for _, r := range string(b) {
		if r == utf8.RuneError {
			broken++
		} else if r >= utf8.RuneSelf {
			sound++
		}
	}
	return sound >= 4*broken
}
