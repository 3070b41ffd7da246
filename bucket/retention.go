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
	// versioned keeps those that have a path for good. paused keeps those that came
	// to it while versioning was on.
	versioned, paused bool
}

// retentionOf reads whether the scope is versioned only if a path is concerned.
func retentionOf(b *commit.Batch, a *commit.Account, settings *tenant.Settings, forPath bool) (retention, error) {
	r := retention{now: b.Now, keep: time.Duration(settings.KeepDeletedSeconds) * time.Second}
	if !forPath {
		return r, nil
	}
	user, err := userRecord(b.Queries, a.Owner.Scope)
	if user != nil {
		r.versioned, r.paused = Versioning(user.Versioning) == VersioningOn, Versioning(user.Versioning) == VersioningPaused
	}
	return r, err
}

func (r retention) keeps(f *record.File) bool {
	return !f.Expired(r.now) && (r.keep > 0 || r.keepsForGood(f))
}

func (r retention) keepsForGood(f *record.File) bool {
	return f.Path != "" && (r.versioned || r.paused && f.Versioned())
}

// welcome returns f as it is to be stored, when it comes to its path. While
// versioning is paused, f takes the place of the version that has no id.
func (r retention) welcome(b *commit.Batch, a *commit.Account, f *record.File) (*record.File, error) {
	if !r.paused {
		return f.AsVersioned(r.versioned), nil
	}
	return f.AsVersioned(false), r.dropUnversioned(b, a, f.Path)
}

func (r retention) dropUnversioned(b *commit.Batch, a *commit.Account, path string) error {
	row, err := b.KeptUnversioned(a.Owner, path)
	if row == nil || err != nil {
		return err
	}
	if r.keep == 0 || row.Kept.Reason == record.DeleteMarker {
		return b.Delete(row)
	}
	e, err := b.EntryOf(row)
	if err != nil {
		return err
	}
	return b.Save(e, e.File().With(&record.Kept{At: row.Kept.At, Reason: row.Kept.Reason, Purge: record.Time(r.now.Add(r.keep))}))
}

// retire takes a live file out of sight: to the trash, or for good.
func (r retention) retire(b *commit.Batch, e *commit.Entry, reason string) error {
	switch f := e.File(); {
	case !r.keeps(f):
		return b.Save(e, nil)
	case r.keepsForGood(f):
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
	_, err := removeAt(b, e.Account, e.File().Path, e, settings)
	return err
}

// removeAt is remove for a path whose entry may be nil. It returns the marker, if it leaves one.
func removeAt(b *commit.Batch, a *commit.Account, path string, e *commit.Entry, settings *tenant.Settings) (*commit.Entry, error) {
	r, err := retentionOf(b, a, settings, path != "")
	if err == nil && e != nil {
		err = r.retire(b, e, record.Deleted)
	}
	if err != nil || !r.versioned && !r.paused {
		return nil, err
	}
	marker, err := r.welcome(b, a, &record.File{Path: path})
	if err != nil {
		return nil, err
	}
	return b.AddMarker(a, path, marker.Attributes)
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
