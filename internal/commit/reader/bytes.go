package reader

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
)

// smallRange is the most that is cheaper to copy than to send from the kernel.
const smallRange = 32 << 10

// smallBuffers is a cache, not state.
var smallBuffers = sync.Pool{New: func() any { return new([smallRange]byte) }}

// Bytes is open content of the size that its record gave. The caller closes it.
type Bytes struct {
	object storage.Object // nil if the content is data
	data   []byte
	size   int64
}

// ReadAt implements [io.ReaderAt].
func (b *Bytes) ReadAt(p []byte, offset int64) (int, error) {
	if b.object == nil {
		return bytes.NewReader(b.data).ReadAt(p, offset)
	}
	n, err := io.NewSectionReader(b.object, 0, b.size).ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		if offset+int64(n) >= b.size {
			return n, io.EOF
		}
		return n, fail.Damaged(io.ErrUnexpectedEOF)
	}
	return n, fail.Explain(err)
}

// From returns a reader of the bytes from offset on.
func (b *Bytes) From(offset int64) io.Reader { return io.NewSectionReader(b, offset, b.size-offset) }

// WriteRange copies length bytes from offset to w, by the fastest way.
func (b *Bytes) WriteRange(w io.Writer, offset, length int64) (int64, error) {
	switch {
	case offset < 0 || length < 0 || length > b.size-offset:
		return 0, fail.Refuse(fail.ErrInvalid, "The range is outside the file's %d bytes.", b.size)
	case length == 0:
		return 0, nil
	case b.object == nil:
		n, err := w.Write(b.data[offset : offset+length])
		return int64(n), err
	case length > smallRange:
		return b.object.Send(w, offset, length)
	}
	buffer := smallBuffers.Get().(*[smallRange]byte)
	defer smallBuffers.Put(buffer)
	if _, err := b.ReadAt(buffer[:length], offset); err != nil {
		return 0, err
	}
	n, err := w.Write(buffer[:length])
	return int64(n), err
}

// Close releases the content.
func (b *Bytes) Close() error {
	if b.object == nil {
		return nil
	}
	return fail.Explain(b.object.Close())
}
