package directory

import (
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
)

// link gives stored bytes another name. An intent does not hold those bytes, and
// their old name may be removed next. So the new name is either a link to the blob,
// from which a replay can make it again, or is durable before link returns.
//
// In a replay the change may carry appends that were made under the old name.
func (s *Store) link(c *storage.Change, replay bool) error {
	least := c.Size
	if len(c.Extents) > 0 {
		least = c.Extents[0].Offset
	}
	have, err := s.fs.Stat(c.Name)
	switch {
	case err == nil && replay && have.Size >= least:
		err = disk.SyncPath(s.fs, c.Name)
	case disk.IgnoreMissing(err) == nil:
		err = s.linkAnew(c)
	}
	if err != nil || len(c.Extents) == 0 {
		return err
	}
	return s.extend(c, replay, nil)
}

func (s *Store) linkAnew(c *storage.Change) error {
	source := c.From
	info, missing := s.fs.Stat(source)
	if err := disk.IgnoreMissing(missing); err != nil {
		return err
	}
	if c.Blob != "" {
		blob, err := s.fs.Stat(c.Blob)
		if err == nil && (missing != nil || blob.Inode == info.Inode) {
			err = disk.WithFolder(s.fs, c.Name, func() error { return s.fs.Link(c.Blob, c.Name) })
			if err == nil || !cannotLink(err) {
				return err
			}
			source, info, missing = c.Blob, blob, nil
		} else if err := disk.IgnoreMissing(err); err != nil {
			return err
		}
	}
	if missing != nil {
		return lostIfMissing(missing)
	}
	// A checkpoint that looks for the old name may no longer find it.
	if err := s.syncFile(source); err != nil {
		return err
	}
	if err := s.replace(c.Name, &storage.Body{Size: info.Size, Staged: source}, disk.File.Sync); err != nil {
		return err
	}
	return disk.SyncPath(s.fs, c.Name)
}
