package catalog

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// Cluster is a catalog in PostgreSQL, with the locks, signals and tables that
// only a cluster has. Each of its own methods commits by itself.
type Cluster struct {
	*DB
	p *postgres
}

func (c *Cluster) exec(ctx context.Context, statement string, args ...any) error {
	return c.p.classify(c.p.exec(ctx, statement, args))
}

// Err returns why PostgreSQL is away, or nil.
func (c *Cluster) Err() error {
	if cause := c.p.monitor.Err(); cause != nil {
		return fmt.Errorf("%w: %s", ErrUnavailable, cause.Error())
	}
	return nil
}

// Exclusive runs work unless some node is running work of that name, and reports
// whether it did. The context of work ends if the lock is lost.
func (c *Cluster) Exclusive(ctx context.Context, name string, work func(context.Context) error) (locked bool, err error) {
	conn, err := c.p.held.Conn(ctx)
	if err != nil {
		return false, c.p.classify(err)
	}
	defer conn.Close()
	key := c.p.lockKey("work", name)
	if err := conn.QueryRowContext(ctx, `SELECT pg_try_advisory_lock($1)`, key).Scan(&locked); err != nil {
		discard(conn)
		return false, c.p.classify(err)
	}
	if !locked {
		return false, nil
	}

	holding, lose := context.WithCancelCause(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		lose(c.p.classify(conn.Raw(func(raw any) error { return keepAlive(holding, raw.(*stdlib.Conn).Conn().PgConn()) })))
	}()
	if err = work(holding); err != nil && holding.Err() != nil {
		err = context.Cause(holding)
	}
	lose(nil)
	<-watched
	if _, failure := conn.ExecContext(context.WithoutCancel(ctx), `SELECT pg_advisory_unlock($1)`, key); failure != nil {
		discard(conn)
	}
	return true, err
}

// keepAlive shows the server that a lock's holder still runs, until ctx or the
// connection ends. Nothing is announced on it: the wait is for its end.
func keepAlive(ctx context.Context, conn *pgconn.PgConn) error {
	for {
		beat, cancel := context.WithTimeout(ctx, idleLimit/6)
		err := conn.WaitForNotification(beat)
		cancel()
		if ctx.Err() != nil || !pgconn.Timeout(err) {
			return err
		}
		// A ping that was cancelled would close the connection.
		if err := conn.Ping(context.WithoutCancel(ctx)); err != nil {
			return err
		}
	}
}

// discard closes a connection that may hold a lock, which the pool would keep.
func discard(conn *sql.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn })
}

func (c *Cluster) channel() string {
	return "cubby_" + strconv.FormatInt(c.p.lockKey("channel", ""), 36)
}

// Announce wakes every node that listens.
func (c *Cluster) Announce(ctx context.Context) error {
	return c.exec(ctx, `SELECT pg_notify($1, '')`, c.channel())
}

// Listen calls heard once it listens and after each Announce, until ctx or its
// connection ends.
func (c *Cluster) Listen(ctx context.Context, heard func()) error {
	conn, err := pgx.ConnectConfig(ctx, c.p.config)
	if err != nil {
		return c.p.classify(err)
	}
	defer conn.Close(ctx)
	for _, err = conn.Exec(ctx, `LISTEN `+c.channel()+` /* format 2 */`); err == nil; _, err = conn.WaitForNotification(ctx) {
		heard()
	}
	return c.p.classify(err)
}

// OldNodes counts the running nodes that know only format 1, by the statement with
// which they listen. PostgreSQL shows that of other sessions of the same role.
func (c *Cluster) OldNodes(ctx context.Context) (int, error) {
	return one(c.Read(ctx), value[int], `SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND query = $1`, `LISTEN `+c.channel())
}

// readFormat1 lets a node that may not add columns read a catalog that lacks them.
func (c *Cluster) readFormat1(ctx context.Context) error {
	q := c.Read(ctx)
	if err := q.Ping(); err != nil {
		return err
	}
	columns, err := c.p.columns(q, "tenants")
	if err == nil && !slices.Contains(columns, "kept_files") {
		c.p.format1 = strings.NewReplacer(addedFileColumns, "NULL, NULL, NULL, NULL, NULL, NULL", "r.public_token = $1 AND r.left_at IS NULL", "r.type = $1 AND FALSE",
			feedColumns, "0, 0, 0", "s.terms", "0", "s.kept_bytes, s.kept_files", "0, 0", "kept_bytes, kept_files", "0, 0")
	}
	return err
}
