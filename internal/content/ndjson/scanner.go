package ndjson

import (
	"bytes"
	"io"
)

const (
	markUTF8 = "\xef\xbb\xbf"
	markLE   = "\xff\xfe"
	markBE   = "\xfe\xff"

	// blanks is the white space that JSON allows within a line.
	blanks = " \t\r"

	// slack is room beyond maxLine for what is trimmed off a line: marks, CRs, Ctrl-Z.
	slack = 16
)

// LongLine is the most that is buffered without asking a [Budgeted] source.
const LongLine = 256 << 10

// Budgeted is a source whose reader must ask before it buffers a long line. An error
// of Reserve ends the reading, and is returned as it is.
type Budgeted interface {
	io.Reader
	Reserve() error
}

// scanner splits a stream into lines. Unlike bufio.Scanner it can be pooled,
// gives back the memory of a long line, and never presents the bytes before a
// read error as a last line.
type scanner struct {
	src      io.Reader
	budget   Budgeted // nil once it has been asked, or if there is none
	maxLine  int64
	splitCR  bool   // a lone CR ends a line too
	home     []byte // the buffer for ordinary lines
	buf      []byte // home, or a larger one
	from, to int    // the unread part of buf
	afterCR  bool
	err      error

	line     int64 // the number of the last line returned
	consumed int64 // bytes up to the end of that line's ending
}

func newScanner(src io.Reader, buf []byte, maxLine int64) scanner {
	budget, _ := src.(Budgeted)
	return scanner{src: src, budget: budget, maxLine: maxLine, home: buf, buf: buf}
}

// next returns a line without the byte that ended it, or io.EOF. The caller
// trims the line and then checks its exact length with fits.
func (s *scanner) next() ([]byte, error) {
	for searched := 0; ; s.fill() {
		if s.afterCR && s.from < s.to {
			s.afterCR = false
			if s.buf[s.from] == '\n' {
				s.from++
				s.consumed++
			}
		}
		unread := s.buf[s.from:s.to]
		if i := s.ending(unread[searched:]); i >= 0 {
			n := searched + i
			s.afterCR = unread[n] == '\r'
			s.advance(n + 1)
			return unread[:n:n], nil
		}
		searched = len(unread)
		switch {
		case s.maxLine > 0 && int64(searched)-slack > s.maxLine:
			return nil, &LineTooLongError{Line: s.line + 1, Limit: s.maxLine}
		case isEnd(s.err) && searched > 0:
			s.advance(searched)
			return unread, nil
		case s.err != nil:
			return nil, s.err
		}
	}
}

func (s *scanner) advance(n int) {
	s.from += n
	s.consumed += int64(n)
	s.line++
}

func (s *scanner) fits(line []byte) error {
	if s.maxLine > 0 && int64(len(line)) > s.maxLine {
		return &LineTooLongError{Line: s.line, Limit: s.maxLine}
	}
	return nil
}

// ending returns the index of the first line ending in b, or -1.
func (s *scanner) ending(b []byte) int {
	if !s.splitCR {
		return bytes.IndexByte(b, '\n')
	}
	// In steps, or text with only CRs would be searched to its end for every line.
	const step = 512
	for at := 0; at < len(b); at += step {
		part := b[at:min(at+step, len(b))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return at + cr
		}
		if lf >= 0 {
			return at + lf
		}
	}
	return -1
}

// fill makes room and reads at least one byte, or sets err.
func (s *scanner) fill() {
	unread := s.buf[s.from:s.to]
	switch n := len(unread); {
	case n == len(s.buf):
		if n >= LongLine && s.budget != nil {
			if s.err, s.budget = s.budget.Reserve(), nil; s.err != nil {
				return
			}
		}
		size := 2 * int64(n)
		if n >= LongLine { // in fewer steps, since each leaves the last as garbage
			size *= 3
		}
		if s.maxLine > 0 && size >= s.maxLine {
			size = s.maxLine + slack + 1
		}
		s.buf = make([]byte, size)
		copy(s.buf, unread)
	case s.from > 0:
		if n < len(s.home)/2 {
			s.buf = s.home
		}
		copy(s.buf, unread)
	}
	s.from, s.to = 0, len(unread)
	for range 100 {
		var n int
		n, s.err = s.src.Read(s.buf[s.to:])
		s.to += n
		if n > 0 || s.err != nil {
			return
		}
	}
	s.err = io.ErrNoProgress
}

// peek returns the unread bytes, at least n unless the stream ends first.
func (s *scanner) peek(n int) []byte {
	for s.to-s.from < n && s.err == nil {
		s.fill()
	}
	return s.buf[s.from:s.to]
}

func isEnd(err error) bool {
	return err == io.EOF //nolint:errorlint // a wrapped EOF is a stream that broke off, not one that ended
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}

func isBlank(b []byte) bool {
	for _, c := range b {
		if c != ' ' && c != '\t' && c != '\r' {
			return false
		}
	}
	return true
}

// trimStored strips what a stored line may have around it: CRs at its end and,
// on a file's first line, a byte-order mark.
func trimStored(line []byte, first bool) []byte {
	if first && hasPrefix(line, markUTF8) {
		line = line[len(markUTF8):]
	}
	return bytes.TrimRight(line, "\r")
}
