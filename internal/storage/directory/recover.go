package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// recover replays the intents, syncs the result and drops them, all within the
// session: a checkpoint elsewhere cannot know that their files were written again.
// It can be cut off anywhere and run again.
func (t *session) recover(ctx context.Context) {
	s := t.s
	checkpoints, err := s.locks.TryAcquire(checkpointLock)
	t.behind = s.replay(context.WithoutCancel(ctx), err == nil)
	if err == nil {
		// Either no intent is left to distrust, or the writer's lock stays unclean.
		s.unlock(checkpoints)
	}
	if t.unclean = t.behind != nil; !t.unclean {
		s.unrecovered.Store(nil)
		s.stale.Store(nil)
	} else if cause := t.behind; s.unrecovered.Swap(&cause) == nil {
		s.log.Error().Err(cause).Msg("could not recover; until a retry succeeds, only reads and deletes go on")
	}
}

// replay is alone if no checkpoint runs beside it.
func (s *Store) replay(ctx context.Context, alone bool) error {
	backlog, err := s.db.Read(ctx).Backlog()
	if err != nil || backlog.Last == 0 {
		return err
	}
	changes, err := s.pending(ctx, backlog.Last)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(changes, func(c result) bool { return outdatesLeases(&c.Change) }) {
		defer time.Sleep(leaseTime)
	}
	if err := s.replayAll(changes); err != nil {
		return err
	}
	// A file's failed write is reported once, and a checkpoint's sync could be the
	// one that hears of it. A sync of the volume hears of it all the same.
	if err := s.sync(changes, !alone); err != nil {
		return err
	}
	s.log.Info().Int("changes", len(changes)).Msg("replayed the commits that were not yet synced")
	staged, err := s.dropIntents(ctx, backlog.Last, func(tx *catalog.Tx) error {
		for _, c := range changes {
			if c.Op == storage.Indexed { // its bytes are not in the intent
				if err := tx.MarkStale(c.Scope); err != nil {
					return err
				}
			}
		}
		return nil
	})
	s.discardAll(staged)
	return err
}

func (s *Store) replayAll(changes []result) (failure error) {
	var left []*result
	for i := range changes {
		// Past a failure only removals go on: a sidecar must not precede its content.
		c, err := &changes[i], failure
		if err == nil || c.Op == storage.Remove || c.Op == storage.Collect {
			err = s.replayChange(c)
		}
		if err != nil {
			failure, left = cmp.Or(failure, err), append(left, c)
		}
	}
	s.noteStale(left, failure)
	return failure
}

func (s *Store) replayChange(c *result) error {
	err := s.keepForeign(c)
	if err == nil {
		err = s.apply(&c.Change, true)
	}
	if !errors.Is(err, errLost) {
		return err
	}
	s.log.Error().Err(err).Str("name", c.Name).Msg("a commit cannot be replayed; run cubby fsck")
	return s.keepBodies(&c.Change)
}

// pending returns the result of the intents up to last.
func (s *Store) pending(ctx context.Context, last int64) ([]result, error) {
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
	return results(history), nil
}

// dropIntents forgets what is synced, under the writer's lock. It returns their staged
// files, which nothing can ask for again.
func (s *Store) dropIntents(ctx context.Context, last int64, also func(*catalog.Tx) error) ([]string, error) {
	tx, err := s.db.Begin(ctx)
	if err != nil {
		return nil, err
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
		return nil, err
	}
	return staged, nil
}

func (s *Store) discardAll(staged []string) {
	for _, name := range staged {
		s.discard(name)
	}
}
