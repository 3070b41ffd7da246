package bucket

import (
	"context"
	"io"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit/reader"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Stat describes a file.
func (s *Store) Stat(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	if err := checkScope(scope); err != nil {
		return File{}, err
	}
	f, err := s.reader.Stat(ctx, scope, uuid.UUID(id))
	if err != nil {
		return File{}, err
	}
	return describe(f), nil
}

// Content is the bytes of a file as it was when it was opened. Later appends
// and deletions do not change them. The caller closes it.
type Content struct {
	File  File
	bytes *reader.Bytes
}

// Open opens a file. Its content can be read while ctx lasts.
func (s *Store) Open(ctx context.Context, scope tenant.Scope, id FileID) (*Content, error) {
	content, _, err := s.open(ctx, scope, id)
	return content, err
}

func (s *Store) open(ctx context.Context, scope tenant.Scope, id FileID) (*Content, *record.File, error) {
	if err := checkScope(scope); err != nil {
		return nil, nil, err
	}
	content, f, err := s.reader.Open(ctx, scope, uuid.UUID(id))
	if err != nil {
		return nil, nil, err
	}
	return &Content{describe(f), content}, f, nil
}

// ReadAt implements [io.ReaderAt].
func (c *Content) ReadAt(p []byte, offset int64) (int, error) { return c.bytes.ReadAt(p, offset) }

// WriteRange copies length bytes from offset to w, with sendfile if w leads to
// a socket.
func (c *Content) WriteRange(w io.Writer, offset, length int64) (int64, error) {
	return c.bytes.WriteRange(w, offset, length)
}

// WriteTo copies all of the content to w.
func (c *Content) WriteTo(w io.Writer) (int64, error) { return c.WriteRange(w, 0, c.File.Size) }

// Close releases the content.
func (c *Content) Close() error { return c.bytes.Close() }
