package directory

import (
	"errors"
	"io"
	"os"

	"github.com/cubby/cubby/internal/storage"
)

// openStale reads a stale content from where its intent has the bytes. A file that a
// full disk keeps out of its place can then be read all the same.
func (r *reader) openStale(name string, stale error) (storage.Object, error) {
	d := r.stale.Load()
	if d == nil || d.names[name] == nil {
		return nil, stale
	}
	c := d.names[name]
	if c.Op != storage.Share && c.Op != storage.Extend && c.Op != storage.Link {
		return nil, stale
	}
	start := c.Body
	if start == nil {
		start = r.findStart(c)
	}
	if start == nil {
		return nil, stale
	}
	a := &assembled{}
	for _, e := range append([]storage.Extent{{Body: start}}, c.Extents...) {
		var content storage.Object = storage.InMemory(e.Body.Data)
		if e.Body.Staged != "" {
			f, err := r.open(e.Body.Staged, os.O_RDONLY)
			if err != nil {
				a.Close()
				return nil, stale
			}
			content = f
		}
		a.pieces = append(a.pieces, piece{content, e.Offset, e.Offset + e.Body.Size})
	}
	a.Section = storage.Section{SectionReader: io.NewSectionReader(a.pieces, 0, a.pieces[len(a.pieces)-1].end)}
	return a, nil
}

// findStart returns the stored bytes that a change builds on, which earlier commits synced.
func (r *reader) findStart(c *result) *storage.Body {
	size := c.Size
	if len(c.Extents) > 0 {
		size = c.Extents[0].Offset
	}
	for _, name := range []string{c.From, c.Blob, c.Name} {
		if name == "" {
			continue
		}
		if info, err := r.fs.Stat(name); err == nil && info.Size >= size {
			return &storage.Body{Size: size, Staged: name}
		}
	}
	return nil
}

// assembled is a content that is read from several places.
type assembled struct {
	storage.Section
	pieces pieces
}

func (a *assembled) Close() (err error) {
	for _, p := range a.pieces {
		err = errors.Join(err, p.content.Close())
	}
	return err
}

type piece struct {
	content    storage.Object
	start, end int64
}

// pieces follow each other without a gap.
type pieces []piece

func (all pieces) ReadAt(p []byte, offset int64) (n int, _ error) {
	for _, piece := range all {
		if at := offset + int64(n); n < len(p) && piece.start <= at && at < piece.end {
			part := p[n:][:min(int64(len(p)-n), piece.end-at)]
			got, err := piece.content.ReadAt(part, at-piece.start)
			if n += got; got < len(part) {
				return n, err
			}
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
