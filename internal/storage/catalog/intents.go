package catalog

import "strings"

// Backlog describes the intents that wait for a checkpoint.
type Backlog struct {
	// Last is the key of the newest, or 0 if there is none.
	Last  int64
	Bytes int64
}

// Backlog measures the intents.
func (q Queries) Backlog() (Backlog, error) {
	return one(q, func(r row) (b Backlog, err error) {
		err = r.Scan(&b.Last, &b.Bytes)
		return b, err
	}, `SELECT COALESCE(MAX(key), 0), COALESCE(SUM(length(changes)), 0) FROM intents`)
}

// Intents returns the encoded changes of the intents up to last, in order.
func (q Queries) Intents(last int64) ([][]byte, error) {
	return all(q, value[[]byte], `SELECT changes FROM intents WHERE key <= $1 ORDER BY key`, last)
}

// AddIntent records a commit's changes and the staged files that they need.
func (tx *Tx) AddIntent(changes []byte, staged []string) error {
	return tx.exec(`INSERT INTO intents (staged, changes) VALUES ($1, $2)`, strings.Join(staged, " "), changes)
}

// DeleteIntents drops the intents up to last and returns their staged files.
func (tx *Tx) DeleteIntents(last int64) ([]string, error) {
	lists, err := all(tx.Queries, value[string], `SELECT staged FROM intents WHERE key <= $1 AND staged <> ''`, last)
	if err != nil {
		return nil, err
	}
	return strings.Fields(strings.Join(lists, " ")), tx.exec(`DELETE FROM intents WHERE key <= $1`, last)
}
