package ndjson

import (
	"bytes"
	"errors"
	"io"
	"sync"
)

const bufferSize = 32 << 10

type buffers struct{ in, out [bufferSize]byte }

var bufferPool = sync.Pool{New: func() any { return new(buffers) }}

// Normalize copies the JSON values of src to dst, each exactly as sent on a line
// that ends in \n, and counts them. It takes UTF-8, or UTF-16 with a mark, with
// any line endings, and drops blank lines, byte-order marks at the start of a
// line and a Ctrl-Z at its end.
//
// Bad input gives a *SyntaxError or a *LineTooLongError; errors of src and dst
// are returned as they are. After an error dst may hold some of the lines.
func Normalize(dst io.Writer, src io.Reader, maxLine int64) (records int64, err error) {
	bufs := bufferPool.Get().(*buffers)
	defer bufferPool.Put(bufs)
	s := newScanner(src, bufs.in[:], maxLine)
	if decoded := decodeUTF16(&s); decoded != nil {
		budget := s.budget
		s = newScanner(decoded, bufs.in[:], maxLine)
		s.budget = budget
	}
	s.splitCR = true

	out := bufs.out[:0]
	for {
		line, err := s.next()
		switch {
		case isEnd(err):
			return records, write(dst, out)
		case errors.Is(err, errBrokenUTF16):
			return records, &SyntaxError{Line: s.line + 1, Reason: err.Error()}
		case err != nil:
			return records, err
		}
		for hasPrefix(line, markUTF8) {
			line = line[len(markUTF8):]
		}
		line = bytes.TrimRight(line, "\x1a")
		if err := s.fits(line); err != nil {
			return records, err
		}
		if isBlank(line) {
			continue
		}
		if !isValue(line) {
			return records, &SyntaxError{Line: s.line, Reason: diagnose(line)}
		}
		if out, err = writeLine(dst, out, line); err != nil {
			return records, err
		}
		records++
	}
}

// writeLine adds a line to the pending bytes, which it writes out rather than grow.
func writeLine(dst io.Writer, pending, line []byte) ([]byte, error) {
	if len(pending)+len(line) >= cap(pending) {
		if err := write(dst, pending); err != nil {
			return nil, err
		}
		pending = pending[:0]
	}
	if len(line) >= cap(pending) {
		return append(pending, '\n'), write(dst, line)
	}
	return append(append(pending, line...), '\n'), nil
}

func write(dst io.Writer, b []byte) error {
	if len(b) == 0 {
		return nil
	}
	_, err := dst.Write(b)
	return err
}

// Validate checks that a stored file, as it is, is NDJSON to which UTF-8 lines
// can be appended. A leading UTF-8 mark, CRLF, blank lines and a missing final
// newline are fine. Its errors are those of Normalize.
func Validate(src io.Reader, maxLine int64) error {
	bufs := bufferPool.Get().(*buffers)
	defer bufferPool.Put(bufs)
	s := newScanner(src, bufs.in[:], maxLine)
	for {
		line, err := s.next()
		if isEnd(err) {
			return nil
		}
		if err != nil {
			return err
		}
		line = trimStored(line, s.line == 1)
		if err := s.fits(line); err != nil {
			return err
		}
		switch {
		case isBlank(line):
		case bytes.IndexByte(line, '\r') >= 0 && diagnoseEncoding(line) == "":
			return &SyntaxError{Line: s.line, Reason: "lines end in a lone CR; save the file with LF or CRLF endings"}
		case !isValue(line):
			return &SyntaxError{Line: s.line, Reason: diagnose(line)}
		}
	}
}
