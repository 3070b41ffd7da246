package catalog

import "github.com/cubby/cubby/tenant"

// Usage counts files and documents, each at its own size. Kept files are apart.
type Usage struct{ Bytes, Files, KeptBytes, KeptFiles int64 }

// Tenant is a tenant's row.
type Tenant struct {
	Key int64
	ID  tenant.ID
	Usage
	Erasing bool
	Feed    Feed
}

// Owner is a scope with the keys that rows know it by.
type Owner struct {
	TenantKey, ScopeKey int64
	Scope               tenant.Scope
}

// Scope is a scope's row.
type Scope struct {
	Owner
	Usage
	// Version rises when a checksum comes or goes; lookup.json holds version Indexed.
	Version, Indexed int64
	Erasing          bool
	// Terms is the version of the terms that index the files: 0 if there are none,
	// and negative until every file has them.
	Terms int64
}

const (
	selectTenants = `SELECT key, name, bytes, files, kept_bytes, kept_files, erasing, ` + feedColumns + ` FROM tenants `
	selectScopes  = `SELECT ` + ownerColumns + `, s.bytes, s.files, s.kept_bytes, s.kept_files, s.version, s.indexed, s.erasing, s.terms
		FROM scopes s JOIN tenants t ON t.key = s.tenant_key `
	// ownerColumns and joinOwner add the Owner to a query on a table called r.
	ownerColumns = `t.key, s.key, t.name, s.name`
	joinOwner    = ` JOIN scopes s ON s.key = r.scope_key JOIN tenants t ON t.key = s.tenant_key `
)

func (o *Owner) targets(rest ...any) []any {
	return append([]any{&o.TenantKey, &o.ScopeKey, id{&o.Scope.Tenant}, id{&o.Scope.User}}, rest...)
}

func scanTenant(r row) (*Tenant, error) {
	var t Tenant
	return &t, r.Scan(&t.Key, id{&t.ID}, &t.Bytes, &t.Files, &t.KeptBytes, &t.KeptFiles, &t.Erasing, &t.Feed.Epoch, &t.Feed.Last, &t.Feed.Floor)
}

func scanScope(r row) (*Scope, error) {
	var s Scope
	return &s, r.Scan(s.targets(&s.Bytes, &s.Files, &s.KeptBytes, &s.KeptFiles, &s.Version, &s.Indexed, &s.Erasing, &s.Terms)...)
}

// Tenant finds a tenant.
func (q Queries) Tenant(t tenant.ID) (*Tenant, error) {
	return one(q, scanTenant, selectTenants+`WHERE name = $1`, t.String())
}

// Tenants returns the next tenants by name.
func (q Queries) Tenants(after tenant.ID, limit int) ([]*Tenant, error) {
	return all(q, scanTenant, selectTenants+`WHERE name > $1 ORDER BY name LIMIT $2`, after.String(), limit)
}

// ErasingTenants returns tenants whose erasure has begun.
func (q Queries) ErasingTenants(limit int) ([]*Tenant, error) {
	return all(q, scanTenant, selectTenants+`WHERE erasing LIMIT $1`, limit)
}

// Scope finds a scope.
func (q Queries) Scope(s tenant.Scope) (*Scope, error) {
	return one(q, scanScope, selectScopes+`WHERE t.name = $1 AND s.name = $2`, s.Tenant.String(), s.User.String())
}

// Scopes returns a tenant's next scopes by user.
func (q Queries) Scopes(t, after tenant.ID, limit int) ([]*Scope, error) {
	return all(q, scanScope, selectScopes+`WHERE t.name = $1 AND s.name > $2 ORDER BY s.name LIMIT $3`, t.String(), after.String(), limit)
}

// ErasingScopes returns scopes whose erasure has begun.
func (q Queries) ErasingScopes(limit int) ([]*Scope, error) {
	return all(q, scanScope, selectScopes+`WHERE s.erasing LIMIT $1`, limit)
}

// StaleScopes returns the next scopes, of minFiles to maxFiles files, whose
// lookup.json is behind.
func (q Queries) StaleScopes(afterKey, minFiles, maxFiles int64, limit int) ([]*Scope, error) {
	return all(q, scanScope, selectScopes+`WHERE s.version <> s.indexed AND s.key > $1 AND s.files BETWEEN $2 AND $3
		ORDER BY s.key LIMIT $4`, afterKey, minFiles, maxFiles, limit)
}

