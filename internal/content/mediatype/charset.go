package mediatype

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	markUTF8 = "\xef\xbb\xbf"
	utf8Name = "utf-8"

	// legacyName is assumed for undeclared text that is not Unicode: it is the
	// commonest code page, and bytes do not say which one they are in.
	legacyName = "windows-1252"
)

// text is the start of a text file. The zero value means "not text".
type text struct {
	body    []byte // without a mark, in an encoding that extends ASCII
	charset string
	whole   bool // body is all of the file
	marked  bool // a byte-order mark, or the width of its characters, leaves no doubt of the charset
}

// cleanText recognises text that has no control characters but the usual ones.
func cleanText(head []byte, whole bool) text {
	switch {
	case hasPrefix(head, "\xff\xfe\x00\x00"):
		return wideText(head[4:], whole, "utf-32le", 4, binary.LittleEndian)
	case hasPrefix(head, "\x00\x00\xfe\xff"):
		return wideText(head[4:], whole, "utf-32be", 4, binary.BigEndian)
	case hasPrefix(head, "\xff\xfe"):
		return wideText(head[2:], whole, "utf-16le", 2, binary.LittleEndian)
	case hasPrefix(head, "\xfe\xff"):
		return wideText(head[2:], whole, "utf-16be", 2, binary.BigEndian)
	case hasPrefix(head, "\x89PNG"), hasPrefix(head, "\xff\xd8\xff"), hasControls(head, 0):
		return text{}
	}
	return narrowText(head, whole)
}

// roughText recognises what is still text once no signature has matched: UTF-16
// without a mark, and logs or exports with some control characters.
func roughText(head []byte, whole, claimed bool) text {
	if bytes.IndexByte(head, 0) >= 0 {
		switch {
		case mostlyASCII(head, binary.LittleEndian):
			return wideText(head, whole, "utf-16le", 2, binary.LittleEndian)
		case mostlyASCII(head, binary.BigEndian):
			return wideText(head, whole, "utf-16be", 2, binary.BigEndian)
		}
		return textWithZeros(head, whole, claimed)
	}
	// Noise is never UTF-8, so UTF-8 may have many more controls than a code page.
	t := narrowText(head, whole)
	tolerated := len(head) / 200
	if t.charset == utf8Name {
		tolerated = len(head) / 5
	}
	if hasControls(head, tolerated) {
		return text{}
	}
	return t
}

// textWithZeros recognises an export with a stray NUL in a field. If the client
// calls it text, it may also be a log in which a crash left a run of them.
func textWithZeros(head []byte, whole, claimed bool) text {
	rest := bytes.ReplaceAll(head, []byte{0}, nil)
	tolerated := len(head) / 200
	if claimed {
		tolerated = max(1, len(head)/5)
	} else if bytes.Count(rest, []byte{'\n'}) >= 2 {
		tolerated = max(1, tolerated)
	}
	if len(head)-len(rest) > tolerated || len(rest) < utf8.UTFMax || hasControls(rest, len(head)/200) {
		return text{}
	}
	return narrowText(rest, whole)
}

func narrowText(head []byte, whole bool) text {
	t := text{body: bytes.TrimPrefix(head, []byte(markUTF8)), charset: utf8Name, whole: whole, marked: hasPrefix(head, markUTF8)}
	checked := head
	if !whole { // the head may end inside a character
		end := len(head) - 1
		for end > len(head)-utf8.UTFMax && !utf8.RuneStart(head[end]) {
			end--
		}
		checked = head[:end]
	}
	if !hasPrefix(head, markUTF8) && !utf8.Valid(checked) {
		t.charset = legacyName
	}
	return t
}

// wideText decodes UTF-16 or UTF-32, whose units are width bytes.
func wideText(b []byte, whole bool, charset string, width int, order binary.ByteOrder) text {
	body := make([]byte, 0, len(b)/width)
	for ; len(b) >= width; b = b[width:] {
		r := rune(order.Uint16(b))
		if width == 4 {
			r = rune(order.Uint32(b))
		} else if utf16.IsSurrogate(r) {
			if len(b) < 4 {
				break
			}
			b = b[2:]
			if r = utf16.DecodeRune(r, rune(order.Uint16(b))); r == utf8.RuneError {
				return text{}
			}
		}
		if !utf8.ValidRune(r) {
			return text{}
		}
		body = utf8.AppendRune(body, r)
	}
	if hasControls(body, 0) {
		return text{}
	}
	return text{body: body, charset: charset, whole: whole, marked: true}
}

// mostlyASCII reports whether b starts like Western text in UTF-16.
func mostlyASCII(b []byte, order binary.ByteOrder) bool {
	units, ascii := min(len(b)/2, 64), 0
	for i := range units {
		if order.Uint16(b[2*i:]) < utf8.RuneSelf {
			ascii++
		}
	}
	return units >= 4 && ascii*4 >= units*3
}

// hasControls reports whether b has more than tolerated control characters
// other than white space, bell, backspace, Ctrl-Z and escape.
func hasControls(b []byte, tolerated int) bool {
	const (
		usual = 1<<'\a' | 1<<'\b' | 1<<'\t' | 1<<'\n' | 1<<'\v' | 1<<'\f' | 1<<'\r' | 1<<0x1a | 1<<0x1b
		each  = 0x0101010101010101
	)
	for len(b) > 0 {
		// Skip eight bytes at once if none of them is below a space.
		if len(b) >= 8 {
			if word := binary.LittleEndian.Uint64(b); (word-each*' ')&^word&(each*0x80) == 0 {
				b = b[8:]
				continue
			}
		}
		n := min(len(b), 8)
		for _, c := range b[:n] {
			if c < ' ' && uint32(usual)>>c&1 == 0 {
				if tolerated--; tolerated < 0 {
					return true
				}
			}
		}
		b = b[n:]
	}
	return false
}
