package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// steers reports whether r acts on a terminal instead of showing on it.
func steers(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable writes each such character as JSON would, so JSON keeps its meaning.
func printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		writePrintable(&b, r)
	}
	return b.String()
}

func writePrintable(w io.StringWriter, r rune) {
	text := string(r)
	if steers(r) {
		text = fmt.Sprintf(`\u%04x`, r)
	}
	_, _ = w.WriteString(text) // both of its writers keep their first error
}

// copyPrintable shows content on a terminal, with its lines and tabs intact.
func copyPrintable(to io.Writer, from io.Reader) error {
	in, out := bufio.NewReader(from), bufio.NewWriter(to)
	for {
		r, _, err := in.ReadRune()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		}
		if err != nil {
			return errors.Join(err, out.Flush())
		}
		if r == '\r' {
			if next, _ := in.Peek(1); string(next) == "\n" {
				continue
			}
		}
		if r == '\n' || r == '\t' {
			_ = out.WriteByte(byte(r)) // Flush reports it
		} else {
			writePrintable(out, r)
		}
	}
}
