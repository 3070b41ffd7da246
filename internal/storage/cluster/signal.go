package cluster

import (
	"context"
	"strconv"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
)

// announceRest bounds how often a busy node wakes the others.
const announceRest = 10 * time.Millisecond

// announce tells every node that logs have changed. It does so after the commit,
// because PostgreSQL makes transactions that notify commit one at a time. Followers
// also look by themselves, so a lost announcement only delays them.
func (s *Store) announce(ctx context.Context) {
	for background.Sleep(ctx, announceRest) {
		select {
		case <-s.changed:
			_ = s.db.Announce(ctx)
		case <-ctx.Done():
		}
	}
}

func (s *Store) listen(ctx context.Context) error {
	return s.db.Listen(ctx, func() { s.heard.Add(1) })
}

// Stamp implements [storage.Reader].
func (s *Store) Stamp() string { return strconv.FormatUint(s.heard.Load(), 36) }
