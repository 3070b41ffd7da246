package catalog

// AddTerm indexes a file under a term, unless it is.
func (tx *Tx) AddTerm(o Owner, f *File, term int64) error {
	return tx.exec(`INSERT INTO terms (scope_key, term, created, file_key) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		o.ScopeKey, term, f.Created.UnixMilli(), f.Key)
}

// DeleteTerm is the inverse of AddTerm.
func (tx *Tx) DeleteTerm(o Owner, f *File, term int64) error {
	return tx.exec(`DELETE FROM terms WHERE scope_key = $1 AND term = $2 AND created = $3 AND file_key = $4`,
		o.ScopeKey, term, f.Created.UnixMilli(), f.Key)
}

// CountTerm returns how many of a scope's files have a term, up to limit.
func (q Queries) CountTerm(o Owner, term int64, limit int) (int, error) {
	return one(q, value[int], `SELECT COUNT(*) FROM (SELECT 1 FROM terms WHERE scope_key = $1 AND term = $2 LIMIT $3) AS found`, o.ScopeKey, term, limit)
}
