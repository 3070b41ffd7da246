package transfer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/commit/reader"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/maintain/sweep"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// Copy makes dst a copy of s. dst is empty, or an earlier copy of s.
func Copy(ctx context.Context, s, dst *maintain.Store, opts Options) (Report, error) {
	if err := cmp.Or(s.Commits.Writable(), dst.Commits.Writable()); err != nil {
		return Report{}, err
	}
	c := &copying{transfer: newTransfer(commit.Quietly(ctx), dst, opts), src: s}
	return c.wait(c.run())
}

type copying struct {
	*transfer
	src *maintain.Store
}

func (c *copying) run() error {
	if err := c.claim(); err != nil {
		return err
	}
	// What has gone goes first, since it may hold a new file's place.
	if err := walk.Each(walk.Tenants(c.dst.Catalog.Read(c.ctx)), c.pruneTenant); err != nil {
		return err
	}
	if err := c.copySigning(); err != nil {
		return err
	}
	q := c.src.Catalog.Read(c.ctx)
	err := walk.Each(walk.Tenants(q), func(t *catalog.Tenant) error {
		if err := c.copyTenantRecord(t.ID); err != nil {
			return err
		}
		return walk.Each(walk.Scopes(q, t.ID), c.copyScope)
	})
	if err := cmp.Or(err, c.drain()); err != nil {
		return err
	}
	if c.opts.KeepDeleted == 0 {
		return nil
	}
	return cmp.Or(c.noteSources(), sweep.Expired(c.ctx, c.dst))
}

func (c *copying) copyScope(row *catalog.Scope) error {
	q := c.src.Catalog.Read(c.ctx)
	want, changed, err := c.compareRecord(record.ScopeName(row.Scope))
	if changed && want != nil {
		if err = c.dst.Commits.RaiseFormat(c.ctx); err == nil {
			err = c.dst.Commits.Do(c.ctx, row.Scope.Tenant, commit.Changes, func(b *commit.Batch) error { return b.SetScopeRecord(row.Scope, want) })
		}
	}
	if err != nil {
		return err
	}
	err = walk.Each(walk.AllFiles(q, row.Owner), func(f *catalog.File) error {
		return c.start(f.ContentName(), func() (outcome, error) { return c.copyFile(&f.File) })
	})
	if err != nil {
		return err
	}
	return walk.Each(walk.Documents(q, row.Scope), func(d *record.Document) error {
		return c.start(d.SidecarName(), func() (outcome, error) { return c.copyDocument(d) })
	})
}

// claim marks dst as a copy of the source. Without that, a wrong source or
// destination would delete files.
func (c *copying) claim() error {
	var source *record.Identity
	err := c.src.Commits.Do(c.ctx, tenant.ID{}, commit.Changes, func(b *commit.Batch) (err error) {
		if source, err = walk.Record(c.ctx, c.src.Tree, b.Queries, record.IDName, record.ParseIdentity); err != nil || source.ID != "" {
			return err
		}
		source.ID = rand.Text()
		return b.SetRecord(tenant.ID{}, record.IDName, source.Encode())
	})
	if err != nil {
		return err
	}
	return c.dst.Commits.Do(c.ctx, tenant.ID{}, commit.Changes, func(b *commit.Batch) error {
		own, err := walk.Record(c.ctx, c.dst.Tree, b.Queries, record.IDName, record.ParseIdentity)
		if err != nil {
			return err
		}
		if *own == *source {
			return fail.Refuse(fail.ErrInvalid, "The destination is the source itself, or a plain copy of it. Choose an empty one.")
		}
		if copyOf, err := walk.Record(c.ctx, c.dst.Tree, b.Queries, record.CopyOfName, record.ParseIdentity); err != nil || *copyOf == *source {
			return err
		}
		tenants, err := b.Tenants(tenant.ID{}, 1)
		if err != nil {
			return err
		}
		if len(tenants) > 0 {
			return fail.Refuse(fail.ErrInvalid, "The destination holds data, and is not a copy of this store. Choose an empty one.")
		}
		return b.SetRecord(tenant.ID{}, record.CopyOfName, source.Encode())
	})
}