// Recount returns a scope's counters and what its rows add up to, both at one moment.
func (q Queries) Recount(s tenant.Scope) (*Recount, error) {
	return one(q, scanRecount, `SELECT s.bytes, s.files, s.kept_bytes, s.kept_files,
		(SELECT COALESCE(SUM(size), 0) FROM files WHERE scope_key = s.key) + (SELECT COALESCE(SUM(size), 0) FROM documents WHERE scope_key = s.key),
		(SELECT COUNT(*) FROM files WHERE scope_key = s.key) + (SELECT COUNT(*) FROM documents WHERE scope_key = s.key),
		(SELECT COALESCE(SUM(size), 0) FROM files WHERE scope_key = -s.key), (SELECT COUNT(*) FROM files WHERE scope_key = -s.key)
		FROM scopes s JOIN tenants t ON t.key = s.tenant_key WHERE t.name = $1 AND s.name = $2`, s.Tenant.String(), s.User.String())
}

// RecountTenant returns a tenant's counters and what its scopes' add up to.
func (q Queries) RecountTenant(t tenant.ID) (*Recount, error) {
	return one(q, scanRecount, `SELECT t.bytes, t.files, t.kept_bytes, t.kept_files,
		COALESCE(SUM(s.bytes), 0), COALESCE(SUM(s.files), 0), COALESCE(SUM(s.kept_bytes), 0), COALESCE(SUM(s.kept_files), 0)
		FROM tenants t LEFT JOIN scopes s ON s.tenant_key = t.key WHERE t.name = $1 GROUP BY t.key`, t.String())
}

// Recount is counters beside the truth.
type Recount struct{ Counted, Actual Usage }

func scanRecount(r row) (*Recount, error) {
	var c Recount
	return &c, r.Scan(&c.Counted.Bytes, &c.Counted.Files, &c.Counted.KeptBytes, &c.Counted.KeptFiles,
		&c.Actual.Bytes, &c.Actual.Files, &c.Actual.KeptBytes, &c.Actual.KeptFiles)
}

func scanUsage(r row) (u Usage, err error) {
	err = r.Scan(&u.Bytes, &u.Files)
	return u, err
}

// AddTenant inserts t and sets its key.
func (tx *Tx) AddTenant(t *Tenant) (err error) {
	t.Key, err = tx.insert(`INSERT INTO tenants (name) VALUES ($1)`, t.ID.String())
	return err
}

// SaveTenant stores t's counters and flag.
func (tx *Tx) SaveTenant(t *Tenant) error {
	return tx.exec(`UPDATE tenants SET bytes = $2, files = $3, erasing = $4, kept_bytes = $5, kept_files = $6,
		event_epoch = $7, event_last = $8, event_floor = $9 WHERE key = $1`,
		t.Key, t.Bytes, t.Files, t.Erasing, t.KeptBytes, t.KeptFiles, t.Feed.Epoch, t.Feed.Last, t.Feed.Floor)
}

// DeleteTenant deletes the row and webhooks of a tenant that has no scopes and no events.
func (tx *Tx) DeleteTenant(t *Tenant) error {
	if err := tx.exec(`DELETE FROM webhooks WHERE tenant_key = $1`, t.Key); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM tenants WHERE key = $1`, t.Key)
}

// AddScope inserts s and sets its key. Any event that has expired may have been of an
// earlier user of that name.
func (tx *Tx) AddScope(s *Scope) (err error) {
	s.ScopeKey, err = tx.insert(`INSERT INTO scopes (tenant_key, name, event_floor)
		VALUES ($1, $2, COALESCE((SELECT event_floor FROM tenants WHERE key = $1), 0))`, s.TenantKey, s.Scope.User.String())
	return err
}

// SaveScope stores s's counters and flag.
func (tx *Tx) SaveScope(s *Scope) error {
	return tx.exec(`UPDATE scopes SET bytes = $2, files = $3, version = $4, indexed = $5, erasing = $6, kept_bytes = $7, kept_files = $8, terms = $9
		WHERE key = $1`,
		s.ScopeKey, s.Bytes, s.Files, s.Version, s.Indexed, s.Erasing, s.KeptBytes, s.KeptFiles, s.Terms)
}

// MarkStale records that a scope's lookup.json must be written again.
func (tx *Tx) MarkStale(scopeKey int64) error {
	return tx.exec(`UPDATE scopes SET version = version + 1 WHERE key = $1`, scopeKey)
}

// DeleteScope deletes the row and receipts of a scope that owns nothing else.
func (tx *Tx) DeleteScope(o Owner) error {
	if err := tx.exec(`DELETE FROM receipts WHERE scope_key = $1`, o.ScopeKey); err != nil {
		return err
	}
	if err := tx.exec(`DELETE FROM terms WHERE scope_key = $1`, o.ScopeKey); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM scopes WHERE key = $1`, o.ScopeKey)
}
