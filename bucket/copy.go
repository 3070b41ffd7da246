package bucket

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// CopyTo makes dst a copy of the store: its files, logs and documents with their
// ids, and its settings and keys. Every byte is verified on the way.
//
// Writes may go on. Each file is copied whole, as it was at some moment of the
// run, so dst has every write that was acknowledged before it began. dst must be
// empty or an earlier copy of this store. Then only what has changed is copied,
// and what has been deleted since is deleted there too. Unfinished uploads,
// jobs and idempotency keys are not copied.
func (s *Store) CopyTo(ctx context.Context, dst *Store, opts CopyOptions) (CopyReport, error) {
	if err := cmp.Or(s.writable(), dst.writable()); err != nil {
		return CopyReport{}, err
	}
	c := &copying{transfer: newTransfer(ctx, dst, opts), src: s}
	return c.wait(c.run())
}

type copying struct {
	*transfer
	src *Store
}

func (c *copying) run() error {
	if err := c.claim(); err != nil {
		return err
	}
	// What has gone goes first, since it may hold a new file's place.
	if err := each(tenantRows(c.dst.db.Read(c.ctx)), c.pruneTenant); err != nil {
		return err
	}
	if err := c.copyRecord(tenant.ID{}, record.SigningName); err != nil {
		return err
	}
	q := c.src.db.Read(c.ctx)
	return each(tenantRows(q), func(t *catalog.Tenant) error {
		if err := c.copyRecord(t.ID, record.TenantName(t.ID)); err != nil {
			return err
		}
		return each(scopeRows(q, t.ID), func(row *catalog.Scope) error {
			err := each(fileRows(q, row.Owner), func(f *catalog.File) error {
				return c.start(record.ContentName(f.Scope, f.ID), func() (outcome, error) { return c.copyFile(&f.File) })
			})
			if err != nil {
				return err
			}
			return each(documentRows(q, row.Scope), func(d *record.Document) error {
				return c.start(d.SidecarName(), func() (outcome, error) { return c.copyDocument(d) })
			})
		})
	})
}

// claim marks dst as a copy of the source. Without that, a wrong source or
// destination would delete files.
func (c *copying) claim() error {
	var source *record.Identity
	err := c.src.write(c.ctx, &op{effect: changes, run: func(b *batch) (err error) {
		if source, err = readRecord(b, record.IDName, record.ParseIdentity); err != nil || source.ID != "" {
			return err
		}
		source.ID = rand.Text()
		return b.setRecord(record.IDName, source.Encode())
	}})
	if err != nil {
		return err
	}
	return c.dst.write(c.ctx, &op{effect: changes, run: func(b *batch) error {
		own, err := readRecord(b, record.IDName, record.ParseIdentity)
		if err != nil {
			return err
		}
		if *own == *source {
			return refuse(ErrInvalid, "The destination is the source itself, or a plain copy of it. Choose an empty one.")
		}
		if copyOf, err := readRecord(b, record.CopyOfName, record.ParseIdentity); err != nil || *copyOf == *source {
			return err
		}
		tenants, err := b.tx.Tenants(tenant.ID{}, 1)
		if err != nil {
			return err
		}
		if len(tenants) > 0 {
			return refuse(ErrInvalid, "The destination holds data, and is not a copy of this store. Choose an empty one.")
		}
		return b.setRecord(record.CopyOfName, source.Encode())
	}})
}

func (c *copying) pruneTenant(t *catalog.Tenant) error {
	src, dst := c.src.db.Read(c.ctx), c.dst.db.Read(c.ctx)
	if row, err := src.Tenant(t.ID); err != nil {
		return err
	} else if row == nil {
		c.count(outcome{Removed: t.Files})
		return c.dst.EraseTenant(c.ctx, t.ID)
	}
	err := each(scopeRows(dst, t.ID), func(scope *catalog.Scope) error {
		if row, err := src.Scope(scope.Scope); err != nil {
			return err
		} else if row == nil {
			c.count(outcome{Removed: scope.Files})
			return c.dst.EraseUser(c.ctx, scope.Scope)
		}
		return c.pruneScope(scope.Owner)
	})
	return cmp.Or(err, c.drain())
}

func (c *copying) pruneScope(o catalog.Owner) error {
	src, dst := c.src.db.Read(c.ctx), c.dst.db.Read(c.ctx)
	err := each(fileRows(dst, o), func(f *catalog.File) error {
		if row, err := src.File(f.Scope, f.ID); row != nil || err != nil {
			return err
		}
		return c.start(record.ContentName(f.Scope, f.ID), func() (outcome, error) {
			return outcome{Removed: 1}, c.changeFile(&f.File, frees, func(b *batch, e *entry) error { return b.save(e, nil) })
		})
	})
	if err != nil {
		return err
	}
	return each(documentRows(dst, o.Scope), func(d *record.Document) error {
		if row, err := src.Document(o.Scope, d.ID); row != nil || err != nil {
			return err
		}
		return c.start(d.SidecarName(), func() (outcome, error) {
			return outcome{Removed: 1}, c.dst.DeleteDocument(c.ctx, o.Scope, d.ID.String())
		})
	})
}

