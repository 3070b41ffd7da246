package erase

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/tenant"
)

// zeroed ends the wipe flag once only the catalog's log is left to empty. A new
// erasure replaces the flag.
const zeroed = " zeroed"

// wipeAfter ends an erasure. The wipe needs space and a moment without readers,
// so if it fails now it is finished in the background.
func wipeAfter(ctx context.Context, s *maintain.Store, failure error) error {
	if failure != nil {
		return failure
	}
	if err := wipe(ctx, s); err != nil {
		s.Log.Warn().Err(err).Msg("erased rows stay in the catalog's free space until the next sweep")
	}
	return nil
}

// wipe clears erased bytes from the intents and the catalog's files.
func wipe(ctx context.Context, s *maintain.Store) error {
	if asked, err := s.Catalog.Read(ctx).Note(commit.WipeFlag); asked == nil || err != nil {
		return err
	}
	return s.Exclusively(ctx, "wipe", func(ctx context.Context) error {
		asked, err := s.Catalog.Read(ctx).Note(commit.WipeFlag)
		if asked == nil || err != nil {
			return err
		}
		done := bytes.HasSuffix(asked, []byte(zeroed))
		if !done {
			if err := s.Tree.Flush(ctx); err != nil {
				return err
			}
			if err := s.Catalog.ZeroFreePages(ctx); err != nil {
				return err
			}
		}
		var next []byte
		if err = s.Catalog.EmptyLog(ctx); err != nil && done {
			return err
		} else if err != nil {
			next = append(slices.Clip(asked), zeroed...)
		}
		return cmp.Or(s.Commits.Do(ctx, tenant.ID{}, commit.Frees, func(b *commit.Batch) error {
			if latest, err := b.Note(commit.WipeFlag); !bytes.Equal(latest, asked) || err != nil {
				return err
			}
			return b.SetFlag(commit.WipeFlag, next)
		}), err)
	})
}
