package catalog

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"slices"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// A released script never changes.
//
// The scripts in additions only add what format 1's code does not notice, so that
// code can go on running beside this. They run in the order of their names, and each
// alters one table, since a lock on two could deadlock with a running node.
//
//go:embed migrations/*.sql cluster/*.sql additions/*.sql
var migrations embed.FS

// migrate brings the schema up to date. Processes that start together take turns.
func (db *DB) migrate(ctx context.Context) error {
	var missing []string
	err := db.Update(ctx, func(tx *Tx) (err error) {
		if err := tx.runMigrations("migrations", "migrations"); err != nil {
			return err
		}
		if err := tx.addDocumentColumns(); err != nil {
			return err
		}
		if err := tx.exec(`CREATE TABLE IF NOT EXISTS additions (name {text} PRIMARY KEY)`); err != nil {
			return err
		}
		if missing, err = tx.missingAdditions(); err != nil || !tx.LocksAll() {
			return err
		}
		for ; len(missing) > 0 && err == nil; missing = missing[1:] { // one sync does for all
			err = tx.runAddition(missing[0])
		}
		return err
	}, tenant.ID{})
	for ; len(missing) > 0 && err == nil; missing = missing[1:] {
		err = db.Update(ctx, func(tx *Tx) error { return tx.runAddition(missing[0]) }, tenant.ID{})
	}
	return err
}

func (q Queries) missingAdditions() ([]string, error) {
	done, err := all(q, value[string], `SELECT name FROM additions`)
	if err != nil {
		return nil, err
	}
	scripts, err := fs.Glob(migrations, "additions/*.sql")
	return slices.DeleteFunc(scripts, func(name string) bool { return slices.Contains(done, name) }), err
}

func (tx *Tx) runAddition(name string) error {
	if done, err := one(tx.Queries, value[bool], `SELECT TRUE FROM additions WHERE name = $1`, name); done || err != nil {
		return err
	}
	if err := tx.runScript(name); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return tx.exec(`INSERT INTO additions (name) VALUES ($1)`, name)
}

// BarOldVersions makes versions that know only format 1 refuse the catalog at their
// start, or lets them in again. They take the row for a migration that they lack.
func (tx *Tx) BarOldVersions(barred bool) error {
	if barred {
		return tx.exec(`INSERT INTO migrations (number) VALUES ($1) ON CONFLICT DO NOTHING`, record.Format)
	}
	return tx.exec(`DELETE FROM migrations WHERE number = $1`, record.Format)
}

// runMigrations runs those of a folder's scripts that table does not list.
func (tx *Tx) runMigrations(folder, table string) error {
	scripts, err := fs.Glob(migrations, folder+"/*.sql")
	if err != nil {
		return err
	}
	if err := tx.exec(`CREATE TABLE IF NOT EXISTS ` + table + ` (number BIGINT PRIMARY KEY)`); err != nil {
		return err
	}
	applied, err := one(tx.Queries, value[int], `SELECT COALESCE(MAX(number), 0) FROM `+table)
	if err != nil {
		return err
	}
	known := len(scripts)
	if table == "migrations" {
		known = record.Format // see BarOldVersions
	}
	if applied > known {
		return fmt.Errorf("the catalog has schema %d, and this version of Cubby knows up to %d: upgrade Cubby", applied, known)
	}
	for i := applied; i < len(scripts); i++ {
		if err := tx.runMigration(table, i+1, scripts[i]); err != nil {
			return fmt.Errorf("%s: %w", scripts[i], err)
		}
	}
	return nil
}

func (tx *Tx) runMigration(table string, number int, name string) error {
	if err := tx.runScript(name); err != nil {
		return err
	}
	return tx.exec(`INSERT INTO `+table+` (number) VALUES ($1)`, number)
}

func (tx *Tx) runScript(name string) error {
	script, err := migrations.ReadFile(name)
	if err != nil {
		return err
	}
	for _, statement := range statements(string(script)) {
		if err := tx.exec(statement); err != nil {
			return err
		}
	}
	return nil
}

// addDocumentColumns completes a documents table from before originals were
// kept. Its rows stay, as documents without a stored file.
func (tx *Tx) addDocumentColumns() error {
	have, err := tx.engine.columns(tx.Queries, "documents")
	if err != nil {
		return err
	}
	for _, column := range []string{"original_filename", "stored_path"} {
		if !slices.Contains(have, column) {
			if err := tx.exec(`ALTER TABLE documents ADD COLUMN ` + column + ` {text}`); err != nil {
				return err
			}
		}
	}
	return nil
}
