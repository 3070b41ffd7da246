package bucket

import (
	"context"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// retention is what becomes of a scope's files when they are deleted or replaced.
type retention struct {
	now time.Time
	// keep is how long they stay in the trash.
	keep time.Duration
	// versioned keeps those that have a path for good.
	versioned bool
}

// retentionOf reads whether the scope is versioned only if a path is concerned.
func retentionOf(b *commit.Batch, a *commit.Account, settings *tenant.Settings, forPath bool) (retention, error) {
	r := retention{now: b.Now, keep: time.Duration(settings.KeepDeletedSeconds) * time.Second}
	if !forPath {
		return r, nil
	}
	user, err := userRecord(b.Queries, a.Owner.Scope)
	r.versioned = user != nil && Versioning(user.Versioning) == VersioningOn
	return r, err
}

func (r retention) keeps(f *record.File) bool {
	return !f.Expired(r.now) && (r.keep > 0 || r.versioned && f.Path != "")
}

// retire takes a live file out of sight: to the trash, or for good.
func (r retention) retire(b *commit.Batch, e *commit.Entry, reason string) error {
	switch f := e.File(); {
	case !r.keeps(f):
		return b.Save(e, nil)
	case r.versioned && f.Path != "":
		return b.Keep(e, reason, time.Time{})
	}
	return b.Keep(e, reason, r.now.Add(r.keep))
}

// vacate frees the path of a row. With leave, the file lives on without it.
func (r retention) vacate(b *commit.Batch, row *catalog.File, leave bool) error {
	e, err := b.EntryOf(row)
	if err != nil {
		return err
	}
	if leave {
		return b.Save(e, e.File().At(""))
	}
	return r.retire(b, e, record.Replaced)
}

// remove deletes a live file. Where versions are kept, a marker says so.
func remove(b *commit.Batch, e *commit.Entry, settings *tenant.Settings) error {
	path := e.File().Path
	r, err := retentionOf(b, e.Account, settings, path != "")
	if err == nil {
		err = r.retire(b, e, record.Deleted)
	}
	if err == nil && r.versioned {
		_, err = b.AddMarker(e.Account, path, nil)
	}
	return err
}

// settingsToRemove is where a write that may delete files begins. It also returns the
// write's effect: a delete that keeps nothing must go on when all else is refused.
func (s *Store) settingsToRemove(ctx context.Context, scope tenant.Scope) (*tenant.Settings, commit.Effect, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil || settings.KeepDeletedSeconds == 0 {
		return &settings, commit.Frees, err
	}
	return &settings, commit.Changes, s.commits.RaiseFormat(ctx)
}
