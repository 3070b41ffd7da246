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
	e, err := b.NewEntry(f.Scope, f.ID)
	if err != nil {
		return nil, err
	}
	return e, b.SaveWith(e, f, body)
}

// Save makes f the file, or deletes it if f is nil. The row is written at once,
// for later queries to see.
func (b *Batch) Save(e *Entry, f *record.File) error {
	b.touch(e)
	e.set(f)
	return b.writeRow(e)
}

// SaveWith is Save, and stores body, unless it is nil, as the content.
func (b *Batch) SaveWith(e *Entry, f *record.File, body *storage.Body) error {
	e.body = cmp.Or(body, e.body)
	return b.Save(e, f)
}

// Content is the bytes of a file that is no log, for another file to share.
type Content struct {
	name string
	body *storage.Body
}

// Content returns the file's, which stays good though the batch deletes the file.
func (e *Entry) Content() *Content { return &Content{e.now.ContentName(), e.body} }

// SaveCopy is Save for a new file that has another's content.
func (b *Batch) SaveCopy(e *Entry, f *record.File, source *Content) error {
	e.source = source.name
	return b.SaveWith(e, f, source.body)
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
	if t := b.touch(e); t != nil {
		t.offset = extents[len(extents)-1].Offset // any other only ends an open line
	}
	e.extents = append(e.extents, extents...)
	e.set(f)
}

// Adopt makes a file the log f, which starts from body, a copy of its bytes. The
// shared bytes are let go, so no undo leads back past this.
func (b *Batch) Adopt(e *Entry, f *record.File, body *storage.Body) error {
	e.fallback = f
	return b.SaveWith(e, f, body)
}

// Place is SaveWith for a record from elsewhere, which is never undone. A scope has
// one deduplicated file for each content, so a second is demoted. Any other file
// that has f's path loses it.
func (b *Batch) Place(e *Entry, f *record.File, body *storage.Body) error {
	if f != nil && f.Deduplicated() {
		first, err := b.UniqueFile(f.Scope, f.Sum)
		if err != nil {
			return err
		}
		if first != nil && first.ID != f.ID {
			f = f.Demoted()
		}
	}
	other, err := b.Rival(f)
	if other != nil {
		err = b.Save(other, other.now.At(""))
	}
	if err != nil {
		return err
	}
	e.fallback = f
	return b.SaveWith(e, f, body)
}

// Rival returns the entry of another live file that has f's path, or nil.
func (b *Batch) Rival(f *record.File) (*Entry, error) {
	if f == nil || f.Path == "" || f.Kept != nil {
		return nil, nil
	}
	row, err := b.FileAt(f.Scope, f.Path)
	if row == nil || err != nil || row.ID == f.ID {
		return nil, err
	}
	return b.EntryOf(row)
}

// Index makes the catalog say what a sidecar does, and leaves storage alone. But if
// another file has the path, this one goes without. It has no event.
func (b *Batch) Index(e *Entry, f *record.File) error {
	defer func(quiet bool) { b.running.quiet = quiet }(b.running.quiet)
	b.running.quiet = true
	other, err := b.Rival(f)
	if err != nil {
		return err
	}
	if e.before = f; other != nil {
		f = f.At("")
	}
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

// AddScopeReceipt records a receipt of a scope that exists. It goes with the scope.
func (b *Batch) AddScopeReceipt(o catalog.Owner, r catalog.Receipt) error {
	return b.tx.AddReceipt(o, r)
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
