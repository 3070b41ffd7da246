package catalog

import "context"

// Action is what an errand does to S3. The values are stored, and written in
// statements.
type Action int16

// The actions.
const (
	// Put stores Data.
	Put Action = 1
	// Delete removes an object.
	Delete Action = 2
	// Erase removes a folder, and comes between the errands before and after it.
	Erase Action = 3
)

// Errand is a row of a cluster's outbox: a change that S3 does not show yet.
type Errand struct {
	Key    int64
	Action Action
	Name   string
	Data   []byte
}

func scanErrand(r row) (*Errand, error) {
	var e Errand
	return &e, r.Scan(&e.Key, &e.Action, &e.Name, &e.Data)
}

// AddErrands appends to the outbox. A tenant's errands get their keys in the
// order of their commits, since its lock is held.
func (tx *Tx) AddErrands(errands []Errand) error {
	if len(errands) == 0 {
		return nil
	}
	actions, names, data := make([]int16, len(errands)), make([]string, len(errands)), make([][]byte, len(errands))
	for i, e := range errands {
		actions[i], names[i], data[i] = int16(e.Action), e.Name, e.Data
	}
	return tx.exec(`INSERT INTO outbox (action, name, data) SELECT action, name, data
		FROM unnest($1::SMALLINT[], $2::TEXT[], $3::BYTEA[]) WITH ORDINALITY AS e (action, name, data, n) ORDER BY n`, actions, names, data)
}

// Errands returns the oldest errands up to the key last, without their data.
func (c *Cluster) Errands(ctx context.Context, last int64, limit int) ([]*Errand, error) {
	return all(c.Read(ctx), scanErrand, `SELECT key, action, name, NULL::BYTEA FROM outbox WHERE key <= $1 ORDER BY key LIMIT $2`, last, limit)
}

// ErrandsByKey returns errands with their data.
func (c *Cluster) ErrandsByKey(ctx context.Context, keys []int64) ([]*Errand, error) {
	return all(c.Read(ctx), scanErrand, `SELECT key, action, name, data FROM outbox WHERE key = ANY($1)`, keys)
}

// LatestErrand returns the newest errand about any of names, or nil.
func (c *Cluster) LatestErrand(ctx context.Context, names []string) (*Errand, error) {
	return one(c.Read(ctx), scanErrand, `SELECT key, action, name, data FROM outbox WHERE name = ANY($1) ORDER BY key + 0 DESC LIMIT 1`, names)
}

// OutboxSpan returns the keys of the oldest and the newest errand, or zeros.
func (c *Cluster) OutboxSpan(ctx context.Context) (first, last int64, err error) {
	err = c.Read(ctx).each(func(r row) error { return r.Scan(&first, &last) },
		`SELECT COALESCE(MIN(key), 0), COALESCE(MAX(key), 0) FROM outbox`)
	return first, last, err
}

// DeleteErrands drops errands that are done.
func (c *Cluster) DeleteErrands(ctx context.Context, keys []int64) error {
	return c.exec(ctx, `DELETE FROM outbox WHERE key = ANY($1)`, keys)
}
