package commit

import (
	"cmp"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
)

// Add stores a new file, whose id is random, with body as its content.
func (b *Batch) Add(f *record.File, body *storage.Body) (*Entry, error) {
	e, err := b.track(FileKey{f.Scope, f.ID}, nil)
	if err != nil {
		return nil, err
	}
	return e, b.SaveWith(e, f, body)
}

// Save makes f the file, or deletes it if f is nil. The row is written at once,
// for later queries to see.
func (b *Batch) Save(e *Entry, f *record.File) error {
	e.set(f)
	return b.writeRow(e)
}

// SaveWith is Save, and stores body, unless it is nil, as the content.
func (b *Batch) SaveWith(e *Entry, f *record.File, body *storage.Body) error {
	e.body = cmp.Or(body, e.body)
	return b.Save(e, f)
}

// Delete removes the file of a row that a query found.
func (b *Batch) Delete(row *catalog.File) error {
	e, err := b.EntryOf(row)
	if err != nil {
		return err
	}
	return b.Save(e, nil)
}

// Extend makes f the log, which has grown by extents. However many appends a
// batch has for one log, its row is written once.
func (b *Batch) Extend(e *Entry, f *record.File, extents ...storage.Extent) {
	e.extents = append(e.extents, extents...)
	e.set(f)
}

// Adopt makes a file the log f, which starts from body, a copy of its bytes. The
// shared bytes are let go, so no undo leads back past this.
func (b *Batch) Adopt(e *Entry, f *record.File, body *storage.Body) error {
	e.fallback = f
	return b.SaveWith(e, f, body)
}

// Place is SaveWith for a record from elsewhere, which is never undone. A scope
// has one deduplicated file for each content, so a second is demoted.
func (b *Batch) Place(e *Entry, f *record.File, body *storage.Body) error {
	if f != nil && f.Kind == record.Unique {
		first, err := b.UniqueFile(f.Scope, f.Sum)
		if err != nil {
			return err
		}
		if first != nil && first.ID != f.ID {
			f = f.Demoted()
		}
	}
	e.fallback = f
	return b.SaveWith(e, f, body)
}

// Index makes the catalog say what a sidecar does, and leaves storage alone.
func (b *Batch) Index(e *Entry, f *record.File) error {
	e.before = f
	return b.Place(e, f, nil)
}

// Rewrite has the file's sidecar written from its row. If the one in place is
// garbled, that goes to the quarantine first.
func (e *Entry) Rewrite(garbled bool) { e.rewrite, e.garbled = true, garbled }

// AddReceipt records a receipt that stands or falls with the change to e.
func (b *Batch) AddReceipt(e *Entry, r catalog.Receipt) error {
	e.receipts = append(e.receipts, r.Name)
	return b.tx.AddReceipt(e.Account.Owner, r)
}

// DropExpiredReceipts forgets up to limit of them.
func (b *Batch) DropExpiredReceipts(limit int) error { return b.tx.DeleteExpiredReceipts(b.Now, limit) }

// maxRepairs bounds the work that one upload does for others.
const maxRepairs = 1000

// Repair gives body to a tenant's files and documents that have its content, if
// their blob was lost or damaged.
func (b *Batch) Repair(t *TenantAccount, body *storage.Body) error {
	if body.Known {
		return nil
	}
	rows, err := b.FilesOfBlob(t.Key, body.Sum, maxRepairs)
	err = walk.All(rows, err, func(row *catalog.File) error {
		e, err := b.EntryOf(row)
		if err != nil {
			return err
		}
		return b.SaveWith(e, e.now.Sound(), body)
	})
	if err != nil {
		return err
	}
	documents, err := b.DocumentsOfBlob(t.Key, body.Sum, maxRepairs)
	return walk.All(documents, err, func(d *record.Document) error {
		sound := *d
		sound.Damaged = false
		return b.SaveDocument(d, &sound, body)
	})
}
