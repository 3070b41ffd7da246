package payload

import (
	"strconv"
	"strings"
)

// SendWhole is the advice for a client that sends a file in fragments.
const SendWhole = "Send the whole file in one request, or in chunks with tus at /api/v1/uploads/."

// Range parses a Content-Range such as "bytes 3-5/6". Total is negative for "*".
func Range(value string) (first, last, total int64, ok bool) {
	span, isBytes := strings.CutPrefix(strings.ToLower(value), "bytes")
	span, length, _ := strings.Cut(strings.TrimLeft(span, " ="), "/")
	if span == "*" && length == "0" {
		return 0, -1, 0, isBytes
	}
	ok = isBytes
	number := func(text string) int64 {
		n, err := strconv.ParseInt(text, 10, 64)
		ok = ok && err == nil
		return n
	}
	from, to, _ := strings.Cut(span, "-")
	if first, last, total = number(from), number(to), -1; length != "*" {
		total = number(length)
	}
	return first, last, total, ok
}

// WholeLength returns the length in a Content-Range that spans a whole file, and refuses any other.
func WholeLength(value string) (int64, error) {
	first, last, total, ok := Range(value)
	if !ok || first != 0 || total < 0 || last != total-1 {
		return 0, refuse(Invalid, "Content-Range is %.60q, which is not the whole file. %s", value, SendWhole)
	}
	return total, nil
}
