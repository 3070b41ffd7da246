package catalog

// PendingBytes adds up what a scope's unfinished tasks of a kind announce, and what they hold.
func (q Queries) PendingBytes(o Owner, kind string) (size, received int64, err error) {
	sums, err := one(q, func(r row) (sums [2]int64, err error) {
		err = r.Scan(&sums[0], &sums[1])
		return sums, err
	}, `SELECT COALESCE(SUM(size), 0), COALESCE(SUM(received), 0) FROM tasks
		WHERE result IS NULL AND kind = $1 AND tenant_key = $2 AND scope_key = $3`, kind, o.TenantKey, o.ScopeKey)
	return sums[0], sums[1], err
}

// RestateTask stores t's size and request.
func (tx *Tx) RestateTask(t *Task) error {
	return tx.exec(`UPDATE tasks SET size = $2, request = $3 WHERE id = $1`, t.ID, t.Size, t.Request)
}

// MoveParts gives one task's parts to another, in which they lie from start on.
func (tx *Tx) MoveParts(fromID, toID string, start int64) error {
	return tx.exec(`UPDATE parts SET task_id = $2, start = start + $3 WHERE task_id = $1`, fromID, toID, start)
}
