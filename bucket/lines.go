package bucket

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/cubby/cubby/internal/content/ndjson"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// LinesOptions select lines of a log. A zero field is unset.
type LinesOptions struct {
	// Offset is where to start, in bytes. It must be the start of a line.
	Offset int64
	// Tail keeps the last lines, and Limit the first of those.
	Tail, Limit int64
}

// Lines is a range of a log's committed, whole lines. The caller closes it.
type Lines struct {
	// File is the log as it was when the range was chosen.
	File File
	// Start and Next are the range's first offset, and the offset to go on from.
	Start, Next int64

	content *Content
	maxLine int64
	budget  func(io.Reader) *budgeted
}

// Record is one line of a log.
type Record struct {
	// Line has no line ending, and is valid until the next record is asked for.
	Line []byte
	// Next is the offset of the line that follows.
	Next int64
}

// Lines opens part of a log, or of any text that could become one. It reads no
// more of the file than it selects.
func (s *Store) Lines(ctx context.Context, scope tenant.Scope, id FileID, opts LinesOptions) (*Lines, error) {
	if min(opts.Offset, opts.Tail, opts.Limit) < 0 {
		return nil, fail.Refuse(ErrInvalid, "The offset, tail or limit is negative.")
	}
	content, f, err := s.open(ctx, scope, id)
	if err != nil {
		return nil, err
	}
	l := &Lines{File: content.File, content: content, maxLine: s.opts.Limits.LineSize}
	l.budget = func(r io.Reader) *budgeted { return s.budget(ctx, scope.Tenant, r) }
	if f.Kind != record.Log && !f.HoldsLines() {
		err = fail.Refuse(ErrNotAppendable, "The file is not a log, and its content is not lines of UTF-8. Download it instead.")
	} else if l.Start, l.Next, err = ndjson.Window(content, f.Size, opts.Offset, opts.Limit, opts.Tail, l.maxLine); errors.Is(err, ndjson.ErrOffset) {
		err = fail.Refuse(ErrInvalid, "Offset %d is not the start of a line in this log of %d bytes. Use an offset that a read or an append gave.", opts.Offset, f.Size)
	}
	if err != nil {
		content.Close()
		return nil, readLineError(err)
	}
	return l, nil
}

func readLineError(err error) error {
	return lineError(err, ErrTooLarge, "The log cannot be read by lines, but can be downloaded")
}

// WriteTo copies the lines to w as they are stored.
func (l *Lines) WriteTo(w io.Writer) (int64, error) {
	return l.content.WriteRange(w, l.Start, l.Next-l.Start)
}

// Records yields the lines that are not blank. An error is the last thing yielded.
func (l *Lines) Records() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		lines := l.budget(io.NewSectionReader(l.content, l.Start, l.Next-l.Start))
		defer lines.close()
		for r, err := range ndjson.Records(lines, l.Start, l.maxLine) {
			if !yield(Record(r), readLineError(err)) {
				return
			}
		}
	}
}

// Close releases the log.
func (l *Lines) Close() error { return l.content.Close() }
