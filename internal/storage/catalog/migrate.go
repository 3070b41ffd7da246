package catalog

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"slices"

	"github.com/cubby/cubby/tenant"
)

// A released migration never changes: add the next number.
//
//go:embed migrations/*.sql cluster/*.sql
var migrations embed.FS

// migrate brings the schema up to date. Processes that start together take turns.
func (db *DB) migrate(ctx context.Context) error {
	return db.Update(ctx, func(tx *Tx) error {
		if err := tx.runMigrations("migrations", "migrations"); err != nil {
			return err
		}
		return tx.addDocumentColumns()
	}, tenant.ID{})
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
	if applied > len(scripts) {
		return fmt.Errorf("the catalog has schema %d, and this version of Cubby knows up to %d: upgrade Cubby", applied, len(scripts))
	}
	for i := applied; i < len(scripts); i++ {
		if err := tx.runMigration(table, i+1, scripts[i]); err != nil {
			return fmt.Errorf("%s: %w", scripts[i], err)
		}
	}
	return nil
}

func (tx *Tx) runMigration(table string, number int, name string) error {
	script, err := migrations.ReadFile(name)
	if err != nil {
		return err
	}
	for _, statement := range statements(string(script)) {
		if err := tx.exec(statement); err != nil {
			return err
		}
	}
	return tx.exec(`INSERT INTO `+table+` (number) VALUES ($1)`, number)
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
