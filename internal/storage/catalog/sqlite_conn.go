package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/ncruces/go-sqlite3"
)

// sqliteConn is one goroutine's connection, which parses each statement once. It
// goes without database/sql, which adds over half to the cost of finding a row.
type sqliteConn struct {
	*sqlite3.Conn
	translate  func(string) string
	statements map[string]*sqlite3.Stmt
}

// bind returns a statement that is ready to run, until ctx ends.
func (c *sqliteConn) bind(ctx context.Context, statement string, args []any) (stmt *sqlite3.Stmt, err error) {
	c.SetInterrupt(ctx)
	if stmt = c.statements[statement]; stmt == nil {
		if stmt, _, err = c.PrepareFlags(c.translate(statement), sqlite3.PREPARE_PERSISTENT); err != nil {
			return nil, err
		}
		c.statements[statement] = stmt
	}
	for i := 0; i < len(args) && err == nil; i++ {
		switch v := args[i].(type) {
		case nil:
			err = stmt.BindNull(i + 1)
		case bool:
			err = stmt.BindBool(i+1, v)
		case int:
			err = stmt.BindInt(i+1, v)
		case int64:
			err = stmt.BindInt64(i+1, v)
		case string:
			err = stmt.BindText(i+1, v)
		case []byte:
			err = stmt.BindBlob(i+1, v)
		default:
			err = fmt.Errorf("cannot give SQLite a %T", v)
		}
	}
	return stmt, err
}

// interrupted returns ctx's error in place of SQLite's word for it.
func interrupted(ctx context.Context, err error) error {
	if errors.Is(err, sqlite3.INTERRUPT) {
		return cmp.Or(ctx.Err(), err)
	}
	return err
}

// script runs statements that take no arguments, and keeps none of them.
func (c *sqliteConn) script(ctx context.Context, statements string) error {
	c.SetInterrupt(ctx)
	return interrupted(ctx, c.Exec(statements))
}

func (c *sqliteConn) exec(ctx context.Context, statement string, args []any) error {
	stmt, err := c.bind(ctx, statement, args)
	if err == nil {
		err = cmp.Or(stmt.Exec(), stmt.ClearBindings())
	}
	return interrupted(ctx, err)
}

func (c *sqliteConn) query(ctx context.Context, statement string, args []any, found func(row) bool) error {
	stmt, err := c.bind(ctx, statement, args)
	if err != nil {
		return interrupted(ctx, err)
	}
	for more := true; more && stmt.Step(); {
		more = found(sqliteRow{stmt})
	}
	return interrupted(ctx, cmp.Or(stmt.Err(), stmt.Reset()))
}

func (c *sqliteConn) close() error {
	c.SetInterrupt(context.Background()) // the last to close moves the log into the database
	for _, stmt := range c.statements {
		_ = stmt.Close() // it repeats the error of its last run
	}
	return c.Close()
}

type sqliteRow struct{ *sqlite3.Stmt }

func (r sqliteRow) Scan(targets ...any) error {
	for i, target := range targets {
		switch to := target.(type) {
		case *bool:
			*to = r.ColumnBool(i)
		case *int:
			*to = r.ColumnInt(i)
		case *int64:
			*to = r.ColumnInt64(i)
		case *string:
			*to = r.ColumnText(i)
		case *sql.RawBytes:
			*to = r.ColumnRawBlob(i)
		case *[]byte:
			if *to = nil; r.ColumnType(i) != sqlite3.NULL {
				*to = r.ColumnBlob(i, []byte{})
			}
		case sql.Scanner:
			if err := to.Scan(r.value(i)); err != nil {
				return err
			}
		default:
			return fmt.Errorf("cannot scan into a %T", to)
		}
	}
	return nil
}

func (r sqliteRow) value(column int) any {
	switch r.ColumnType(column) {
	case sqlite3.NULL:
		return nil
	case sqlite3.INTEGER:
		return r.ColumnInt64(column)
	}
	return r.ColumnText(column)
}
