package catalog

import (
	"context"
	"time"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Claim keeps a blob from collection for a while, and returns the claim's key.
func (c *Cluster) Claim(ctx context.Context, blob string, lasts time.Duration) (int64, error) {
	return one(c.Read(ctx), value[int64], `INSERT INTO claims (blob, released, due) VALUES ($1, FALSE, now() + $2) RETURNING key`, blob, lasts)
}

// ReleaseClaim makes a claim due, if it is still there.
func (c *Cluster) ReleaseClaim(ctx context.Context, key int64) error {
	return c.exec(ctx, `UPDATE claims SET released = TRUE, due = now() WHERE key = $1`, key)
}

// RedeemClaims deletes claims, and returns how many of them were still there.
func (tx *Tx) RedeemClaims(keys []int64) (int, error) {
	if len(keys) == 0 {
		return 0, nil
	}
	return one(tx.Queries, value[int], `WITH redeemed AS (DELETE FROM claims WHERE key = ANY($1) RETURNING 1) SELECT COUNT(*) FROM redeemed`, keys)
}

const releaseBlobs = `INSERT INTO claims (blob, released, due) SELECT blob, TRUE, now() + $2 FROM unnest($1::TEXT[]) AS blob`

// ReleaseBlobs asks for blobs to be collected after a while, if nothing needs them then.
func (tx *Tx) ReleaseBlobs(blobs []string, after time.Duration) error {
	if len(blobs) == 0 {
		return nil
	}
	return tx.exec(releaseBlobs, blobs, after)
}

// ReleaseBlobsNow asks for blobs to be collected, if nothing needs them.
func (c *Cluster) ReleaseBlobsNow(ctx context.Context, blobs []string) error {
	return c.exec(ctx, releaseBlobs, blobs, time.Duration(0))
}

// HurryClaims makes the released claims on the blobs below a folder due.
func (c *Cluster) HurryClaims(ctx context.Context, folder string) error {
	return c.exec(ctx, `UPDATE claims SET due = now() WHERE released AND blob >= $1 || '/' AND blob < $1 || '0'`, folder)
}

// BlobInFlux reports whether a cluster's blob is on its way in or out.
func (q Queries) BlobInFlux(blob string) (bool, error) {
	return one(q, value[bool], `SELECT EXISTS (SELECT 1 FROM claims WHERE blob = $1) OR EXISTS (SELECT 1 FROM condemned WHERE blob = $1)`, blob)
}

// BlobState is what the catalog knows of a blob.
type BlobState struct {
	Claimed, Condemned bool
	// Used is set if a file or document needs the blob, and Damaged if one of them
	// was found not to match it.
	Used, Damaged bool
}

// BlobState looks at a blob, of a tenant and a content, at one instant.
func (c *Cluster) BlobState(ctx context.Context, blob string, t tenant.ID, sum record.Sum) (BlobState, error) {
	return one(c.Read(ctx), func(r row) (s BlobState, err error) {
		err = r.Scan(&s.Claimed, &s.Condemned, &s.Used, &s.Damaged)
		return s, err
	}, `WITH t AS (SELECT key FROM tenants WHERE name = $2)
		SELECT EXISTS (SELECT 1 FROM claims WHERE blob = $1), EXISTS (SELECT 1 FROM condemned WHERE blob = $1),
			COUNT(*) > 0, COALESCE(bool_or(damaged), FALSE)
		FROM (
			SELECT (SELECT damaged FROM files WHERE key = file_key) FROM file_blobs WHERE tenant_key = (SELECT key FROM t) AND sha256 = $3
			UNION ALL SELECT damaged FROM files WHERE kind <> 0 AND kind <> 2 AND tenant_key = (SELECT key FROM t) AND sha256 = $3
			UNION ALL SELECT damaged FROM documents WHERE tenant_key = (SELECT key FROM t) AND content_hash = $4 AND stored_path IS NOT NULL
			LIMIT 100
		) AS holders`, blob, t.String(), sum[:], sum.String())
}

// LongTenants returns the tenants whose ids have at least the given length in bytes.
func (c *Cluster) LongTenants(ctx context.Context, length int) ([]*Tenant, error) {
	return all(c.Read(ctx), scanTenant, selectTenants+`WHERE octet_length(name) >= $1`, length)
}

// Condemned is a blob that no upload stores until it is pardoned.
type Condemned struct {
	Key  int64
	Blob string
}

// Condemn turns some claims that are due into condemned blobs. An upload whose
// claim it takes can no longer commit.
func (c *Cluster) Condemn(ctx context.Context, limit int) ([]Condemned, error) {
	return all(c.Read(ctx), func(r row) (b Condemned, err error) {
		err = r.Scan(&b.Key, &b.Blob)
		return b, err
	}, `WITH due AS (
			DELETE FROM claims WHERE key IN (SELECT key FROM claims c WHERE due <= now()
				AND NOT EXISTS (SELECT 1 FROM condemned WHERE blob = c.blob) ORDER BY due LIMIT $1 FOR UPDATE SKIP LOCKED) RETURNING blob
		) INSERT INTO condemned (blob, since) SELECT DISTINCT blob, now() FROM due RETURNING key, blob`, limit)
}

// Pardon ends condemnations, once no DELETE can be on its way.
func (c *Cluster) Pardon(ctx context.Context, keys []int64) error {
	return c.exec(ctx, `DELETE FROM condemned WHERE key = ANY($1)`, keys)
}

// RetryCondemned turns condemnations of some age back into claims that are due.
func (c *Cluster) RetryCondemned(ctx context.Context, age time.Duration) error {
	return c.exec(ctx, `WITH old AS (DELETE FROM condemned WHERE since < now() - $1::INTERVAL RETURNING blob)
		INSERT INTO claims (blob, released, due) SELECT blob, TRUE, now() FROM old`, age)
}

// AnyCondemned reports whether some blob is condemned.
func (c *Cluster) AnyCondemned(ctx context.Context) (bool, error) {
	return one(c.Read(ctx), value[bool], `SELECT EXISTS (SELECT 1 FROM condemned)`)
}

// AnythingDue reports whether there are blobs to collect or logs to reap.
func (c *Cluster) AnythingDue(ctx context.Context) (bool, error) {
	return one(c.Read(ctx), value[bool], `SELECT EXISTS (SELECT 1 FROM claims WHERE due <= now())
		OR EXISTS (SELECT 1 FROM dead_logs WHERE due <= now()) OR EXISTS (SELECT 1 FROM condemned)`)
}
