package ndjson

import (
	"bytes"
	"fmt"
	"io"
)

// Window returns the range [start, next) of the whole lines that a reader asked
// for among the first size bytes of r. An offset, limit or tail of 0 is unset.
// Limit and tail count non-blank lines; with both, the range is the first limit
// of the last tail lines. It never starts before offset, and finding it reads
// little more than the range, or next to nothing without limit and tail.
//
// The offset must be a line's start, the size, or the ending of a line, where a
// reader stands that took a last record before it was terminated. Any other
// gives ErrOffset. An unterminated last line is included only if it is JSON; if
// the range reaches one too long to check, the error is a *LineTooLongError.
func Window(r io.ReaderAt, size, offset, limit, tail, maxLine int64) (start, next int64, err error) {
	b := blocks{r: r}
	if start, err = b.align(offset, size); err != nil {
		return 0, 0, err
	}
	next = -1
	if tail > 0 {
		if next, err = b.end(start, size, maxLine); err != nil {
			return 0, 0, err
		}
		if start, err = b.backward(start, next, tail); err != nil {
			return 0, 0, err
		}
	}
	if limit > 0 {
		after, found, err := b.forward(start, size, limit)
		if err != nil || found {
			return start, after, err
		}
	}
	if next < 0 {
		next, err = b.end(start, size, maxLine)
	}
	return start, next, err
}

// blocks reads in steps that start small and double, so that a short window is
// cheap and a long one takes few reads.
type blocks struct {
	r   io.ReaderAt
	buf []byte
}

func (b *blocks) grow(remaining int64) []byte {
	const first, last = 4 << 10, 256 << 10
	n := int(min(remaining, int64(min(max(2*len(b.buf), first), last))))
	if n > len(b.buf) {
		b.buf = make([]byte, n)
	}
	return b.buf[:n]
}

func (b *blocks) read(p []byte, at int64) error {
	n, err := b.r.ReadAt(p, at)
	switch {
	case n == len(p):
		return nil
	case err == nil || err == io.EOF:
		return io.ErrUnexpectedEOF
	}
	return err
}

// align checks offset and returns the start of the line that it stands for.
func (b *blocks) align(offset, size int64) (int64, error) {
	if offset < 0 || offset > size {
		return 0, fmt.Errorf("%w: %d is outside the log's %d bytes", ErrOffset, offset, size)
	}
	if offset == size {
		return size, nil
	}
	const mark = int64(len(markUTF8))
	from := max(offset-mark, 0)
	around := make([]byte, min(offset+mark, size)-from)
	if err := b.read(around, from); err != nil {
		return 0, err
	}
	before, after := around[:offset-from], around[offset-from:]
	switch {
	case (offset == 0 || offset == mark) && hasPrefix(around, markUTF8):
		return mark, nil
	case offset == 0 || before[len(before)-1] == '\n':
		return offset, nil
	case hasPrefix(after, "\n"):
		return offset + 1, nil
	case hasPrefix(after, "\r\n"):
		return offset + 2, nil
	}
	return 0, fmt.Errorf("%w: %d is inside a line", ErrOffset, offset)
}

// end returns where the whole lines of [start, size) end.
func (b *blocks) end(start, size, maxLine int64) (int64, error) {
	if start == size {
		return size, nil
	}
	var final [1]byte
	if err := b.read(final[:], size-1); err != nil || final[0] == '\n' {
		return size, err
	}
	at := size
	for at > start && (maxLine <= 0 || size-at-slack <= maxLine) {
		block := b.grow(at - start)
		at -= int64(len(block))
		if err := b.read(block, at); err != nil {
			return 0, err
		}
		if i := bytes.LastIndexByte(block, '\n'); i >= 0 {
			at += int64(i) + 1
			break
		}
	}
	if maxLine > 0 && size-at-slack > maxLine {
		return 0, &LineTooLongError{Limit: maxLine}
	}
	line := make([]byte, size-at)
	if err := b.read(line, at); err != nil {
		return 0, err
	}
	if isValue(line) {
		return size, nil
	}
	return at, nil
}

// backward returns the start of the last n non-blank lines of [start, end).
func (b *blocks) backward(start, end, n int64) (int64, error) {
	filled := false // the line being crossed is not blank
	for at := end; at > start; {
		block := b.grow(at - start)
		at -= int64(len(block))
		if err := b.read(block, at); err != nil {
			return 0, err
		}
		for {
			i := bytes.LastIndexByte(block, '\n')
			filled = filled || !isBlank(block[i+1:])
			if i < 0 {
				break
			}
			if filled {
				if n--; n == 0 {
					return at + int64(i) + 1, nil
				}
			}
			block, filled = block[:i], false
		}
	}
	return start, nil
}

// forward returns the end of the first n terminated non-blank lines of
// [start, end), if there are so many.
func (b *blocks) forward(start, end, n int64) (next int64, found bool, err error) {
	filled := false
	for at := start; at < end; {
		block := b.grow(end - at)
		if err := b.read(block, at); err != nil {
			return 0, false, err
		}
		at += int64(len(block))
		for {
			line, rest, terminated := bytes.Cut(block, []byte{'\n'})
			filled = filled || !isBlank(line)
			if !terminated {
				break
			}
			if filled {
				if n--; n == 0 {
					return at - int64(len(rest)), true, nil
				}
			}
			block, filled = rest, false
		}
	}
	return 0, false, nil
}
