package catalog

import "context"

// ReuseLog moves what SQLite's log holds into the database, durably, so that
// the next commits overwrite the log and need no space of their own. It waits
// for no reader, and so may move only a part. PostgreSQL needs no such help.
func (db *DB) ReuseLog(ctx context.Context) error {
	s, ok := db.engine.(*sqlite)
	if !ok {
		return nil
	}
	// Most of it moves while commits go on, and then most of what those added. The log
	// starts over only if no commit comes between the last move and the next.
	const move = `PRAGMA wal_checkpoint(PASSIVE)`
	for range 2 {
		if err := s.exec(ctx, move, nil); err != nil {
			return s.classify(err)
		}
	}
	if err := s.lockWriter(); err != nil {
		return err
	}
	defer s.writing.Unlock()
	return s.classify(s.writer.exec(ctx, move, nil))
}

// VerifyIndexes is [DB.Verify], and also compares each index with its table.
func (db *DB) VerifyIndexes(ctx context.Context) error {
	return db.verify(ctx, `PRAGMA integrity_check(1)`)
}
