package directory

import (
	"errors"
	"io/fs"
	"path"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
)

// drafts are the small files of a commit, written in staging while the commit
// waits for the disk. Publishing them then takes only renames. A change without
// a draft is published the long way, which also reports why it has none.
type drafts map[*storage.Change]string

func (t *session) commitAndDraft(tx *catalog.Tx, groups []storage.Group) (drafts, error) {
	s := t.s
	if faults := s.opts.Faults; faults.DraftLast { // a test that picks a moment needs the two in one order
		err := s.commit(tx)
		return t.draft(groups), err
	} else if faults.BeforeCommit != nil {
		d := t.draft(groups)
		return d, s.commit(tx)
	}
	made := make(chan drafts, 1)
	go func() { made <- t.draft(groups) }()
	err := tx.Commit()
	return <-made, err
}

func (t *session) draft(groups []storage.Group) drafts {
	s, earlier := t.s, t.blobs // the commit before may not be in place yet
	d, blobs := make(drafts, 2*len(groups)), make(map[string]bool, len(groups))
	t.blobs = blobs
	folders := disk.CacheFolders(s.fs)
	defer folders.Close()
	for _, group := range groups {
		for i := range group {
			c, body := &group[i], (*storage.Body)(nil)
			if c.Op == storage.Write {
				body = inline(c.Data)
			} else if c.Op == storage.Share && !blobs[c.Blob] {
				blobs[c.Blob] = true
				if c.Body.Staged == "" && !c.Body.Known && !earlier[c.Blob] && blobIsNew(folders, c.Blob) {
					body = c.Body
				}
			}
			if body == nil {
				continue
			}
			temp := s.tempName()
			if s.fill(folders, temp, func(f disk.File) error { return s.copyBody(f, 0, body) }) == nil {
				d[c] = temp
			}
		}
	}
	return d
}

// blobIsNew reports whether a blob does not exist, and makes its two folders if
// the tenant has blobs.
func blobIsNew(fsys disk.FS, blob string) bool {
	folder := path.Dir(blob)
	err := fsys.Mkdir(folder)
	if errors.Is(err, fs.ErrNotExist) && fsys.Mkdir(path.Dir(folder)) == nil {
		err = fsys.Mkdir(folder)
	}
	if !errors.Is(err, fs.ErrExist) {
		return err == nil || errors.Is(err, fs.ErrNotExist)
	}
	_, err = disk.Glance(fsys, blob)
	return errors.Is(err, fs.ErrNotExist)
}

// applyDraft is apply, by way of the change's draft if it has one.
func (t *session) applyDraft(c *storage.Change, d drafts) error {
	temp, ok := d[c]
	if !ok {
		t.closeFolders() // the change may remove a folder
		return t.s.apply(c, false)
	}
	if t.folders == nil {
		t.folders = disk.CacheFolders(t.s.fs)
	}
	name := c.Name
	if c.Op == storage.Share {
		name = c.Blob
	}
	if err := disk.WithFolder(t.folders, name, func() error { return t.folders.Rename(temp, name) }); err != nil {
		return err
	}
	if delete(d, c); c.Op == storage.Share {
		return t.s.attach(t.folders, c.Name, c.Blob, c.Body)
	}
	return nil
}

func (t *session) closeFolders() {
	if t.folders != nil {
		t.folders.Close()
		t.folders = nil
	}
}

// dropDrafts removes those that were not published.
func (s *Store) dropDrafts(d drafts) {
	for _, temp := range d {
		s.discard(temp)
	}
}
