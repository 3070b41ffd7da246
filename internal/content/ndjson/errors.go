// Package ndjson owns the line format of logs: it checks and normalises batches,
// and finds whole lines in stored bytes. It never re-encodes a JSON value, and
// knows nothing of files, locks or HTTP.
//
// Everywhere, maxLine bounds a line's bytes without its ending; 0 means no bound.
package ndjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// ErrOffset means that an offset is inside a line or outside the log.
var ErrOffset = errors.New("the offset is not at the start of a line")

// SyntaxError says which line, counted from 1, is not one JSON value, and why.
type SyntaxError struct {
	Line   int64
	Reason string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

// LineTooLongError reports a line of more than Limit bytes. Line is 0 when
// reading did not begin at the first line, so that its number is unknown.
type LineTooLongError struct{ Line, Limit int64 }

func (e *LineTooLongError) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("a line is longer than the limit of %d bytes", e.Limit)
	}
	return fmt.Sprintf("line %d: longer than the limit of %d bytes", e.Line, e.Limit)
}

// isValue checks the encoding too, because json.Valid admits any bytes in a string.
func isValue(line []byte) bool { return json.Valid(line) && utf8.Valid(line) }

// diagnose says why isValue refused a line, in terms of what to change.
func diagnose(line []byte) string {
	if reason := diagnoseEncoding(line); reason != "" {
		return reason
	}
	var syntax *json.SyntaxError
	if !errors.As(json.Unmarshal(line, new(json.RawMessage)), &syntax) {
		return "not valid JSON"
	}
	cause := syntax.Error()
	if strings.Contains(cause, "unexpected end") {
		if text := bytes.TrimRight(line, blanks); strings.IndexByte("{[,:", text[len(text)-1]) >= 0 {
			return "the JSON value looks pretty-printed over several lines; put each value on one line (jq -c does)"
		}
		return "the JSON value is incomplete: it was cut short, or goes on in the next line; put each value on one line"
	}
	at := min(max(int(syntax.Offset)-1, 0), len(line)-1)
	if r, _ := utf8.DecodeRune(line[at:]); r >= utf8.RuneSelf {
		// The decoder quotes a lone byte, which is not the character that was typed.
		cause = strings.Replace(cause, fmt.Sprintf("%q", rune(line[at])), fmt.Sprintf("%q", r), 1)
	}
	if strings.Contains(cause, "after top-level value") {
		cause += "; a line holds one value and nothing else"
	}
	return fmt.Sprintf("not valid JSON at column %d: %s", utf8.RuneCount(line[:at])+1, cause)
}

func diagnoseEncoding(line []byte) string {
	switch {
	case hasPrefix(line, "\x1f\x8b"):
		return "the data is gzip-compressed, not text"
	case hasPrefix(line, "\xff\xfe\x00\x00"), hasPrefix(line, "\x00\x00\xfe\xff"):
		return "the text is UTF-32; save it as UTF-8"
	case hasPrefix(line, markLE), hasPrefix(line, markBE):
		return "the text is UTF-16; save it as UTF-8"
	case hasPrefix(line, markUTF8):
		return "a byte-order mark in the middle of the text"
	case looksUTF16(line):
		return "the text looks like UTF-16 without a byte-order mark; save it as UTF-8"
	}
	for i, column := 0, 1; i < len(line); column++ {
		r, n := utf8.DecodeRune(line[i:])
		if r == utf8.RuneError && n == 1 {
			return fmt.Sprintf("byte 0x%02X at column %d is not UTF-8: the text may be in a code page such as Windows-1252; save it as UTF-8", line[i], column)
		}
		i += n
	}
	return ""
}

// looksUTF16 relies on JSON starting with ASCII, whose other byte is zero.
func looksUTF16(line []byte) bool {
	if len(line) == 1 {
		return line[0] == 0 // half of a line ending
	}
	return (line[0] == 0) != (line[1] == 0)
}
