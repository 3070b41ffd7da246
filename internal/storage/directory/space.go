package directory

import (
	"context"
	"errors"
	"strconv"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	defaultReserve = 256 << 20
	// reserveInodes covers the files and folders of one commit's leftovers and a restart.
	reserveInodes = 64

	// A delete is a commit, and a commit needs space. When something else has
	// taken the reserve, the ballast is given up a piece at a time, to keep
	// lowWater bytes and lowInodes inodes free. A restart needs no more.
	ballastFolder = record.Private + "/ballast"
	ballastPieces = 32
	pieceSize     = 128 << 10
	ballastSize   = ballastPieces * pieceSize
	lowWater      = 768 << 10
	lowInodes     = 8

	// Below tightSpace the catalog's log may not have room to grow to its limit.
	tightSpace = 64 << 20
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

// makeRoom readies a disk that is nearly full for the next commit.
func (s *Store) makeRoom(ctx context.Context) {
	space, err := s.fs.Space()
	if err != nil {
		return
	}
	s.dropBallast(space)
	if space.Free < tightSpace && s.db != nil {
		_ = s.db.ReuseLog(ctx) // the commit may fit all the same
	}
}

func pieceName(i int) string { return ballastFolder + "/" + strconv.Itoa(i) }

func (s *Store) dropBallast(space disk.Space) {
	wanted := (lowWater - space.Free + pieceSize - 1) / pieceSize
	if space.Inodes >= 0 {
		wanted = max(wanted, lowInodes-space.Inodes)
	}
	dropped := int64(0)
	for i := ballastPieces - 1; i >= 0 && dropped < wanted; i-- {
		if s.fs.Remove(pieceName(i)) == nil {
			dropped++
		}
	}
	if dropped > 0 {
		s.log.Warn().Int64("bytes", dropped*pieceSize).Msg("the disk is full; released ballast so that deletes can go on")
	}
}

// restoreBallast does what it can: without ballast there is still the reserve.
func (s *Store) restoreBallast() {
	if info, _ := s.fs.Stat(pieceName(ballastPieces - 1)); info.Size == pieceSize || s.Room(ballastSize) != nil {
		return
	}
	err := disk.MkdirAll(s.fs, ballastFolder)
	for i := 0; i < ballastPieces && err == nil; i++ {
		err = s.fill(s.fs, pieceName(i), func(f disk.File) error { return f.Allocate(pieceSize) })
	}
}
