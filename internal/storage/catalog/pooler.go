package catalog

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// poolerRounds makes up for other clients, whose traffic can hide one round's evidence.
const poolerRounds = 8

var errSharedSessions = errors.New("the catalog is behind a pooler that shares sessions, as PgBouncer does in transaction mode. " +
	"Cubby's locks need session mode: set pool_mode = session, or connect to PostgreSQL directly")

// checkSessions refuses a pooler that lends one server session to several clients.
// It sets nothing in a session, since that would stay for the next client.
func (p *postgres) checkSessions(ctx context.Context, config *pgx.ConnConfig) error {
	ctx, cancel := context.WithTimeout(ctx, 2*config.ConnectTimeout)
	defer cancel()
	first, err := pgconn.ConnectConfig(ctx, &config.Config)
	if err != nil {
		return p.classify(err)
	}
	defer first.Close(ctx)
	own, err := backendPID(ctx, first, "")
	if err != nil || own == strconv.FormatUint(uint64(first.PID()), 10) { // a pooler makes its number up
		return p.classify(err)
	}
	second, err := pgconn.ConnectConfig(ctx, &config.Config)
	if err != nil {
		return p.classify(err)
	}
	defer second.Close(ctx)
	// The second client keeps a session busy. If that is the first's, or the first
	// then gets another, they are shared.
	for range poolerRounds {
		other, err := backendPID(ctx, second, "BEGIN; ")
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == "08P01" { // statement mode has no transactions
			return fmt.Errorf("%w (%s)", errSharedSessions, refusal.Message)
		}
		if err != nil {
			return fmt.Errorf("the pooler gives no second session: %w", p.classify(err))
		}
		again := own
		if other != own {
			again, err = backendPID(ctx, first, "")
		}
		if err = errors.Join(err, second.Exec(ctx, "ROLLBACK").Close()); err != nil {
			return p.classify(err)
		}
		if other == own || again != own {
			return errSharedSessions
		}
	}
	return nil
}

func backendPID(ctx context.Context, conn *pgconn.PgConn, before string) (string, error) {
	results, err := conn.Exec(ctx, before+"SELECT pg_backend_pid()").ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}
