package catalog

// Note returns a small file or a flag by its name.
func (q Queries) Note(name string) ([]byte, error) {
	return one(q, value[[]byte], `SELECT data FROM notes WHERE name = $1`, name)
}

// SetNote stores a note, or deletes it if data is nil.
func (tx *Tx) SetNote(name string, data []byte) error {
	if data == nil {
		return tx.exec(`DELETE FROM notes WHERE name = $1`, name)
	}
	return tx.exec(`INSERT INTO notes (name, data) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET data = excluded.data`, name, data)
}
