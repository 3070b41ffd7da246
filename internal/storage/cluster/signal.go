package cluster

import (
	"context"
	"strconv"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
)

// announceRest bounds how often a busy node wakes the others.
const announceRest = 10 * time.Millisecond

// announce tells every node that logs or feeds have changed. It does so after the commit,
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

// listen connects again whenever it is cut off. It logs the first failure of a
// series, unless an outage, which is logged anyway, explains it.
func (s *Store) listen(ctx context.Context) {
	for told := false; ; {
		before := s.heard.Load()
		err := s.db.Listen(ctx, func() { s.heard.Add(1) })
		if !background.Sleep(ctx, time.Second) {
			return
		}
		if told = told && s.heard.Load() == before; !told && s.db.Err() == nil {
			told = true
			s.log.Warn().Err(err).Msg("could not listen for other nodes' appends; will keep trying")
		}
	}
}

// Stamp implements [storage.Reader].
func (s *Store) Stamp() string { return strconv.FormatUint(s.heard.Load(), 36) }
