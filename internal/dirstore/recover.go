package dirstore

import (
	"context"
	"errors"
	"fmt"

	"github.com/cubby/cubby/internal/catalog"
	"github.com/cubby/cubby/internal/storage"
)

// recover replays the intents, syncs the result and drops them, all within the
// turn: a checkpoint elsewhere cannot know that their files were written again.
// It can be cut off anywhere and run again.
func (t *turn) recover(ctx context.Context) {
	t.behind = t.s.replay(context.WithoutCancel(ctx))
	if t.unclean = t.behind != nil; !t.unclean {
		t.s.unrecovered.Store(nil)
	} else if cause := t.behind; t.s.unrecovered.Swap(&cause) == nil {
		t.s.log.Error().Err(cause).Msg("could not recover; until a retry succeeds, only reads and deletes go on")
	}
}

func (s *Store) replay(ctx context.Context) error {
	backlog, err := s.db.Read(ctx).Backlog()
	if err != nil || backlog.Last == 0 {
		return err
	}
	changes, err := s.pending(ctx, backlog.Last)
	if err != nil {
		return err
	}
	var failure error
	for i := range changes {
		// Past a failure only removals go on: a sidecar must not precede its content.
		c := &changes[i]
		if removal := c.Op == storage.Remove || c.Op == storage.Collect; failure != nil && !removal {
			continue
		}
		if err := s.replayChange(c); failure == nil {
			failure = err
		}
	}
	if failure != nil {
		return failure
	}
	if err := s.sync(changes); err != nil {
		return err
	}
	s.log.Info().Int("changes", len(changes)).Msg("replayed the commits that were not yet synced")
	return s.dropIntents(ctx, backlog.Last, func(tx *catalog.Tx) error {
		for _, c := range changes {
			if c.Op == storage.Indexed { // its bytes are not in the intent
				if err := tx.MarkStale(c.Scope); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (s *Store) replayChange(c *storage.Change) error {
	err := s.apply(c, true)
	if !errors.Is(err, errLost) {
		return err
	}
	s.log.Error().Err(err).Str("name", c.Name).Msg("a commit cannot be replayed; run cubby fsck")
	return s.keepBodies(c)
}

// pending returns the result of the intents up to last.
func (s *Store) pending(ctx context.Context, last int64) ([]storage.Change, error) {
	intents, err := s.db.Read(ctx).Intents(last)
	if err != nil {
		return nil, err
	}
	var history []storage.Change
	for _, intent := range intents {
		changes, err := decodeIntent(intent)
		if err != nil {
			s.noteCorrupt(err)
			return nil, fmt.Errorf("%w: %w", catalog.ErrCorrupt, err)
		}
		history = append(history, changes...)
	}
	return finalChanges(history), nil
}

// dropIntents forgets what is synced, under the writer's lock. Their staged
// files go last, when nothing can ask for them again.
func (s *Store) dropIntents(ctx context.Context, last int64, also func(*catalog.Tx) error) error {
	tx, err := s.db.Begin(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	staged, err := tx.DeleteIntents(last)
	if err == nil && also != nil {
		err = also(tx)
	}
	if err == nil {
		err = s.commit(tx)
	}
	if err != nil {
		return err
	}
	for _, name := range staged {
		s.discard(name)
	}
	return nil
}
