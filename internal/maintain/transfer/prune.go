package transfer

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain/erase"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
)

func (c *copying) pruneTenant(t *catalog.Tenant) error {
	src, dst := c.src.Catalog.Read(c.ctx), c.dst.Catalog.Read(c.ctx)
	if row, err := src.Tenant(t.ID); err != nil {
		return err
	} else if row == nil {
		c.count(outcome{Removed: t.Files})
		return erase.Tenant(c.ctx, c.dst, t.ID)
	}
	err := walk.Each(walk.Scopes(dst, t.ID), func(scope *catalog.Scope) error {
		if erased, err := c.erased(scope); err != nil {
			return err
		} else if erased {
			c.count(outcome{Removed: scope.Files})
			return erase.User(c.ctx, c.dst, scope.Scope)
		}
		return c.pruneScope(scope.Owner)
	})
	return cmp.Or(err, c.drain())
}

func (c *copying) pruneScope(o catalog.Owner) error {
	src, dst := c.src.Catalog.Read(c.ctx), c.dst.Catalog.Read(c.ctx)
	now := time.Now()
	err := walk.Each(walk.AllFiles(dst, o), func(f *catalog.File) error {
		if f.Kept != nil && !f.Kept.Purge.IsZero() && c.opts.KeepDeleted > 0 { // it goes in its time
			return nil
		}
		if row, err := src.AnyFile(f.Scope, f.ID); row != nil || err != nil {
			return err
		}
		return c.start(f.ContentName(), func() (outcome, error) { return c.pruneFile(&f.File, now) })
	})
	if err != nil {
		return err
	}
	return walk.Each(walk.Documents(dst, o.Scope), func(d *record.Document) error {
		if row, err := src.Document(o.Scope, d.ID); row != nil || err != nil {
			return err
		}
		return c.start(d.SidecarName(), func() (outcome, error) {
			return outcome{Removed: 1}, c.dst.Commits.Do(c.ctx, d.Tenant, commit.Frees, func(b *commit.Batch) error {
				old, err := b.Document(o.Scope, d.ID)
				if old == nil || err != nil {
					return err
				}
				return b.SaveDocument(old, nil, nil)
			})
		})
	})
}

func (c *copying) pruneFile(f *record.File, now time.Time) (outcome, error) {
	if c.opts.KeepDeleted == 0 || f.Expired(now) {
		return outcome{Removed: 1}, c.changeFile(f, commit.Frees, func(b *commit.Batch, e *commit.Entry) error { return b.Save(e, nil) })
	}
	reason := record.Deleted
	successor, err := c.src.Catalog.Read(c.ctx).FileAt(f.Scope, f.Path)
	if successor != nil {
		reason = record.Replaced
	}
	if err := cmp.Or(err, c.dst.Commits.RaiseFormat(c.ctx)); err != nil {
		return outcome{}, err
	}
	purge := record.Time(now.Add(c.opts.KeepDeleted))
	return outcome{Removed: 1}, c.changeFile(f, commit.Changes, func(b *commit.Batch, e *commit.Entry) error {
		switch f := e.File(); {
		case f == nil:
			return nil
		case f.Kept != nil:
			return b.Place(e, f.With(&record.Kept{At: f.Kept.At, Reason: f.Kept.Reason, Purge: purge}), nil)
		}
		return b.Keep(e, reason, purge)
	})
}

// A user who was erased may have stored more before the next copy, and then looks like
// one who has deleted everything. What tells them apart is the key of their row at the
// source, which the copy remembers in a receipt.

func sourceReceipt(row *catalog.Scope) catalog.Receipt {
	return catalog.Receipt{
		Name: sha256.Sum256([]byte("source")), Answer: binary.BigEndian.AppendUint64(nil, uint64(row.ScopeKey)),
		Expires: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC),
	}
}

// erased reports whether a scope of the destination has been erased at the source.
func (c *copying) erased(copied *catalog.Scope) (bool, error) {
	src, dst := c.src.Catalog.Read(c.ctx), c.dst.Catalog.Read(c.ctx)
	row, err := src.Scope(copied.Scope)
	if row == nil || row.Erasing || err != nil {
		return true, err
	}
	want := sourceReceipt(row)
	known, err := dst.Receipt(copied.Owner, want.Name, time.Now())
	if known == nil || bytes.Equal(known, want.Answer) || err != nil {
		return false, err
	}
	// A rebuilt catalog has new keys too, but no file outlives an erasure.
	for f, err := range walk.AllFiles(dst, copied.Owner) {
		if err == nil {
			f, err = src.AnyFile(f.Scope, f.ID)
		}
		if f != nil || err != nil {
			return false, err
		}
	}
	return true, nil
}

// noteSources remembers the keys of the source's scopes.
func (c *copying) noteSources() error {
	src, dst := c.src.Catalog.Read(c.ctx), c.dst.Catalog.Read(c.ctx)
	var writes []*commit.Write
	err := walk.Each(walk.Tenants(dst), func(t *catalog.Tenant) error {
		return walk.Each(walk.Scopes(dst, t.ID), func(copied *catalog.Scope) error {
			row, err := src.Scope(copied.Scope)
			if row == nil {
				return err
			}
			want := sourceReceipt(row)
			if known, err := dst.Receipt(copied.Owner, want.Name, time.Now()); bytes.Equal(known, want.Answer) || err != nil {
				return err
			}
			writes = append(writes, &commit.Write{Tenant: t.ID, Effect: commit.Changes, Run: func(b *commit.Batch) error {
				return b.AddScopeReceipt(copied.Owner, want)
			}})
			if len(writes) == commit.MaxWrites {
				writes, err = nil, c.dst.Commits.Submit(c.ctx, writes...)
			}
			return err
		})
	})
	return cmp.Or(err, c.dst.Commits.Submit(c.ctx, writes...))
}
