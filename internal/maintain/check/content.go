package check

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"syscall"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// The problems that decide how content is repaired.
	contentWrong  = "content-wrong"
	logTail       = "log-tail"
	markedDamaged = "marked-damaged"

	// chunkSize is how much is read at a time.
	chunkSize = 256 << 10

	maxSoundBlobs = 10_000
	// maxSources bounds the search for a sound copy of a content.
	maxSources = 16
)

// checkContent counts an item, and checks its bytes.
func (c *checker) checkContent(it item) error {
	want, ok := it.content()
	c.report.Files, c.report.Bytes = c.report.Files+1, c.report.Bytes+want.Size
	if c.Progress != nil {
		defer func() { c.Progress(c.report) }()
	}
	if !ok {
		return nil
	}
	return c.isolate(want.Name, func() error { return c.checkBytes(it, want) })
}

// checkBytes repeats only the cheap looks within the writer's turn, since reading
// and copying the bytes takes too long for it.
func (c *checker) checkBytes(it item, want stored) error {
	first, err := c.inspect(want, c.Deep || want.damaged)
	if first == nil || err != nil || first.Harmless && c.pace != nil { // the scrub looks for damage alone
		return err
	}
	var sound *storage.Body
	if c.Repair && !want.Log {
		if sound, err = c.soundCopy(it, want); err != nil {
			return err
		} else if sound != nil {
			defer c.s.Intake.Release(sound)
		}
	}
	return c.confirm(it.scope().Tenant, func(q catalog.Queries) (f *fault, err error) {
		if same, err := sameContent(q, it, first); !same || err != nil {
			return nil, err
		}
		if f = first; f.Problem != contentWrong && f.Problem != markedDamaged {
			if f, err = c.inspect(want, false); f == nil || err != nil {
				return nil, err
			}
		}
		if c.s.Tree.Replica() != nil { // a gateway may be answering for some other bucket
			if err := c.proveStorage(); err != nil {
				return nil, err
			}
		}
		c.prescribe(f, it, want, sound)
		return f, nil
	})
}

// sameContent reports whether a fault still concerns it. A log's wrong bytes stay
// wrong as it grows.
func sameContent(q catalog.Queries, it item, f *fault) (bool, error) {
	if log, ok := it.(fileItem); ok && log.Kind == record.Log && f.Problem == contentWrong {
		row, err := q.AnyFile(log.Scope, log.ID)
		return row != nil, err
	}
	return it.unchanged(q)
}

func (c *checker) prescribe(f *fault, it item, want stored, sound *storage.Body) {
	switch {
	case f.Problem == markedDamaged:
		f.fix = func(b *commit.Batch) error { return it.mark(b, false, sound) }
	case f.Problem == logTail:
		f.fix = func(b *commit.Batch) error {
			b.TrimLog(want.Name, want.Size)
			return nil
		}
	case sound != nil:
		f.fix = func(b *commit.Batch) error { return it.mark(b, false, sound) }
	}
	if !f.Harmless && f.Problem != markedDamaged {
		f.contain = func(b *commit.Batch) error {
			// A sidecar that is not the row's may have been restored a moment ago,
			// and a mark would overwrite it.
			if matches, _ := it.matchesSidecar(context.WithoutCancel(c.ctx), c.s); !matches && c.s.Tree.Replica() == nil {
				return nil
			}
			return it.mark(b, true, nil)
		}
	}
}

// inspect returns the worst fault of stored bytes, or nil.
func (c *checker) inspect(want stored, deep bool) (*fault, error) {
	object, err := c.s.Tree.Open(c.ctx, want.Ref)
	if errors.Is(err, fs.ErrNotExist) {
		return found("content-missing", want.Name, nil, "its %d bytes have gone", want.Size), nil
	}
	if err != nil {
		return nil, err
	}
	defer object.Close()
	size := object.Size()
	if pieces, ok := object.(storage.Pieced); ok {
		if size, err = pieces.Measure(); err != nil {
			return nil, err
		}
		size = min(size, want.Size) // later pieces are later commits
	}
	if size < want.Size || size > want.Size && !want.Log {
		return found("content-size", want.Name, nil, "it has %d bytes, not %d", size, want.Size), nil
	}
	linked, blobFault, err := c.inspectLink(object, want)
	if err != nil {
		return nil, err
	}
	if deep && (!linked || !c.sound[want.Blob]) {
		if f, err := c.inspectBytes(object, want); f != nil || err != nil {
			return f, err
		}
		if linked {
			c.rememberSound(want.Blob)
		}
	}
	switch {
	case deep && want.damaged:
		return found(markedDamaged, want.Name, nil, "it is sound again, and is not served until it is repaired"), nil
	case size > want.Size:
		return found(logTail, want.Name, nil, "%d bytes follow the last committed line", size-want.Size).harmless(), nil
	}
	return blobFault, nil
}

