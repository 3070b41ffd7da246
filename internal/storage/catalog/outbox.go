package catalog

import "context"

// Action is what an entry does to S3. The values are stored, and written in
// statements.
type Action int16

// The actions.
const (
	// Put stores Data.
	Put Action = 1
	// Delete removes an object.
	Delete Action = 2
	// Erase removes a folder, and comes between the entries before and after it.
	Erase Action = 3
)

// OutboxEntry is a row of a cluster's outbox: a change that S3 does not show yet.
type OutboxEntry struct {
	Key    int64
	Action Action
	Name   string
	Data   []byte
}

func scanOutboxEntry(r row) (*OutboxEntry, error) {
	var e OutboxEntry
	return &e, r.Scan(&e.Key, &e.Action, &e.Name, &e.Data)
}

// AddToOutbox appends to the outbox. A tenant's entries get their keys in the
// order of their commits, since its lock is held.
func (tx *Tx) AddToOutbox(entries []OutboxEntry) error {
	if len(entries) == 0 {
		return nil
	}
	actions, names, data := make([]int16, len(entries)), make([]string, len(entries)), make([][]byte, len(entries))
	for i, e := range entries {
		actions[i], names[i], data[i] = int16(e.Action), e.Name, e.Data
	}
	return tx.exec(`INSERT INTO outbox (action, name, data) SELECT action, name, data
		FROM unnest($1::SMALLINT[], $2::TEXT[], $3::BYTEA[]) WITH ORDINALITY AS e (action, name, data, n) ORDER BY n`, actions, names, data)
}

// Outbox returns the oldest entries up to the key last, without their data, and
// leaves out those with the keys except.
func (c *Cluster) Outbox(ctx context.Context, last int64, except []int64, limit int) ([]*OutboxEntry, error) {
	return all(c.Read(ctx), scanOutboxEntry, `SELECT key, action, name, NULL::BYTEA FROM outbox
		WHERE key <= $1 AND key NOT IN (SELECT unnest($2::BIGINT[])) ORDER BY key LIMIT $3`, last, except, limit)
}

// OutboxByKey returns entries with their data.
func (c *Cluster) OutboxByKey(ctx context.Context, keys []int64) ([]*OutboxEntry, error) {
	return all(c.Read(ctx), scanOutboxEntry, `SELECT key, action, name, data FROM outbox WHERE key = ANY($1)`, keys)
}

// LatestInOutbox returns the newest entry about any of names, or nil.
func (c *Cluster) LatestInOutbox(ctx context.Context, names []string) (*OutboxEntry, error) {
	return one(c.Read(ctx), scanOutboxEntry, `SELECT key, action, name, data FROM outbox WHERE name = ANY($1) ORDER BY key + 0 DESC LIMIT 1`, names)
}

// OutboxSpan returns the keys of the oldest and the newest entry, or zeros.
func (c *Cluster) OutboxSpan(ctx context.Context) (first, last int64, err error) {
	err = c.Read(ctx).each(func(r row) error { return r.Scan(&first, &last) },
		`SELECT COALESCE(MIN(key), 0), COALESCE(MAX(key), 0) FROM outbox`)
	return first, last, err
}

// CountOutbox returns how many entries there are, up to limit.
func (c *Cluster) CountOutbox(ctx context.Context, limit int) (int64, error) {
	return one(c.Read(ctx), value[int64], `SELECT COUNT(*) FROM (SELECT 1 FROM outbox ORDER BY key LIMIT $1) AS some_entries`, limit)
}

// DeleteFromOutbox drops entries that are done.
func (c *Cluster) DeleteFromOutbox(ctx context.Context, keys []int64) error {
	return c.exec(ctx, `DELETE FROM outbox WHERE key = ANY($1)`, keys)
}
