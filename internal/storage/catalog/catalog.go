// Package catalog is the SQL database that orders writes and answers queries:
// SQLite on one machine, PostgreSQL on many. It owns the schema and every
// statement. It makes no decisions and never touches stored files.
package catalog

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/tenant"
)

// Errors that callers act on. They are wrapped with their cause.
var (
	ErrCorrupt     = errors.New("the catalog is corrupt")
	ErrFull        = errors.New("the catalog's disk is full")
	ErrUnavailable = errors.New("PostgreSQL is unavailable")
)

// engine is what differs between SQLite and PostgreSQL. Statements are written
// once, with $1 placeholders and the {tokens} that translate replaces.
type engine interface {
	session
	translate(statement string) string
	// begin starts a transaction that excludes other writers of these tenants.
	begin(ctx context.Context, tenants []tenant.ID) (transaction, error)
	// classify wraps err in one of the package's errors, if one fits.
	classify(err error) error
	columns(q Queries, table string) ([]string, error)
	close() error
}

type session interface {
	exec(ctx context.Context, statement string, args []any) error
	// query calls found with each result, for as long as that returns true.
	query(ctx context.Context, statement string, args []any, found func(row) bool) error
}

// row is a result, which can be scanned until the next one is asked for.
type row interface{ Scan(targets ...any) error }

type transaction interface {
	session
	// insert runs an INSERT and returns the new row's key.
	insert(ctx context.Context, statement string, args []any) (int64, error)
	end(ctx context.Context, commit bool) error
}

// DB is an open catalog.
type DB struct {
	engine engine
	// scans is what a query for many files passes, outside a transaction. So some
	// connections and some cores are always left for other tenants and short queries.
	scans fair.Gate[tenant.ID]
}

// Read returns the queries, each of which sees the latest commit.
func (db *DB) Read(ctx context.Context) Queries {
	return Queries{ctx: ctx, session: db.engine, engine: db.engine, scans: &db.scans}
}

// Begin starts a transaction. Until it ends, nobody else writes for the given
// tenants, in any process. The zero ID stands for what belongs to no tenant.
func (db *DB) Begin(ctx context.Context, tenants ...tenant.ID) (*Tx, error) {
	t, err := db.engine.begin(ctx, tenants)
	if err != nil {
		return nil, db.engine.classify(err)
	}
	return &Tx{Queries: Queries{ctx: ctx, session: t, engine: db.engine}, open: t}, nil
}

// Update runs change in a transaction and commits it.
func (db *DB) Update(ctx context.Context, change func(*Tx) error, tenants ...tenant.ID) error {
	tx, err := db.Begin(ctx, tenants...)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := change(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// Close closes the catalog.
func (db *DB) Close() error { return db.engine.close() }

// Tx is a write transaction. Its queries see its own changes.
type Tx struct {
	Queries
	open      transaction
	hasEvents bool
}

// LocksAll reports whether the transaction excludes every tenant's other writers,
// and not only those of the tenants that it began with.
func (tx *Tx) LocksAll() bool {
	_, one := tx.engine.(*sqlite)
	return one
}

// Commit makes the transaction durable. After an error it may or may not be.
func (tx *Tx) Commit() error {
	t := tx.open
	tx.open = nil
	return tx.engine.classify(t.end(tx.ctx, true))
}

// Rollback abandons the transaction, unless it has ended.
func (tx *Tx) Rollback() {
	if t := tx.open; t != nil {
		tx.open = nil
		_ = t.end(tx.ctx, false) // the database has often rolled back by itself
	}
}

func (tx *Tx) exec(statement string, args ...any) error {
	return tx.engine.classify(tx.session.exec(tx.ctx, statement, args))
}

func (tx *Tx) insert(statement string, args ...any) (int64, error) {
	key, err := tx.open.insert(tx.ctx, statement, args)
	return key, tx.engine.classify(err)
}

// Queries reads the catalog. A query for one row returns nil if there is none.
type Queries struct {
	ctx     context.Context
	session session
	engine  engine
	scans   *fair.Gate[tenant.ID] // nil in a transaction
}

// Ping checks that the catalog answers.
func (q Queries) Ping() error {
	_, err := q.Note("")
	return err
}

// each calls use for every result, and returns its error as it is.
func (q Queries) each(use func(row) error, statement string, args ...any) (failure error) {
	err := q.session.query(q.ctx, statement, args, func(r row) bool {
		failure = use(r)
		return failure == nil
	})
	if failure != nil {
		return failure
	}
	return q.engine.classify(err)
}

func all[T any](q Queries, scan func(row) (T, error), statement string, args ...any) ([]T, error) {
	var results []T
	err := q.each(func(r row) error {
		v, err := scan(r)
		results = append(results, v)
		return err
	}, statement, args...)
	if err != nil {
		return nil, err
	}
	return results, nil
}

// one returns the only result, or the zero value if there is none.
func one[T any](q Queries, scan func(row) (T, error), statement string, args ...any) (T, error) {
	var result T
	err := q.each(func(r row) (err error) {
		result, err = scan(r)
		return err
	}, statement, args...)
	return result, err
}

// value scans a result of one column.
func value[T any](r row) (T, error) {
	var v T
	err := r.Scan(&v)
	return v, err
}

// id scans into a tenant.ID.
type id struct{ to *tenant.ID }

func (i id) Scan(src any) error {
	var s sql.NullString
	if err := s.Scan(src); err != nil {
		return err
	}
	return i.to.UnmarshalText([]byte(s.String))
}

// instant scans milliseconds into a time, and null into the zero time.
type instant struct{ to *time.Time }

func (i instant) Scan(src any) error {
	var ms sql.NullInt64
	err := ms.Scan(src)
	if ms.Valid {
		*i.to = time.UnixMilli(ms.Int64).UTC()
	}
	return err
}

func timeOrNull(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UnixMilli()
}

func textOrNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}

func bytesOrNull(b []byte) any {
	if b == nil {
		return nil
	}
	return b
}

// statements splits a script. Migrations keep semicolons out of their strings.
func statements(script string) []string {
	var code strings.Builder
	for line := range strings.Lines(script) {
		if !strings.HasPrefix(line, "--") {
			code.WriteString(line)
		}
	}
	return strings.FieldsFunc(strings.TrimSpace(code.String()), func(r rune) bool { return r == ';' })
}