// compareRecord returns the source's, and whether the destination's differs.
func (c *copying) compareRecord(name string) (want []byte, changed bool, err error) {
	if want, err = c.src.Catalog.Read(c.ctx).Note(name); err != nil {
		return nil, false, err
	}
	have, err := c.dst.Catalog.Read(c.ctx).Note(name)
	return want, err == nil && !bytes.Equal(have, want), err
}

func (c *copying) copySigning() error {
	want, changed, err := c.compareRecord(record.SigningName)
	if !changed {
		return err
	}
	return c.dst.Commits.Do(c.ctx, tenant.ID{}, commit.Changes, func(b *commit.Batch) error { return b.SetRecord(tenant.ID{}, record.SigningName, want) })
}

func (c *copying) copyTenantRecord(t tenant.ID) error {
	name := record.TenantName(t)
	want, changed, err := c.compareRecord(name)
	if err != nil {
		return err
	}
	r := new(record.Tenant)
	if want != nil {
		if r, err = record.ParseTenant(want); err != nil {
			return err
		}
	}
	if len(r.Webhooks) > 0 && !c.opts.RunWebhooks {
		for i := range r.Webhooks {
			r.Webhooks[i].Paused = true
		}
		want = r.Encode()
		have, err := c.dst.Catalog.Read(c.ctx).Note(name)
		if changed = !bytes.Equal(have, want); err != nil {
			return err
		}
	}
	if !changed {
		return nil
	}
	if r.Format() > 1 {
		if err := c.dst.Commits.RaiseFormat(c.ctx); err != nil {
			return err
		}
	}
	return c.dst.Commits.Do(c.ctx, t, commit.Changes, func(b *commit.Batch) error { return b.SetRecord(t, name, want) })
}

func (c *copying) changeFile(f *record.File, how commit.Effect, change func(*commit.Batch, *commit.Entry) error) error {
	return c.dst.Commits.Do(c.ctx, f.Scope.Tenant, how, func(b *commit.Batch) error {
		e, err := b.Entry(f.Scope, f.ID)
		if err != nil {
			return err
		}
		return change(b, e)
	})
}

// whole reports whether the destination's copy of a content looks sound.
func (c *copying) whole(ref storage.Ref, damaged bool) bool {
	object, err := c.dst.Reader.OpenRef(c.ctx, ref, damaged)
	return err == nil && object.Close() == nil
}

func (c *copying) copyFile(listed *record.File) (outcome, error) {
	have, err := c.dst.Catalog.Read(c.ctx).AnyFile(listed.Scope, listed.ID)
	if err != nil {
		return outcome{}, err
	}
	if have != nil && !c.whole(storage.FileRef(&have.File), have.Damaged) {
		have = nil
	}
	if have != nil && have.Matches(c.asCopied(listed)) {
		return outcome{Unchanged: 1}, nil
	}
	content, f, err := c.open(listed)
	if err != nil {
		return outcome{}, c.fromSource(err)
	}
	defer content.Close()
	if f = c.asCopied(f); f.Format() > 1 {
		if err := c.dst.Commits.RaiseFormat(c.ctx); err != nil {
			return outcome{}, err
		}
	}
	if have != nil && have.Sum == f.Sum && (have.Kind == record.Log) == (f.Kind == record.Log) {
		return outcome{Copied: 1}, c.changeFile(f, commit.Changes, func(b *commit.Batch, e *commit.Entry) error { return b.Place(e, f, nil) })
	}
	if have != nil && f.Kind == record.Log && have.Size < f.Size {
		if done, err := c.copyTail(content, f, &have.File); done || err != nil {
			return outcome{Copied: 1, Bytes: f.Size - have.Size}, err
		}
	}
	body, err := c.receive(content, f.Size, f.Sum)
	if err != nil {
		return outcome{}, err
	}
	defer c.dst.Intake.Release(body)
	return outcome{Copied: 1, Bytes: f.Size}, c.dst.Commits.Store(c.ctx, f.Scope, body, f.Kind, func(b *commit.Batch, _ *commit.Account) error {
		e, err := b.Entry(f.Scope, f.ID)
		if err != nil {
			return err
		}
		return b.Place(e, f, body)
	})
}

