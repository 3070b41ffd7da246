package directory

import (
	"errors"
	"io/fs"

	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
)

// erase removes what Cubby wrote in and below a folder, and reports whether it had
// to leave something else there.
func (s *Store) erase(folder string) (left bool, err error) {
	if info, err := s.fs.Stat(folder); err != nil || !info.Dir {
		return err == nil, disk.IgnoreMissing(err)
	}
	// The folder may gain an entry meanwhile, since lookup.json is put in place
	// under another lock.
	for range 4 {
		if left, err = s.eraseEntries(folder); left || err != nil {
			return left, err
		}
		if err = s.fs.Remove(folder); !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return false, disk.IgnoreMissing(err)
}

func (s *Store) eraseEntries(folder string) (left bool, _ error) {
	for entry, err := range s.fs.List(folder) {
		if err != nil {
			return false, disk.IgnoreMissing(err)
		}
		name, stays := folder+"/"+entry.Name(), false
		switch {
		case entry.IsDir() && ownership.OwnFolder(name):
			stays, err = s.erase(name)
		case !entry.IsDir() && ownership.OwnFile(name):
			err = disk.IgnoreMissing(s.fs.Remove(name))
		default:
			stays = true
			s.log.Warn().Str("name", name).Msg("an erasure left this, which Cubby did not write")
		}
		if err != nil {
			return false, err
		}
		left = left || stays
	}
	if left { // the checkpoint syncs only the folder's parent
		return true, s.fs.SyncDir(folder)
	}
	return false, nil
}
