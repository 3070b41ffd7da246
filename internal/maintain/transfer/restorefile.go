package transfer

import (
	"cmp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

// consider starts the restore of a file of the backup, if it is wanted.
func (r *restoring) consider(o catalog.Owner, saved *record.File) error {
	now, name := time.Now(), cmp.Or(saved.Path, saved.Name)
	if !strings.HasPrefix(name, r.want.Prefix) || !saved.Living(now) && !saved.InTrash(now) {
		return nil
	}
	f, err := r.asRestored(o, saved, now)
	if f == nil {
		return err
	}
	return r.start(saved.ContentName(), func() (outcome, error) {
		v, err := r.restoreFile(saved, f)
		if err == nil {
			r.note(f.Scope, f.ID.String(), name, f.Size, v)
		}
		return outcome{}, err
	})
}

// asRestored returns a file as it is to come back, or nil. The versions that are kept
// for good are a path's history, and come back as that.
func (r *restoring) asRestored(o catalog.Owner, saved *record.File, now time.Time) (*record.File, error) {
	kept := saved.Kept
	if kept == nil {
		return saved, nil
	}
	revive := r.want.ID != uuid.Nil
	if since := r.want.DeletedSince; !revive && !since.IsZero() && !kept.At.Before(since) {
		superseded, err := r.superseded(o, saved, now)
		if err != nil {
			return nil, err
		}
		revive = !superseded
	}
	switch {
	case revive && kept.Reason != record.DeleteMarker:
		return saved.With(nil), nil
	case kept.Purge.IsZero():
		return saved, nil
	}
	return nil, nil
}

// superseded reports whether the backup has a later version of a kept file's path.
func (r *restoring) superseded(o catalog.Owner, f *record.File, now time.Time) (bool, error) {
	if f.Path == "" {
		return false, nil
	}
	if live, err := r.rows.FileAt(f.Scope, f.Path); err != nil || live != nil && live.Living(now) {
		return true, err
	}
	latest, err := r.rows.KeptFiles(o, catalog.KeptListing{Path: f.Path, Now: now, Limit: 1})
	return len(latest) > 0 && latest[0].ID != f.ID, err
}

// judgeFile is given the store's own file with f's id, or nil.
func judgeFile(q catalog.Queries, own, f *record.File, now time.Time) (verdict, error) {
	switch {
	case mendable(own, f, now):
		return verdict{}, nil
	case own.Living(now), own.InTrash(now) && f.Kept != nil:
		return verdict{present: true}, nil
	case own.InTrash(now):
		f = own
	case f.Kept != nil:
		return verdict{}, nil
	}
	if f.Path == "" {
		return verdict{}, nil
	}
	other, err := q.FileAt(f.Scope, f.Path)
	if other != nil && other.Living(now) {
		return verdict{skipped: "its path now belongs to the file " + other.ID.String()}, nil
	}
	return verdict{}, err
}

// mendable reports whether the store has a file, and lacks its content, which f has. A
// log's bytes are its own, and putting others in their place would destroy them.
func mendable(own, f *record.File, now time.Time) bool {
	return own.Living(now) && own.Damaged && own.Sum == f.Sum && own.Kind != record.Log && f.Kind != record.Log
}

// restoreFile looks before it reads the content, and again in the commit, which decides.
func (r *restoring) restoreFile(saved, f *record.File) (verdict, error) {
	q := r.dst.Catalog.Read(r.ctx)
	row, err := q.AnyFile(f.Scope, f.ID)
	if err != nil {
		return verdict{}, err
	}
	var own *record.File
	if row != nil {
		own = &row.File
	}
	v, err := judgeFile(q, own, f, time.Now())
	if !v.comes() || r.want.DryRun || err != nil {
		return v, err
	}
	if f.Format() > 1 {
		if err := r.dst.Commits.RaiseFormat(r.ctx); err != nil {
			return v, err
		}
	}
	var body *storage.Body
	if !own.InTrash(time.Now()) {
		if body, err = r.fetch(storage.FileRef(saved), saved.Damaged, saved.Size, saved.Sum); err != nil {
			return v, err
		}
		defer r.dst.Intake.Release(body)
	}
	err = r.commit(f.Scope, body, f.Kind, func(b *commit.Batch) (err error) {
		v, err = putBack(b, f, body)
		return err
	})
	return v, err
}

func putBack(b *commit.Batch, f *record.File, body *storage.Body) (verdict, error) {
	e, err := b.Entry(f.Scope, f.ID)
	if err != nil {
		return verdict{}, err
	}
	own := e.File()
	v, err := judgeFile(b.Queries, own, f, b.Now)
	switch {
	case !v.comes() || err != nil:
		return v, err
	case own.InTrash(b.Now): // its copy may be later than the backup's
		return v, place(b, e, own.With(nil), nil)
	case body == nil:
		return verdict{skipped: "it changed during the restore; run that again"}, nil
	case mendable(own, f, b.Now):
		return v, cmp.Or(b.SaveWith(e, own.Sound(), body), b.Repair(e.Account.Tenant, body))
	case own != nil:
		return verdict{skipped: "it has expired in the store; run the restore again once it has gone"}, nil
	}
	return v, place(b, e, f, body)
}

// place gives f an id as a version if its path has a version without one already,
// since there can be only one such.
func place(b *commit.Batch, e *commit.Entry, f *record.File, body *storage.Body) error {
	if f.Path == "" || f.Versioned() {
		return b.Place(e, f, body)
	}
	other, err := b.KeptUnversioned(e.Account.Owner, f.Path)
	if other == nil && err == nil && f.Kept != nil {
		other, err = b.FileAt(f.Scope, f.Path)
	}
	if err != nil {
		return err
	}
	return b.Place(e, f.AsVersioned(other != nil && other.ID != f.ID && !other.Versioned()), body)
}
