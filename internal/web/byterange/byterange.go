// Package byterange parses the Range header. It exists because
// http.ServeContent omits Content-Range from some 416s, refuses unknown units
// and answers empty suffixes with impossible ranges.
package byterange

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// maxRanges bounds the parts of one response.
const maxRanges = 100

// The errors of [Parse]. Both call for a 416.
var (
	ErrSyntax        = errors.New("the Range header is malformed: write it as bytes=0-99, bytes=100- or bytes=-100")
	ErrUnsatisfiable = errors.New("the range lies outside the file")
)

// Range is a run of at least one byte.
type Range struct{ Start, Length int64 }

// ContentRange returns the Content-Range value for r in a file of size bytes.
func (r Range) ContentRange(size int64) string {
	b := append(make([]byte, 0, 64), "bytes "...)
	b = append(strconv.AppendInt(b, r.Start, 10), '-')
	b = append(strconv.AppendInt(b, r.Start+r.Length-1, 10), '/')
	return string(strconv.AppendInt(b, size, 10))
}

// Parse returns the ranges that header selects in a file of size bytes. No
// ranges and no error means that the whole file is to be sent: the header is
// absent or in another unit, the file is empty, or the ranges would cost more
// than the file itself.
func Parse(header string, size int64) ([]Range, error) {
	unit, specs, _ := strings.Cut(header, "=")
	if !strings.EqualFold(strings.TrimSpace(unit), "bytes") {
		return nil, nil
	}
	var ranges []Range
	whole, left := false, size
	err := ErrSyntax // until one range has been read
	for spec := range strings.SplitSeq(specs, ",") {
		if spec = strings.TrimSpace(spec); spec == "" {
			continue
		}
		var r Range
		switch r, err = parseOne(spec, size); {
		case errors.Is(err, ErrSyntax):
			return nil, err
		case err != nil:
		case r.Length == 0 || r.Length > left || len(ranges) == maxRanges:
			whole = true
		default:
			ranges, left = append(ranges, r), left-r.Length
		}
	}
	switch {
	case whole:
		return nil, nil
	case len(ranges) == 0:
		return nil, err
	}
	return ranges, nil
}

// parseOne returns a range of no bytes for the start or end of an empty file.
func parseOne(spec string, size int64) (Range, error) {
	from, to, dash := strings.Cut(spec, "-")
	first, hasFirst := position(from)
	last, hasLast := position(to)
	switch {
	case from == "" && hasLast:
		if last == 0 {
			return Range{}, ErrUnsatisfiable
		}
		n := min(last, size)
		return Range{size - n, n}, nil
	case hasFirst && dash && to == "":
		last = math.MaxInt64
	case !hasFirst || !hasLast || last < first:
		return Range{}, ErrSyntax
	}
	if first >= size && first > 0 {
		return Range{}, ErrUnsatisfiable
	}
	return Range{first, min(last, size-1) - first + 1}, nil
}

// position reads digits. A number too large for any file is still a number.
func position(s string) (int64, bool) {
	if s == "" || strings.Trim(s, "0123456789") != "" {
		return 0, false
	}
	n, _ := strconv.ParseInt(s, 10, 64) // saturates
	return n, true
}
