package directory

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const copyBuffer = 256 << 10

func inline(data []byte) *storage.Body { return &storage.Body{Size: int64(len(data)), Data: data} }

// replace puts body at name atomically. finish, if not nil, may change the file
// before anyone can see it.
func (s *Store) replace(name string, body *storage.Body, finish func(disk.File) error) error {
	temp, err := s.materialise(body, finish)
	if err != nil {
		return err
	}
	err = disk.WithFolder(s.fs, name, func() error { return s.fs.Rename(temp, name) })
	if err != nil || body.Staged != "" { // a rename between two links to one file keeps both
		s.discard(temp)
	}
	return err
}

// materialise returns a temporary name for body: a link if it can, else a copy.
func (s *Store) materialise(body *storage.Body, finish func(disk.File) error) (string, error) {
	temp, linked := s.tempName(), false
	if body.Staged != "" {
		err := s.fs.Link(body.Staged, temp)
		if linked = err == nil; !linked && !cannotLink(err) {
			return "", lostIfMissing(err)
		}
		if linked && finish == nil {
			return temp, nil
		}
	}
	return temp, s.fill(s.fs, temp, func(f disk.File) error {
		if !linked {
			if err := s.copyBody(f, 0, body); err != nil {
				return err
			}
		}
		if finish == nil {
			return nil
		}
		return finish(f)
	})
}

// fill opens or creates a file for write to fill, and removes it on failure.
func (s *Store) fill(fsys disk.FS, name string, write func(disk.File) error) error {
	f, err := fsys.Open(name, os.O_WRONLY|os.O_CREATE)
	if err == nil {
		err = errors.Join(write(f), f.Close())
	}
	if err != nil {
		s.discard(name)
	}
	return err
}

// cannotLink reports whether a link failed where a copy may succeed: the file
// system has no links, or the file has too many.
func cannotLink(err error) bool {
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.EIO) && !disk.IsFull(err)
}

func lostIfMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %s", errLost, err.Error())
	}
	return err
}

func (s *Store) copyBody(to disk.File, offset int64, body *storage.Body) error {
	return s.eachChunk(body, func(at int64, chunk []byte) error {
		_, err := to.WriteAt(chunk, offset+at)
		return err
	})
}

func (s *Store) eachChunk(body *storage.Body, use func(offset int64, chunk []byte) error) error {
	if body.Staged == "" {
		return use(0, body.Data)
	}
	from, err := s.fs.Open(body.Staged, os.O_RDONLY)
	if err != nil {
		return lostIfMissing(err)
	}
	defer from.Close()
	buffer := make([]byte, min(body.Size, copyBuffer))
	for offset := int64(0); offset < body.Size; offset += copyBuffer {
		chunk := buffer[:min(body.Size-offset, copyBuffer)]
		if _, err := from.ReadAt(chunk, offset); err != nil {
			return fmt.Errorf("%s: %w", body.Staged, err)
		}
		if err := use(offset, chunk); err != nil {
			return err
		}
	}
	return nil
}

// rewrite writes body over a file that shows the same bytes.
func (s *Store) rewrite(name string, body *storage.Body) error {
	f, err := s.fs.Open(name, os.O_WRONLY)
	if err != nil {
		return err
	}
	return errors.Join(s.copyBody(f, 0, body), f.Close())
}

// writeDurably makes a file without an intent.
func (s *Store) writeDurably(name string, data []byte) error {
	if err := s.replace(name, inline(data), disk.File.Sync); err != nil {
		return err
	}
	return s.fs.SyncDir(path.Dir(name))
}

// WriteLookup implements [storage.Index]. It makes no folder, so it cannot
// bring back one that was erased meanwhile.
func (s *Store) WriteLookup(_ context.Context, scope tenant.Scope, write func(io.Writer) error) error {
	temp := s.tempName()
	if err := s.fill(s.fs, temp, func(f disk.File) error { return write(io.NewOffsetWriter(f, 0)) }); err != nil {
		return err
	}
	err := s.fs.Rename(temp, record.LookupName(scope))
	if err != nil {
		s.discard(temp)
	}
	return disk.IgnoreMissing(err)
}

// verdict is how a file compares with the body it should hold.
type verdict int

const (
	equal verdict = iota
	// incomplete has nothing that the body lacks: it is cut short, or has zeros
	// where a write never reached the disk.
	incomplete
	different
)

func (s *Store) compare(name string, body *storage.Body) (verdict, error) {
	f, err := s.open(name, os.O_RDONLY)
	if err != nil {
		return different, err
	}
	defer f.Close()
	if f.Size() > body.Size || f.info.Dir {
		return different, nil
	}
	return s.compareExtents(f, []storage.Extent{{Body: body}})
}

// compareExtents looks only at the ranges that the extents cover.
func (s *Store) compareExtents(f disk.File, extents []storage.Extent) (verdict, error) {
	worst := equal
	var buffer []byte
	for _, e := range extents {
		err := s.eachChunk(e.Body, func(offset int64, want []byte) error {
			buffer = slices.Grow(buffer[:0], len(want))[:len(want)]
			n, err := f.ReadAt(buffer, e.Offset+offset)
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			worst = max(worst, compareBytes(buffer[:n], want))
			return nil
		})
		if err != nil {
			return different, err
		}
	}
	return worst, nil
}

func compareBytes(have, want []byte) verdict {
	if bytes.Equal(have, want) {
		return equal
	}
	for i, c := range have {
		if c != 0 && c != want[i] {
			return different
		}
	}
	return incomplete
}
