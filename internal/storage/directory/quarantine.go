package directory

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strconv"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
)

// quarantineName mirrors name, so that erasing a user finds what was theirs.
func (s *Store) quarantineName(name string) string {
	return record.Quarantine + "/" + name + "." + time.Now().UTC().Format("20060102t150405.000z") + strconv.FormatUint(s.serial.Add(1), 10)
}

// setAside moves name, if it exists, to the quarantine, durably.
func (s *Store) setAside(name string) error {
	if _, err := s.fs.Stat(name); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return s.quarantine(name, name)
}

// quarantine moves the file from, which holds bytes of name, to the quarantine.
func (s *Store) quarantine(from, name string) error {
	to := s.quarantineName(name)
	// The folder must be durable first, or the move could outlive it.
	if err := disk.MkdirAll(s.fs, path.Dir(to)); err != nil {
		return err
	}
	if err := disk.SyncPath(s.fs, path.Dir(to)); err != nil {
		return err
	}
	if err := s.fs.Rename(from, to); err != nil {
		return err
	}
	s.log.Warn().Str("name", name).Str("to", to).Msg("moved to the quarantine")
	return s.fs.SyncDir(path.Dir(to))
}

// clear reports whether name holds body. If not, it makes name safe to replace.
func (s *Store) clear(name string, body *storage.Body) (sound bool, err error) {
	verdict, err := s.compare(name, body)
	if err == nil && verdict == different {
		err = s.setAside(name)
	}
	return verdict == equal, err
}

// keep writes bytes that are about to be lost to the quarantine, durably.
func (s *Store) keep(name string, write func(disk.File) error) error {
	temp := s.tempName()
	if err := s.fill(s.fs, temp, func(f disk.File) error { return errors.Join(write(f), f.Sync()) }); err != nil {
		return err
	}
	defer s.discard(temp)
	return s.quarantine(temp, name)
}

func (s *Store) keepTail(name string, log *object, from int64) error {
	return s.keep(name, func(f disk.File) error {
		_, err := io.Copy(io.NewOffsetWriter(f, 0), io.NewSectionReader(log, from, log.Size()-from))
		return err
	})
}

// keepForeign saves the bytes that a replay of c would overwrite, if no commit
// put them there. Publishing does so too, but may not have got that far.
func (s *Store) keepForeign(c *result) error {
	if c.Op == storage.Write && c.suspect {
		_, err := s.clear(c.Name, inline(c.Data))
		return disk.IgnoreMissing(err)
	}
	if c.Op != storage.Extend || c.Body != nil || c.undone {
		return nil
	}
	log, err := s.open(c.Name, os.O_RDONLY)
	if err != nil {
		return disk.IgnoreMissing(err)
	}
	defer log.Close()
	verdict, err := s.compareExtents(log, c.Extents)
	if err != nil || verdict != different && log.Size() <= c.Size {
		return err
	}
	return s.keepTail(c.Name, log, c.Extents[0].Offset)
}

// keepBodies saves what is left of a change that cannot be made.
func (s *Store) keepBodies(c *storage.Change) error {
	if len(c.Bodies()) == 0 {
		return nil
	}
	return s.keep(c.Name, func(f disk.File) error {
		offset := int64(0)
		for _, body := range c.Bodies() {
			if err := s.copyBody(f, offset, body); err != nil && !errors.Is(err, errLost) {
				return err
			}
			offset += body.Size
		}
		return nil
	})
}
