package catalog

import (
	"context"
	"database/sql"
	"sync"
)

// prepared is a session that parses each statement once.
type prepared struct {
	on interface {
		PrepareContext(ctx context.Context, statement string) (*sql.Stmt, error)
	}
	translate func(string) string
	cache     sync.Map // statement → *sql.Stmt
}

func (p *prepared) prepare(ctx context.Context, statement string) (*sql.Stmt, error) {
	if stmt, ok := p.cache.Load(statement); ok {
		return stmt.(*sql.Stmt), nil
	}
	stmt, err := p.on.PrepareContext(ctx, p.translate(statement))
	if err != nil {
		return nil, err
	}
	first, raced := p.cache.LoadOrStore(statement, stmt)
	if raced {
		stmt.Close()
	}
	return first.(*sql.Stmt), nil
}

func (p *prepared) exec(ctx context.Context, statement string, args []any) (sql.Result, error) {
	stmt, err := p.prepare(ctx, statement)
	if err != nil {
		return nil, err
	}
	return stmt.ExecContext(ctx, args...)
}

func (p *prepared) query(ctx context.Context, statement string, args []any) (*sql.Rows, error) {
	stmt, err := p.prepare(ctx, statement)
	if err != nil {
		return nil, err
	}
	return stmt.QueryContext(ctx, args...)
}

func (p *prepared) close() {
	for _, stmt := range p.cache.Range {
		stmt.(*sql.Stmt).Close()
	}
}
