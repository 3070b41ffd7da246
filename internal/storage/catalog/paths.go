package catalog

import (
	"time"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// No path, being UTF-8, holds this byte. So a prefix followed by it comes after
// every path that has the prefix.
const pastPaths = "\xff"

// Beyond returns the least text that follows every path with a prefix.
func Beyond(prefix string) string { return prefix + pastPaths }

// The conditions of the partial indexes, which a query must repeat to use them.
const (
	hasLivePath = ` r.path IS NOT NULL AND r.left_at IS NULL `
	hasKeptPath = ` r.path IS NOT NULL AND r.left_at IS NOT NULL `
)

// FileAt finds the live file that has a path, expired or not.
func (q Queries) FileAt(scope tenant.Scope, path string) (*File, error) {
	return one(q, filesOf(scope), `SELECT `+fileColumns+` FROM tenants t CROSS JOIN scopes s CROSS JOIN files r
		WHERE t.name = $1 AND s.tenant_key = t.key AND s.name = $2 AND r.scope_key = s.key AND r.path = $3 AND`+hasLivePath,
		scope.Tenant.String(), scope.User.String(), []byte(path))
}

// Paths returns the first living files from a place on whose paths have a
// prefix, in byte order.
func (q Queries) Paths(o Owner, prefix string, from Place, now time.Time, limit int) ([]*File, error) {
	return q.scanFiles(o, limit, selectFiles+`WHERE r.scope_key = $1 AND r.path >= $2 AND r.path < $3 AND`+hasLivePath+
		`AND (r.expires IS NULL OR r.expires > $4) ORDER BY r.path LIMIT $5`,
		o.ScopeKey, []byte(max(prefix, from.FirstLive())), []byte(Beyond(prefix)), now.UnixMilli(), limit)
}

// Trash returns the owner of a scope's kept files, for the queries that list files.
func (o Owner) Trash() Owner {
	o.ScopeKey = -o.ScopeKey
	return o
}

// KeptListing selects a scope's kept files.
type KeptListing struct {
	// Path is the one that they had. Prefix is how that started, or how the name of
	// a file without a path did.
	Path, Prefix string
	// After is the last file of the previous page. Only its key and Kept.At count.
	After *File
	// Markers includes delete markers.
	Markers bool
	// Now leaves out the files that are due to be purged by then.
	Now   time.Time
	Limit int
}

// KeptFiles returns one page, of which the file that left last comes first.
func (q Queries) KeptFiles(o Owner, l KeptListing) ([]*File, error) {
	var c clauses
	c.add(selectFiles+`WHERE r.scope_key = ? AND r.left_at IS NOT NULL AND (r.purge IS NULL OR r.purge > ?)`, o.Trash().ScopeKey, l.Now.UnixMilli())
	if l.Path != "" {
		c.add(` AND r.path = ? AND`+hasKeptPath, []byte(l.Path))
	}
	if l.Prefix != "" {
		c.add(` AND COALESCE(r.path, r.name) >= ? AND COALESCE(r.path, r.name) < ?`, []byte(l.Prefix), []byte(Beyond(l.Prefix)))
	}
	if !l.Markers {
		c.add(` AND r.reason <> ?`, record.DeleteMarker)
	}
	if l.After != nil {
		at := l.After.Kept.At.UnixMicro()
		c.add(` AND r.left_at <= ? AND (r.left_at < ? OR r.key < ?)`, at, at, l.After.Key)
	}
	c.add(` ORDER BY r.left_at DESC, r.key DESC LIMIT ?`, l.Limit)
	return q.scanFiles(o, l.Limit, c.text.String(), c.args...)
}

// LastLeft returns when the latest of a scope's kept files left, in microseconds, or 0.
func (q Queries) LastLeft(o Owner) (int64, error) {
	return one(q, value[int64], `SELECT left_at FROM files WHERE scope_key = $1 AND left_at IS NOT NULL ORDER BY left_at DESC LIMIT 1`, o.Trash().ScopeKey)
}

// FilesToPurge returns kept files whose time is up.
func (q Queries) FilesToPurge(now time.Time, limit int) ([]*File, error) {
	return all(q, scanOwnedFile, selectOwnedFiles+`WHERE r.purge <= $1 ORDER BY r.purge LIMIT $2`, now.UnixMilli(), limit)
}
