package catalog

import (
	"context"
	"time"
)

// Segment is a run of a cluster's log. Its bytes are in the S3 object Object or,
// if that is empty, in the row.
type Segment struct {
	Key         int64
	Log         string
	Start, Size int64
	Data        []byte
	Object      string
	// Settled is set once Object is the segment's lasting place.
	Settled bool
}

// End is the offset that follows the segment.
func (s *Segment) End() int64 { return s.Start + s.Size }

const (
	selectSegments = `SELECT key, log, start, size, data, COALESCE(object, ''), settled FROM segments `
	selectOutlines = `SELECT key, log, start, size, NULL::BYTEA, COALESCE(object, ''), settled FROM segments `
)

func scanSegment(r row) (*Segment, error) {
	var s Segment
	return &s, r.Scan(&s.Key, &s.Log, &s.Start, &s.Size, &s.Data, &s.Object, &s.Settled)
}

// AddSegments inserts segments.
func (tx *Tx) AddSegments(segments []Segment) error {
	if len(segments) == 0 {
		return nil
	}
	var c struct {
		logs, objects []string
		starts, sizes []int64
		data          [][]byte
		settled       []bool
	}
	for _, s := range segments {
		c.logs, c.starts, c.sizes = append(c.logs, s.Log), append(c.starts, s.Start), append(c.sizes, s.Size)
		c.data, c.objects, c.settled = append(c.data, s.Data), append(c.objects, s.Object), append(c.settled, s.Settled)
	}
	return tx.exec(`INSERT INTO segments (log, start, size, data, object, settled) SELECT log, start, size, data, NULLIF(object, ''), settled
		FROM unnest($1::TEXT[], $2::BIGINT[], $3::BIGINT[], $4::BYTEA[], $5::TEXT[], $6::BOOLEAN[]) AS s (log, start, size, data, object, settled)`,
		c.logs, c.starts, c.sizes, c.data, c.objects, c.settled)
}

// RestartLog forgets what a log held, even if it was deleted, so that it can
// begin anew. Outbox entries remove the objects.
func (tx *Tx) RestartLog(log string) error {
	// A statement of its own, which waits for a ReapLogs that has the row.
	if err := tx.exec(`DELETE FROM dead_logs WHERE log = $1`, log); err != nil {
		return err
	}
	return tx.exec(`WITH old AS (DELETE FROM segments WHERE log = $1 RETURNING object)
		INSERT INTO outbox (action, name) SELECT 2, object FROM old WHERE object IS NOT NULL`, log)
}

// BuryLogs has those of names that are logs reaped after a while.
func (tx *Tx) BuryLogs(names []string, after time.Duration) error {
	if len(names) == 0 {
		return nil
	}
	return tx.exec(`INSERT INTO dead_logs (log, due) SELECT name, now() + $2 FROM unnest($1::TEXT[]) AS name
		WHERE EXISTS (SELECT 1 FROM segments WHERE log = name) ON CONFLICT DO NOTHING`, names, after)
}

// ReapLogs forgets the segments of some buried logs: those that are due, and any
// below folder if that is not empty. Outbox entries delete their staged objects, and
// their names with suffix added. It returns how many logs it reaped.
func (c *Cluster) ReapLogs(ctx context.Context, folder, suffix string) (int, error) {
	return one(c.Read(ctx), value[int], `WITH dead AS (
			DELETE FROM dead_logs WHERE log IN (SELECT log FROM dead_logs
				WHERE due <= now() OR log >= $1 || '/' AND log < $1 || '0' LIMIT 256 FOR UPDATE SKIP LOCKED) RETURNING log
		), old AS (
			DELETE FROM segments WHERE log IN (SELECT log FROM dead) RETURNING object, settled
		), entries AS (
			INSERT INTO outbox (action, name) SELECT 2, log || $2 FROM dead
			UNION ALL SELECT 2, object FROM old WHERE object IS NOT NULL AND NOT settled
		) SELECT COUNT(*) FROM dead`, folder, suffix)
}

// SegmentsAt returns, with their data, the last of a log's segments to start at or
// before offset, and those that start from there up to end.
func (c *Cluster) SegmentsAt(ctx context.Context, log string, offset, end int64) ([]*Segment, error) {
	return all(c.Read(ctx), scanSegment, selectSegments+`WHERE log = $1 AND start < $3
		AND start >= COALESCE((SELECT MAX(start) FROM segments WHERE log = $1 AND start <= $2), 0) ORDER BY start LIMIT 4096`, log, offset, end)
}

// LogSize returns where a log's last segment ends, or 0.
func (c *Cluster) LogSize(ctx context.Context, log string) (int64, error) {
	return one(c.Read(ctx), value[int64], `SELECT start + size FROM segments WHERE log = $1 ORDER BY start DESC LIMIT 1`, log)
}

// LastSettled returns a log's last settled segments, the last one first.
func (c *Cluster) LastSettled(ctx context.Context, log string, limit int) ([]*Segment, error) {
	return all(c.Read(ctx), scanSegment, selectOutlines+`WHERE log = $1 AND settled ORDER BY start DESC LIMIT $2`, log, limit)
}

// UnsettledLogs returns those of names that are logs with segments to settle.
func (c *Cluster) UnsettledLogs(ctx context.Context, names []string) ([]string, error) {
	return all(c.Read(ctx), value[string], `SELECT name FROM unnest($1::TEXT[]) AS name
		WHERE EXISTS (SELECT 1 FROM segments WHERE log = name AND NOT settled)`, names)
}

// UnsettledSegments returns, without their data, a log's segments up to end that
// are not settled.
func (c *Cluster) UnsettledSegments(ctx context.Context, log string, end int64) ([]*Segment, error) {
	return all(c.Read(ctx), scanSegment, selectOutlines+`WHERE log = $1 AND NOT settled AND start + size <= $2 ORDER BY start`, log, end)
}

// ObjectInUse reports whether a segment has its bytes in an object.
func (c *Cluster) ObjectInUse(ctx context.Context, object string) (bool, error) {
	return one(c.Read(ctx), value[bool], `SELECT EXISTS (SELECT 1 FROM segments WHERE object = $1)`, object)
}

// JoinSegments replaces adjacent segments by a settled one in object, unless they
// have changed. Outbox entries delete whichever objects that leaves unused.
func (c *Cluster) JoinSegments(ctx context.Context, run []*Segment, object string) error {
	keys := make([]int64, len(run))
	for i, s := range run {
		keys[i] = s.Key
	}
	// The first row stays, so that a RestartLog that waits for it finds it.
	return c.exec(ctx, `WITH locked AS (
			SELECT key, size, object FROM segments WHERE key = ANY($1) FOR UPDATE SKIP LOCKED
		), verdict AS (
			SELECT COUNT(*) = cardinality($1) AND SUM(size) = $3::BIGINT AS whole FROM locked
		), first AS (
			UPDATE segments SET size = $3, object = $4, data = NULL, settled = TRUE WHERE key = $2 AND (SELECT whole FROM verdict)
		), rest AS (
			DELETE FROM segments WHERE key = ANY($1) AND key <> $2 AND (SELECT whole FROM verdict)
		) INSERT INTO outbox (action, name) SELECT 2, object FROM locked, verdict WHERE whole AND object <> $4
		UNION ALL SELECT 2, $4 FROM verdict WHERE NOT whole`, keys, keys[0], run[len(run)-1].End()-run[0].Start, object)
}
