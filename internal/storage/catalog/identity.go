package catalog

import (
	"context"
	"errors"
)

// ErrEmpty is for a database that had to hold a catalog already.
var ErrEmpty = errors.New("the database holds no Cubby catalog: check the catalog's URL. To start a cluster or rebuild its catalog, run cubby serve")

// checkExists changes nothing in a database that is not a catalog.
func (c *Cluster) checkExists(ctx context.Context) error {
	exists, err := one(c.Read(ctx), value[bool], `SELECT to_regclass('cluster_migrations') IS NOT NULL`)
	if err == nil && !exists {
		return ErrEmpty
	}
	return err
}

// Home says where the catalog is: in which installation of PostgreSQL, database
// and schema. A copy made by SQL has another home, and a standby the same.
func (c *Cluster) Home(ctx context.Context) (string, error) {
	q, system := c.Read(ctx), `''`
	// Some hosted services keep the installation's number to themselves.
	if allowed, err := one(q, value[bool], `SELECT has_function_privilege('pg_control_system()', 'EXECUTE')`); err != nil {
		return "", err
	} else if allowed {
		system = `(SELECT system_identifier FROM pg_control_system())`
	}
	return one(q, value[string], `SELECT concat_ws('/', `+system+`,
		(SELECT oid FROM pg_database WHERE datname = current_database()), (SELECT oid FROM pg_namespace WHERE nspname = current_schema()))`)
}

// MayHaveOldNodes is [Cluster.OldNodes] for when overlooking one does harm. It also
// counts Cubby's sessions under other roles, whose statements PostgreSQL hides.
func (c *Cluster) MayHaveOldNodes(ctx context.Context) (bool, error) {
	if old, err := c.OldNodes(ctx); old > 0 || err != nil {
		return old > 0, err
	}
	return one(c.Read(ctx), value[bool], `SELECT EXISTS (SELECT 1 FROM pg_stat_activity
		WHERE datname = current_database() AND usename <> current_user AND application_name = current_setting('application_name'))`)
}
