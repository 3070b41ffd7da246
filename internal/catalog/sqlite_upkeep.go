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
	s.turn.Lock()
	defer s.turn.Unlock()
	_, err := s.conn.ExecContext(ctx, `PRAGMA wal_checkpoint(PASSIVE)`)
	return s.classify(err)
}

// Size returns how large a SQLite catalog's file is once its log has been moved
// into it.
func (db *DB) Size(ctx context.Context) (int64, error) {
	return one(db.Read(ctx), value[int64], `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`)
}

// VerifyIndexes is [DB.Verify], and also compares each index with its table.
func (db *DB) VerifyIndexes(ctx context.Context) error {
	return db.verify(ctx, `PRAGMA integrity_check(1)`)
}
