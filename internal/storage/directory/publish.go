package directory

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
)

// apply makes one change, unsynced, under the writer's lock.
//
// In a replay it writes even the bytes that look right: after a failed sync the
// kernel may show them and never store them.
func (s *Store) apply(c *storage.Change, replay bool) error {
	switch c.Op {
	case storage.Write:
		body := inline(c.Data)
		if replay {
			if verdict, err := s.compare(c.Name, body); err == nil && verdict == equal {
				return s.rewrite(c.Name, body) // needs no space, which may be why we are here
			}
		}
		return s.replace(c.Name, body, nil)
	case storage.Share:
		if err := s.placeBlob(c.Blob, c.Body, replay); err != nil {
			return err
		}
		return s.attach(s.fs, c.Name, c.Blob, c.Body)
	case storage.Extend:
		return s.extend(c, replay, nil)
	case storage.Link:
		return s.link(c, replay)
	case storage.Remove, storage.Unlink:
		err := s.fs.Remove(c.Name)
		if errors.Is(err, fs.ErrNotExist) && !replay {
			s.log.Warn().Str("name", c.Name).Msg("a file to remove had already gone from the disk")
		}
		return disk.IgnoreMissing(err)
	case storage.Collect:
		return disk.RemoveAll(s.fs, c.Name)
	case storage.RemoveTree:
		_, err := s.erase(c.Name)
		return err
	case storage.Mkdir:
		return disk.MkdirAll(s.fs, c.Name)
	case storage.SetAside:
		return s.setAside(c.Name)
	case storage.Indexed:
		return nil
	}
	return fmt.Errorf("unknown change %d", c.Op)
}

// placeBlob makes blob hold body. A sound one stays, so that its links do.
func (s *Store) placeBlob(blob string, body *storage.Body, replay bool) error {
	info, err := s.fs.Stat(blob)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return s.replace(blob, body, nil)
	case err != nil:
		return err
	case body.Known && info.Size == body.Size, s.isStaged(body, info):
		return nil
	}
	sound, err := s.clear(blob, body)
	switch {
	case err != nil:
		return err
	case !sound:
		return s.replace(blob, body, nil)
	case replay:
		return s.rewrite(blob, body)
	}
	return nil
}

// isStaged reports whether a file is the staged body itself, which was synced.
func (s *Store) isStaged(body *storage.Body, file disk.Info) bool {
	if body.Staged == "" {
		return false
	}
	staged, err := s.fs.Stat(body.Staged)
	return err == nil && staged.Inode == file.Inode
}

// attach makes name a link to blob, which holds body, or else a copy of it.
func (s *Store) attach(fsys disk.FS, name, blob string, body *storage.Body) error {
	err := disk.WithFolder(fsys, name, func() error { return fsys.Link(blob, name) })
	if err == nil || !errors.Is(err, fs.ErrExist) && !cannotLink(err) {
		return err
	}
	have, err := s.fs.Stat(name)
	if err == nil {
		if want, err := s.fs.Stat(blob); err != nil || have.Inode == want.Inode {
			return err
		}
		_, err = s.clear(name, body)
	}
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	return s.replace(name, &storage.Body{Size: body.Size, Staged: blob}, nil)
}

// errLost marks a change that can never be made, because bytes that it builds
// on were taken away.
var errLost = errors.New("bytes that a commit builds on are missing")

// extend calls pause, unless it is nil, between the chunks of an extent.
func (s *Store) extend(c *storage.Change, replay bool, pause func()) error {
	grow := func(f disk.File) error {
		for _, e := range joined(c.Extents) {
			err := s.eachChunk(e.Body, func(at int64, chunk []byte) error {
				if at > 0 && pause != nil {
					pause()
				}
				_, err := f.WriteAt(chunk, e.Offset+at)
				return err
			})
			if err != nil {
				return err
			}
		}
		if replay || len(c.Extents) == 0 { // an undone append may have left more
			return f.Truncate(c.Size)
		}
		return nil
	}
	if c.Body != nil {
		return s.replace(c.Name, c.Body, grow)
	}

	log, err := s.open(c.Name, os.O_RDWR)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %w", errLost, err)
	}
	if err != nil {
		return err
	}
	start := c.Size
	if len(c.Extents) > 0 {
		start = c.Extents[0].Offset
	}
	switch {
	case log.Size() < start:
		err = fmt.Errorf("%w: %s has %d bytes, not %d", errLost, c.Name, log.Size(), start)
	case log.Size() > start && len(c.Extents) > 0 && !replay:
		// Someone else wrote these, or the catalog that knew them was lost.
		if err = s.keepTail(c.Name, log, start); err == nil {
			// Synced, or a crash could mix those bytes with the new ones.
			err = cmp.Or(log.Truncate(start), log.Sync())
		}
	}
	if err == nil {
		err = grow(log)
	}
	return errors.Join(err, log.Close())
}

// joined returns the extents with neighbours in memory made one, to share a write.
func joined(extents []storage.Extent) []storage.Extent {
	var all []storage.Extent
	for len(extents) > 0 {
		first, n := extents[0], 0
		end := first.Offset
		for n < len(extents) && extents[n].Body.Staged == "" && extents[n].Offset == end && end-first.Offset < copyBuffer {
			end, n = end+extents[n].Body.Size, n+1
		}
		if n > 1 {
			data := make([]byte, 0, end-first.Offset)
			for _, e := range extents[:n] {
				data = append(data, e.Body.Data...)
			}
			first.Body = inline(data)
		}
		all, extents = append(all, first), extents[max(n, 1):]
	}
	return all
}
