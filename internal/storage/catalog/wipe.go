package catalog

import (
	"context"
	"errors"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
)

// An erasure must leave nothing in SQLite's files. secure_delete=FAST clears deleted
// rows from the pages that stay in use, which leaves the free pages and the log.
// PostgreSQL's deleted rows are autovacuum's to clear.

const (
	// wipeSlice is the most that one transaction zeroes, in pages of 4 KiB.
	wipeSlice = 256
	// wipeSlicesPerMove bounds the log's growth, and so what one move of it takes.
	wipeSlicesPerMove = 8
)

// ZeroFreePages overwrites the pages that deleted rows have left. It takes them over
// a slice at a time, with rests in which others commit, and then frees them again.
// One process at a time may call it.
func (db *DB) ZeroFreePages(ctx context.Context) error {
	if _, ok := db.engine.(*sqlite); !ok {
		return nil
	}
	err := db.inSlices(ctx, func(tx *Tx) (bool, error) {
		if err := tx.exec(`CREATE TABLE IF NOT EXISTS zeros (key INTEGER PRIMARY KEY, pages BLOB)`); err != nil {
			return false, err
		}
		free, err := one(tx.Queries, value[int], `PRAGMA freelist_count`)
		if free == 0 || err != nil {
			return false, err
		}
		// A page holds 4,092 bytes of a blob, and its row can hold 1,000. This size fills
		// the last page too, whose end would otherwise keep what it had.
		return true, tx.exec(`INSERT INTO zeros (pages) VALUES (zeroblob($1))`, min(free, wipeSlice)*4092+1000)
	})
	// Even after a failure: on a full disk, these may be the only pages left to commit in.
	return errors.Join(err, db.inSlices(context.WithoutCancel(ctx), func(tx *Tx) (bool, error) {
		last, err := one(tx.Queries, value[int64], `SELECT MAX(key) FROM zeros`)
		if last == 0 || err != nil {
			return false, err
		}
		return true, tx.exec(`DELETE FROM zeros WHERE key > $1`, last-4)
	}))
}

// inSlices commits slice for as long as it says that there is more.
func (db *DB) inSlices(ctx context.Context, slice func(*Tx) (more bool, err error)) error {
	for n, more := 1, true; ; n++ {
		began := time.Now()
		err := db.Update(ctx, func(tx *Tx) (err error) {
			more, err = slice(tx)
			return err
		})
		took := time.Since(began)
		if err == nil && n%wipeSlicesPerMove == 0 {
			err = db.ReuseLog(ctx)
		}
		if err != nil || !more {
			return err
		}
		time.Sleep(min(took/2, 10*time.Millisecond)) // another process has to find the lock free
	}
}

// EmptyLog truncates SQLite's log. That takes a moment in which nobody reads from the
// log, and writers wait meanwhile. So each try is brief, and there are only a few.
func (db *DB) EmptyLog(ctx context.Context) error {
	s, ok := db.engine.(*sqlite)
	if !ok {
		return nil
	}
	for rest := 10 * time.Millisecond; rest < time.Second; rest *= 2 {
		if err := db.ReuseLog(ctx); err != nil {
			return err
		}
		if busy, err := s.truncateLog(ctx); !busy || err != nil {
			return err
		}
		if !background.Sleep(ctx, rest) {
			return ctx.Err()
		}
	}
	return errors.New("a reader kept the catalog's log from being emptied")
}

func (s *sqlite) truncateLog(ctx context.Context) (busy bool, err error) {
	if err := s.lockWriter(); err != nil {
		return false, err
	}
	defer s.writing.Unlock()
	if err := s.writer.BusyTimeout(5 * time.Millisecond); err != nil {
		return false, err
	}
	busy, err = one(Queries{ctx: ctx, session: s.writer, engine: s}, value[bool], `PRAGMA wal_checkpoint(TRUNCATE)`)
	return busy, errors.Join(err, s.writer.BusyTimeout(busyTimeout))
}
