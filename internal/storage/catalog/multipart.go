package catalog

import "time"

// MultipartPrefix starts the id of an upload whose parts are numbered and come in any
// order. It is otherwise a task like any upload: it expires and counts toward
// the same limits. Not being a UUID, it cannot be taken for one that is resumable.
const MultipartPrefix = "mp"

// NumberedPart is a part of a multipart upload. Its Start is its number.
type NumberedPart struct {
	Part
	Note    string
	Created time.Time
}

// OpenMultiparts returns a scope's unfinished multipart uploads, oldest first.
func (q Queries) OpenMultiparts(o Owner, now time.Time) ([]*Task, error) {
	return all(q, scanTask, selectTasks+`WHERE r.result IS NULL AND r.kind = $1 AND r.tenant_key = $2 AND r.scope_key = $3
		AND r.id LIKE '`+MultipartPrefix+`%' AND r.expires > $4 ORDER BY r.key`, Upload, o.TenantKey, o.ScopeKey, now.UnixMilli())
}

// NumberedParts returns the first parts whose numbers are from or higher.
func (q Queries) NumberedParts(taskID string, from int64, limit int) ([]NumberedPart, error) {
	return all(q, func(r row) (p NumberedPart, err error) {
		err = r.Scan(&p.Start, &p.Size, &p.Name, &p.Note, instant{&p.Created})
		return p, err
	}, `SELECT start, size, name, note, created FROM parts WHERE task_id = $1 AND start >= $2 ORDER BY start LIMIT $3`, taskID, from, limit)
}

// SetNumberedPart stores p in place of any part with its number, and t's size and expiry.
func (tx *Tx) SetNumberedPart(t *Task, p NumberedPart) error {
	err := tx.exec(`INSERT INTO parts (task_id, start, size, name, note, created) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (task_id, start) DO UPDATE SET size = excluded.size, name = excluded.name, note = excluded.note, created = excluded.created`,
		t.ID, p.Start, p.Size, p.Name, p.Note, p.Created.UnixMilli())
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE tasks SET size = $2, received = $2, expires = $3 WHERE id = $1`, t.ID, t.Size, timeOrNull(t.Expires))
}
