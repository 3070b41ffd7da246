package catalog

import (
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/record"
)

// Place is a position among a scope's versions, which are in the order of their
// paths, and within a path the latest first.
type Place struct {
	Path string
	// After is the version of Path that comes just before the place, or nil.
	After *record.File
}

// FirstLive returns the least path that a live file from the place on may have.
func (p Place) FirstLive() string {
	if p.After != nil || p.Path == "" {
		return p.Path + "\x00"
	}
	return p.Path
}

// Versions returns the first live files, kept files and markers from a place on
// whose paths have a prefix. It is one statement, so that a file which moves
// between the two states meanwhile shows once.
func (q Queries) Versions(o Owner, prefix string, from Place, now time.Time, limit int) ([]*File, error) {
	if from.Path < prefix {
		from = Place{Path: prefix}
	}
	firstKept, leftBefore := max(from.Path, "\x00"), int64(math.MaxInt64)
	if from.After != nil && from.After.Kept != nil {
		leftBefore = from.After.Kept.At.UnixMicro()
	}
	return q.scanFiles(o, limit, `SELECT `+fileColumns+` FROM (
		SELECT * FROM (SELECT * FROM files r WHERE r.scope_key = $1 AND r.path >= $2 AND r.path < $3 AND`+hasLivePath+`
			AND (r.expires IS NULL OR r.expires > $4) ORDER BY r.path LIMIT $5) live
		UNION ALL
		SELECT * FROM (SELECT * FROM files r WHERE r.scope_key = $6 AND r.path >= $7 AND r.path < $3 AND`+hasKeptPath+`
			AND (r.path > $7 OR r.left_at < $8) AND (r.purge IS NULL OR r.purge > $4) ORDER BY r.path, r.left_at DESC LIMIT $5) kept
		) r ORDER BY r.path, r.left_at DESC NULLS FIRST LIMIT $5`,
		o.ScopeKey, []byte(from.FirstLive()), []byte(Beyond(prefix)), now.UnixMilli(), limit, o.Trash().ScopeKey, []byte(firstKept), leftBefore)
}

// KeptUnversioned finds the file or marker that a path keeps for good, though it
// came while versioning was not on.
func (q Queries) KeptUnversioned(o Owner, path string) (*File, error) {
	// The column is JSON in one fixed form, where no text can pass for a key.
	return one(q, filesOf(o.Scope), selectFiles+`WHERE r.scope_key = $1 AND r.path = $2 AND`+hasKeptPath+`AND r.purge IS NULL
		AND {instr}(COALESCE(r.attributes, ''), '"`+record.VersionedAttribute+`":"') = 0 ORDER BY r.left_at DESC LIMIT 1`,
		o.Trash().ScopeKey, []byte(path))
}

// Pathless returns the first living files without a path whose ids are from or greater.
func (q Queries) Pathless(o Owner, from uuid.UUID, now time.Time, limit int) ([]*File, error) {
	return q.scanFiles(o, limit, selectFiles+`WHERE r.scope_key = $1 AND r.id >= $2 AND r.path IS NULL
		AND (r.expires IS NULL OR r.expires > $3) ORDER BY r.id LIMIT $4`, o.ScopeKey, from[:], now.UnixMilli(), limit)
}