// open opens a file of the source as it is by now, live or kept.
func (c *copying) open(listed *record.File) (*reader.Bytes, *record.File, error) {
	return c.src.Reader.OpenRow(c.ctx, listed.Scope.Tenant, func() (*record.File, error) {
		row, err := c.src.Catalog.Read(c.ctx).AnyFile(listed.Scope, listed.ID)
		if now := time.Now(); row == nil || !row.Living(now) && !row.InTrash(now) {
			return nil, cmp.Or(err, errPassOver)
		}
		return &row.File, nil
	})
}

// asCopied keeps what the source has in its trash for at least the copy's own time.
func (c *copying) asCopied(f *record.File) *record.File {
	if f.Kept == nil || f.Kept.Purge.IsZero() {
		return f
	}
	kept := *f.Kept
	if own := record.Time(kept.At.Add(c.opts.KeepDeleted)); own.After(kept.Purge) {
		kept.Purge = own
	}
	return f.With(&kept)
}

// copyTail copies what a log has gained, if the rest is what the copy holds.
func (c *copying) copyTail(content *reader.Bytes, f, have *record.File) (bool, error) {
	sp := c.dst.Spool(c.ctx, f.Size-have.Size)
	if sp.Hash = have.ResumeHash(); sp.Hash == nil {
		return false, nil
	}
	tail, err := sp.Receive(sourceReader{content.From(have.Size)})
	if err != nil {
		return false, err
	}
	defer c.dst.Intake.Release(tail)
	if tail.Sum != f.Sum {
		return false, nil
	}
	return true, c.changeFile(f, commit.Adds, func(b *commit.Batch, e *commit.Entry) error {
		if e.File() == nil || e.File().Sum != have.Sum {
			return fail.Refuse(fail.ErrLocked, "Something else is writing to the destination.")
		}
		b.Extend(e, f.At(e.File().Path), storage.Extent{Offset: have.Size, Body: tail})
		return b.Place(e, f, nil)
	})
}

// receive takes a content in at the destination, and verifies it.
func (c *copying) receive(content *reader.Bytes, size int64, sum record.Sum) (*storage.Body, error) {
	body, err := c.dst.Spool(c.ctx, size).Receive(sourceReader{content.From(0)})
	if err == nil && body.Sum != sum {
		c.dst.Intake.Release(body)
		return nil, itemError{fmt.Errorf("its SHA-256 is %s, not %s", body.Sum, sum)}
	}
	return body, err
}

func (c *copying) copyDocument(d *record.Document) (outcome, error) {
	have, err := c.dst.Catalog.Read(c.ctx).Document(d.Scope(), d.ID)
	ref, stored := storage.DocumentRef(d)
	if err != nil || have != nil && have.Equal(d) && (!stored || c.whole(ref, d.Damaged)) {
		return outcome{Unchanged: 1}, err
	}
	if !stored {
		return outcome{Copied: 1, Bytes: d.Size}, c.putDocument(d, nil)
	}
	content, now, err := c.src.Reader.OpenDocument(c.ctx, d.Tenant, func() (*record.Document, error) {
		now, err := c.src.Catalog.Read(c.ctx).Document(d.Scope(), d.ID)
		if now == nil && err == nil {
			err = errPassOver
		}
		return now, err
	})
	if err != nil {
		return outcome{}, c.fromSource(err)
	}
	defer content.Close()
	sum, _ := now.Sum()
	body, err := c.receive(content, now.Size, sum)
	if err != nil {
		return outcome{}, err
	}
	defer c.dst.Intake.Release(body)
	return outcome{Copied: 1, Bytes: now.Size}, c.putDocument(now, body)
}

// fromSource tells a failure of one file from one of the whole source. A file
// that was deleted meanwhile is no failure.
func (c *copying) fromSource(err error) error {
	switch {
	case errors.Is(err, fail.ErrNotFound):
		return errPassOver
	case errors.Is(err, fail.ErrContentMissing), errors.Is(err, fail.ErrDamaged), errors.Is(err, fail.ErrStorage):
		return itemError{err}
	case errors.Is(err, storage.ErrUnavailable): // S3 may refuse one key, and serve the rest
		if _, away := c.src.Tree.ReadFile(c.ctx, record.FormatName); away == nil {
			return itemError{err}
		}
	}
	return err
}
