package dirstore

import (
	"errors"
	"os"

	"github.com/cubby/cubby/internal/catalog"
	"github.com/cubby/cubby/internal/disk"
	"github.com/cubby/cubby/internal/record"
	"github.com/cubby/cubby/internal/storage"
)

const (
	defaultReserve = 256 << 20
	// reserveInodes covers the files and folders of one commit's leftovers and a restart.
	reserveInodes = 64

	// A delete is a commit, and a commit needs space. The ballast is given up
	// for that when something else has taken the reserve.
	ballastName = record.Private + "/ballast"
	ballastSize = 4 << 20
	lowWater    = 1 << 20
)

func isFull(err error) bool {
	return disk.IsFull(err) || errors.Is(err, catalog.ErrFull) || errors.Is(err, storage.ErrFull)
}

func (s *Store) measureReserve() error {
	space, err := s.fs.Space()
	s.reserve = max(s.opts.Reserve, 0)
	if s.opts.Reserve == 0 {
		s.reserve = min(defaultReserve, space.Total/20)
	}
	return err
}

// Room implements [storage.Intake].
func (s *Store) Room(size int64) error {
	space, err := s.fs.Space()
	if err != nil {
		return err
	}
	// New bytes never get what the ballast gave up.
	if space.Free-size < max(s.reserve, ballastSize+lowWater) || 0 <= space.Inodes && space.Inodes < reserveInodes {
		return storage.ErrFull
	}
	return nil
}

func (s *Store) dropBallastIfFull() {
	if space, err := s.fs.Space(); err == nil && (space.Free < lowWater || space.Inodes == 0) && s.fs.Remove(ballastName) == nil {
		s.log.Warn().Msg("the disk is full; released the ballast so that deletes can go on")
	}
}

// restoreBallast does what it can: without ballast there is still the reserve.
func (s *Store) restoreBallast() {
	if info, _ := s.fs.Stat(ballastName); info.Size == ballastSize || s.Room(ballastSize) != nil {
		return
	}
	if f, err := s.fs.Open(ballastName, os.O_WRONLY|os.O_CREATE); err == nil {
		_ = f.Allocate(ballastSize)
		f.Close()
	}
}
