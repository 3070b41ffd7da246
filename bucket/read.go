package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Stat describes a file.
func (s *Store) Stat(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	f, err := s.stat(ctx, scope, uuid.UUID(id))
	if err != nil {
		return File{}, err
	}
	return describe(f), nil
}

func (s *Store) stat(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	if err := checkScope(scope); err != nil {
		return nil, err
	}
	f, err := s.backend.File(ctx, scope, id)
	if unreadable(err) && !s.opts.ReadOnly {
		f, err = s.healSidecar(ctx, scope, id)
	}
	if errors.Is(err, fs.ErrNotExist) || err == nil && (f == nil || f.Expired(time.Now())) {
		return nil, errNoFile()
	}
	return f, explain(err)
}

func unreadable(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, record.ErrInvalid)
}

// healSidecar answers for a file whose sidecar is missing or garbled: with nil
// if the catalog has no such file either. Mostly the sidecar is only about to
// be published, and waiting for the turn is all that it takes.
func (s *Store) healSidecar(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	row, err := s.db.Read(ctx).File(scope, id)
	if row == nil || err != nil {
		return nil, err
	}
	f := &row.File
	err = s.write(ctx, &op{tenant: scope.Tenant, effect: changes, run: func(b *batch) error {
		e, err := b.file(scope, id)
		if err != nil {
			return err
		}
		if f = e.now; f != nil && e.before != nil {
			b.restoreSidecar(e)
		}
		return nil
	}})
	if errors.Is(err, ErrFull) { // reads go on, and the row is as good as the sidecar
		return &row.File, nil
	}
	return f, err
}

// restoreSidecar has e's sidecar written from its row, if it cannot be read.
func (b *batch) restoreSidecar(e *entry) {
	_, err := b.s.backend.File(b.ctx, e.scope, e.id)
	if unreadable(err) {
		b.s.log.Warn().Err(err).Msg("restoring a sidecar from the catalog")
		e.rewrite, e.garbled = true, errors.Is(err, record.ErrInvalid)
	}
}

// Content is the bytes of a file as it was when it was opened. Later appends
// and deletions do not change them. The caller closes it.
type Content struct {
	File   File
	object storage.Object
}

// Open opens a file. Its content can be read while ctx lasts.
func (s *Store) Open(ctx context.Context, scope tenant.Scope, id FileID) (*Content, error) {
	content, _, err := s.open(ctx, scope, uuid.UUID(id))
	return content, err
}

func (s *Store) open(ctx context.Context, scope tenant.Scope, id uuid.UUID) (content *Content, f *record.File, err error) {
	err = s.settled(ctx, scope.Tenant, func() (err error) {
		if f, err = s.stat(ctx, scope, id); err != nil {
			return err
		}
		object, err := s.openContent(ctx, contentRef(f), f.Damaged)
		content = &Content{describe(f), object}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	return content, f, nil
}

// settled runs a read. If the bytes are not what their record says, a write may
// be half published, so it waits for that and reads again. A file's content
// moves at most three times: it comes, becomes a log, and goes.
func (s *Store) settled(ctx context.Context, t tenant.ID, read func() error) error {
	err := read()
	for range 3 {
		if !errors.Is(err, ErrContentMissing) && !errors.Is(err, ErrDamaged) {
			break
		}
		if err := s.barrier(ctx, t); err != nil {
			return err
		}
		err = read()
	}
	return err
}

func contentRef(f *record.File) storage.Ref {
	ref := storage.Ref{Name: record.ContentName(f.Scope, f.ID), Log: f.Kind == record.Log, Size: f.Size}
	if !ref.Log {
		ref.Blob = record.BlobName(f.Scope.Tenant, f.Sum)
	}
	return ref
}

// openContent opens bytes unless they are known or seen to be damaged.
func (s *Store) openContent(ctx context.Context, ref storage.Ref, damaged bool) (storage.Object, error) {
	object, err := s.backend.Open(ctx, ref)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &Error{ErrContentMissing, "The file's content has gone from the server's storage. Upload it again.", err}
	}
	if err != nil {
		return nil, explain(err)
	}
	switch size := object.Size(); {
	case size < ref.Size || size > ref.Size && !ref.Log:
		err = fmt.Errorf("%s has %d bytes, not %d", ref.Name, size, ref.Size)
	case damaged:
		err = fmt.Errorf("%s does not match its checksum", ref.Name)
	default:
		return object, nil
	}
	object.Close()
	return nil, errDamaged(err)
}

func errDamaged(cause error) error {
	return &Error{ErrDamaged, "The file's stored content is damaged. Upload it again, or restore it from a backup.", cause}
}

// ReadAt implements [io.ReaderAt].
func (c *Content) ReadAt(p []byte, offset int64) (int, error) {
	n, err := io.NewSectionReader(c.object, 0, c.File.Size).ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		if offset+int64(n) >= c.File.Size {
			return n, io.EOF
		}
		return n, errDamaged(io.ErrUnexpectedEOF)
	}
	return n, explain(err)
}

// smallRange is the most that is cheaper to copy than to send from the kernel.
const smallRange = 32 << 10

// WriteRange copies length bytes from offset to w, with sendfile if w leads to
// a socket.
func (c *Content) WriteRange(w io.Writer, offset, length int64) (int64, error) {
	switch {
	case offset < 0 || length < 0 || length > c.File.Size-offset:
		return 0, refuse(ErrInvalid, "The range is outside the file's %d bytes.", c.File.Size)
	case length == 0:
		return 0, nil
	case length > smallRange:
		return c.object.Send(w, offset, length)
	}
	buffer := smallBuffers.Get().(*[smallRange]byte)
	defer smallBuffers.Put(buffer)
	if _, err := c.ReadAt(buffer[:length], offset); err != nil {
		return 0, err
	}
	n, err := w.Write(buffer[:length])
	return int64(n), err
}

// WriteTo copies all of the content to w.
func (c *Content) WriteTo(w io.Writer) (int64, error) { return c.WriteRange(w, 0, c.File.Size) }

func (c *Content) reader() io.Reader { return io.NewSectionReader(c, 0, c.File.Size) }

// Close releases the content.
func (c *Content) Close() error { return explain(c.object.Close()) }
