package ndjson

import (
	"errors"
	"io"
	"iter"
)

// Record is one non-blank line of a stored log.
type Record struct {
	// Line has no ending, and is valid until the next record is asked for.
	Line []byte
	// Next is the offset after the line and its ending.
	Next int64
}

// Records yields the lines of r, which holds a log from the offset start on,
// such as a range from Window. It does not check that they are JSON. An error
// is the last thing yielded.
func Records(r io.Reader, start int64, maxLine int64) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		// Small, because every follower of a log has one.
		s := newScanner(r, make([]byte, 4<<10), maxLine)
		for {
			line, err := s.next()
			if err == nil {
				line = trimStored(line, start == 0 && s.line == 1)
				err = s.fits(line)
			}
			if isEnd(err) {
				return
			}
			if err != nil {
				if long, ok := errors.AsType[*LineTooLongError](err); ok && start > 0 {
					long.Line = 0
				}
				yield(Record{}, err)
				return
			}
			if !isBlank(line) && !yield(Record{Line: line, Next: start + s.consumed}, nil) {
				return
			}
		}
	}
}