func (c *copying) copyRecord(t tenant.ID, name string) error {
	want, err := c.src.db.Read(c.ctx).Note(name)
	if err != nil {
		return err
	}
	if have, err := c.dst.db.Read(c.ctx).Note(name); err != nil || bytes.Equal(have, want) {
		return err
	}
	return c.dst.write(c.ctx, &op{tenant: t, effect: changes, run: func(b *batch) error {
		change := storage.Change{Op: storage.Write, Name: name, Data: want}
		if want == nil {
			change.Op = storage.Remove
		}
		b.change(change)
		return b.indexRecord(t, name, want)
	}})
}

func (c *copying) changeFile(f *record.File, how effect, change func(*batch, *entry) error) error {
	return c.dst.write(c.ctx, &op{tenant: f.Scope.Tenant, effect: how, run: func(b *batch) error {
		e, err := b.file(f.Scope, f.ID)
		if err != nil {
			return err
		}
		return change(b, e)
	}})
}

// whole reports whether the destination's copy of a content looks sound.
func (c *copying) whole(h holder) bool {
	content, ok := h.content()
	if !ok {
		return true
	}
	object, err := c.dst.openContent(c.ctx, content.Ref, content.damaged)
	return err == nil && object.Close() == nil
}

func (c *copying) copyFile(listed *record.File) (outcome, error) {
	have, err := c.dst.db.Read(c.ctx).File(listed.Scope, listed.ID)
	if err != nil {
		return outcome{}, err
	}
	if have != nil && !c.whole(fileHolder{have}) {
		have = nil
	}
	if have != nil && have.Matches(listed) {
		return outcome{Unchanged: 1}, nil
	}
	content, f, err := c.src.open(c.ctx, listed.Scope, listed.ID)
	if err != nil {
		return outcome{}, fromSource(err)
	}
	defer content.Close()
	if have != nil && have.Sum == f.Sum && (have.Kind == record.Log) == (f.Kind == record.Log) {
		return outcome{Copied: 1}, c.changeFile(f, changes, func(b *batch, e *entry) error { return b.place(e, f) })
	}
	if have != nil && f.Kind == record.Log && have.Size < f.Size {
		if done, err := c.copyTail(content, f, &have.File); done || err != nil {
			return outcome{Copied: 1, Bytes: f.Size - have.Size}, err
		}
	}
	staged, err := c.stage(content)
	if err != nil {
		return outcome{}, err
	}
	defer staged.Discard()
	return outcome{Copied: 1, Bytes: f.Size}, staged.store(c.ctx, f.Kind, func(b *batch, _ *account) error {
		e, err := b.file(f.Scope, f.ID)
		if err != nil {
			return err
		}
		e.body = staged.body
		return b.place(e, f)
	})
}

// copyTail copies what a log has gained, if the rest is what the copy holds.
func (c *copying) copyTail(content *Content, f, have *record.File) (bool, error) {
	sp := c.dst.newSpool(c.ctx, f.Size-have.Size, anySize)
	if sp.hash = resumeHash(have); sp.hash == nil {
		return false, nil
	}
	tail, err := sp.receive(sourceReader{io.NewSectionReader(content, have.Size, f.Size-have.Size)})
	if err != nil {
		return false, err
	}
	defer c.dst.backend.Release(tail)
	if tail.Sum != f.Sum {
		return false, nil
	}
	return true, c.changeFile(f, adds, func(b *batch, e *entry) error {
		if e.now == nil || e.now.Sum != have.Sum {
			return refuse(ErrLocked, "Something else is writing to the destination.")
		}
		e.extents = append(e.extents, storage.Extent{Offset: have.Size, Body: tail})
		return b.save(e, f)
	})
}

// stage receives a content at the destination, and verifies it.
func (c *copying) stage(content *Content) (*Staged, error) {
	staged, err := c.dst.stageStored(c.ctx, content.File.Scope, sourceReader{content.reader()}, content.File.Size)
	if err == nil && Checksum(staged.body.Sum) != content.File.Checksum {
		staged.Discard()
		return nil, itemError{fmt.Errorf("its SHA-256 is %s, not %s", staged.body.Sum, content.File.Checksum)}
	}
	return staged, err
}

func (c *copying) copyDocument(d *record.Document) (outcome, error) {
	have, err := c.dst.db.Read(c.ctx).Document(d.Scope(), d.ID)
	if err != nil || have != nil && have.Equal(d) && c.whole(documentHolder{have}) {
		return outcome{Unchanged: 1}, err
	}
	var staged *Staged
	if d.StoredPath != "" {
		content, err := c.src.OpenDocument(c.ctx, d.Scope(), d.ID.String())
		if err != nil {
			return outcome{}, fromSource(err)
		}
		defer content.Close()
		if staged, err = c.stage(content); err != nil {
			return outcome{}, err
		}
		defer staged.Discard()
	}
	return outcome{Copied: 1, Bytes: d.Size}, c.putDocument(d, staged)
}

// fromSource tells a failure of one file from one of the whole source. A file
// that was deleted meanwhile is no failure.
func fromSource(err error) error {
	switch {
	case errors.Is(err, ErrNotFound):
		return errPassOver
	case errors.Is(err, ErrContentMissing), errors.Is(err, ErrDamaged), errors.Is(err, ErrStorage):
		return itemError{err}
	}
	return err
}