// inspectLink reports whether content is its blob, and the fault if it is not.
func (c *checker) inspectLink(content storage.Object, want stored) (bool, *fault, error) {
	name, hasLinks := content.(storage.Linked)
	if !hasLinks || want.Blob == "" {
		return want.Blob != "", nil, nil
	}
	blob, err := c.s.Tree.Open(c.ctx, storage.Ref{Name: want.Blob})
	if errors.Is(err, fs.ErrNotExist) {
		return false, found("blob-missing", want.Name, nil, "new files cannot share its bytes").harmless(), nil
	}
	if err != nil {
		return false, nil, err
	}
	defer blob.Close()
	if name.SameAs(blob) {
		return true, nil, nil
	}
	return false, found("not-linked", want.Name, nil, "it is a copy of its blob, and takes space of its own").harmless(), nil
}

func (c *checker) inspectBytes(object storage.Object, want stored) (*fault, error) {
	if c.buffer == nil {
		c.buffer = make([]byte, chunkSize)
	}
	h := sha256.New()
	for offset := int64(0); offset < want.Size; offset += chunkSize {
		part := c.buffer[:min(chunkSize, want.Size-offset)]
		if err := c.ctx.Err(); err != nil {
			return nil, err
		}
		if c.pace != nil {
			if err := c.pace(int64(len(part))); err != nil {
				return nil, err
			}
		}
		switch n, err := object.ReadAt(part, offset); {
		case n == len(part):
			h.Write(part)
		case errors.Is(err, syscall.EIO):
			return found(contentWrong, want.Name, nil, "the disk cannot read it at offset %d", offset), nil
		case errors.Is(err, io.EOF), errors.Is(err, fs.ErrNotExist):
			return found("content-size", want.Name, nil, "it ends at offset %d, not %d", offset+int64(n), want.Size), nil
		default:
			return nil, err
		}
	}
	if got := record.Sum(h.Sum(nil)); got != want.sum {
		return found(contentWrong, want.Name, nil, "its SHA-256 is %s, not %s", got, want.sum), nil
	}
	return nil, nil
}

func (c *checker) rememberSound(blob string) {
	if c.sound == nil || len(c.sound) >= maxSoundBlobs {
		c.sound = map[string]bool{}
	}
	c.sound[blob] = true
}

// soundCopy stages a content from any name of it that is still whole, or returns nil.
func (c *checker) soundCopy(it item, want stored) (*storage.Body, error) {
	q := c.s.Catalog.Read(c.ctx)
	t, err := q.Tenant(it.scope().Tenant)
	if t == nil || err != nil {
		return nil, err
	}
	files, err := q.FilesOfBlob(t.Key, want.sum, maxSources)
	if err != nil {
		return nil, err
	}
	documents, err := q.DocumentsOfBlob(t.Key, want.sum, maxSources)
	if err != nil {
		return nil, err
	}
	names := []string{want.Blob, want.Name}
	for _, f := range files {
		names = append(names, f.ContentName())
	}
	for _, d := range documents {
		names = append(names, d.ContentName())
	}
	for _, name := range names {
		if body, err := c.copyIfSound(t.ID, name, want); body != nil || err != nil {
			return body, err
		}
	}
	return nil, nil
}

func (c *checker) copyIfSound(t tenant.ID, name string, want stored) (*storage.Body, error) {
	s := c.s
	object, err := s.Tree.Open(c.ctx, storage.Ref{Name: name})
	if err != nil {
		return nil, disk.IgnoreMissing(err)
	}
	defer object.Close()
	if f, err := c.inspectBytes(object, want); f != nil || err != nil {
		return nil, err
	}
	body, err := s.Spool(c.ctx, want.Size).Receive(io.NewSectionReader(object, 0, want.Size))
	if err != nil {
		return nil, err
	}
	if body.Sum == want.sum {
		if err = s.Commits.Prepare(c.ctx, t, body); err == nil {
			return body, nil
		}
	}
	s.Intake.Release(body)
	return nil, err
}
