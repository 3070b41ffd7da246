package mediatype

import (
	"io"
	"sync"
)

const (
	headSize = 64 << 10

	// maxReads bounds the reads beyond the head, each of which may be a request
	// to a remote store.
	maxReads = 8
)

var headPool = sync.Pool{New: func() any { return new([headSize]byte) }}

// source reads content in a few large pieces and remembers them. It keeps the
// first error, so that parsers can treat a failed read as missing bytes.
type source struct {
	r      io.ReaderAt
	size   int64
	head   []byte
	pieces []piece
	err    error
}

type piece struct {
	offset int64
	data   []byte
}

func newSource(r io.ReaderAt, size int64, buf []byte) source {
	s := source{r: r, size: size, head: buf[:max(min(size, int64(len(buf))), 0)]}
	if size > 0 {
		s.read(s.head, 0)
	}
	// No parser may reach what an earlier file left in the pooled buffer.
	s.head = s.head[:len(s.head):len(s.head)]
	return s
}

// at returns n bytes from offset, or nil if they are outside the content, over
// the budget or unreadable.
func (s *source) at(offset, n int64) []byte {
	if offset < 0 || n < 0 || offset > s.size || n > s.size-offset {
		return nil
	}
	if offset+n <= int64(len(s.head)) {
		return s.head[offset : offset+n]
	}
	for _, p := range s.pieces {
		if from := offset - p.offset; from >= 0 && from+n <= int64(len(p.data)) {
			return p.data[from : from+n]
		}
	}
	if s.err != nil || len(s.pieces) == maxReads {
		return nil
	}
	p := piece{offset, make([]byte, min(max(n, headSize), s.size-offset))}
	if s.read(p.data, offset); s.err != nil {
		return nil
	}
	s.pieces = append(s.pieces, p)
	return p.data[:n]
}

func (s *source) read(p []byte, offset int64) {
	if n, err := s.r.ReadAt(p, offset); n < len(p) {
		if s.err = err; err == nil || err == io.EOF {
			s.err = io.ErrUnexpectedEOF
		}
	}
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}
