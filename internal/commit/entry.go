package commit

import (
	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// FileKey names a file.
type FileKey struct {
	Scope tenant.Scope
	ID    uuid.UUID
}

// Entry is a file within a batch. However many writes change it, storage gets
// one step: its bytes, then one sidecar.
type Entry struct {
	FileKey
	Account *Account

	step *step
	// before is what storage holds, and now is what the batch has made of it.
	// Either is nil where there is no file. Neither is changed in place.
	before, now *record.File
	row         *catalog.File // as the transaction has it

	body    *storage.Body // the content to share, or that a log starts from
	extents []storage.Extent
	source  string // the name of stored bytes to share, where there is no body
	// final keeps a change that cannot be published from being undone. A recovery
	// finishes it, since other changes or an event rest on it.
	final bool
	// fallback is where an undo leads, if before is out of reach.
	fallback *record.File
	// rewrite asks for a sidecar though nothing changed, and garbled for the one
	// in place to go to the quarantine first.
	rewrite, garbled bool
	receipts         [][32]byte
	lastEvent        *record.Event
}

// File returns the file as the batch has it, live or kept, or nil. The caller must not change it.
func (e *Entry) File() *record.File { return e.now }

// Key returns the key of the file's row, which it must have.
func (e *Entry) Key() int64 { return e.row.Key }

// Published reports whether the file was stored before this batch.
func (e *Entry) Published() bool { return e.before != nil }

// Entry returns a scope's entry for an id, which may name no file.
func (b *Batch) Entry(scope tenant.Scope, id uuid.UUID) (*Entry, error) {
	if e := b.files[FileKey{scope, id}]; e != nil {
		return b.involve(e), nil
	}
	row, err := b.AnyFile(scope, id)
	if err != nil {
		return nil, err
	}
	return b.track(FileKey{scope, id}, row)
}

// LivingEntry is Entry for a write that needs the file to be there.
func (b *Batch) LivingEntry(scope tenant.Scope, id uuid.UUID) (*Entry, error) {
	e, err := b.Entry(scope, id)
	if err == nil && !e.now.Living(b.Now) {
		return nil, fail.NoFile()
	}
	return e, err
}

// NewEntry returns the entry of an id that is random, and so names no file yet.
func (b *Batch) NewEntry(scope tenant.Scope, id uuid.UUID) (*Entry, error) {
	return b.track(FileKey{scope, id}, nil)
}

// Current returns the file of a row as the batch has it. A log's row may be behind.
func (b *Batch) Current(row *catalog.File) *record.File {
	if row == nil {
		return nil
	}
	if e := b.files[FileKey{row.Scope, row.ID}]; e != nil {
		return e.now
	}
	return &row.File
}

// EntryOf returns the entry of a row that a query found.
func (b *Batch) EntryOf(row *catalog.File) (*Entry, error) {
	key := FileKey{row.Scope, row.ID}
	if e := b.files[key]; e != nil {
		return b.involve(e), nil
	}
	return b.track(key, row)
}

func (b *Batch) track(key FileKey, row *catalog.File) (*Entry, error) {
	a, err := b.Account(key.Scope)
	if err != nil {
		return nil, err
	}
	e := &Entry{FileKey: key, Account: a, row: row, step: b.change()}
	if row != nil {
		e.before, e.now = &row.File, &row.File
	}
	e.step.file, b.files[key] = e, e
	return e, nil
}

func (b *Batch) involve(e *Entry) *Entry {
	if writes := e.step.writes; writes[len(writes)-1] != b.running {
		e.step.writes = append(writes, b.running)
	}
	return e
}

// set makes f the file, or deletes it if f is nil, and keeps the counters true.
func (e *Entry) set(f *record.File) {
	old := e.now
	e.Account.chargeFile(old, -1)
	e.Account.chargeFile(f, 1)
	if old == nil || f == nil || old.Sum != f.Sum || old.Kind != f.Kind || moved(old, f) {
		e.Account.Version++
	}
	if f != nil && (old == nil && f.Format() > 1 || old != nil && (old.Path != f.Path || moved(old, f))) {
		e.final = true
	}
	e.now = f
}

// moved reports whether a file has gone into the trash, or come out.
func moved(old, f *record.File) bool { return (old.Kept == nil) != (f.Kept == nil) }

func (b *Batch) writeRow(e *Entry) (err error) {
	old := e.row
	switch {
	case e.now == nil && old == nil, e.now != nil && old != nil && old.Matches(e.now):
		return nil
	case e.now == nil:
		e.row, err = nil, b.tx.DeleteFile(old)
	case old != nil:
		e.row = &catalog.File{File: *e.now}
		err = b.tx.ReplaceFile(e.Account.Owner, old, e.row)
	default:
		e.row = &catalog.File{File: *e.now}
		if err = b.enrol(e.Account); err == nil {
			err = b.tx.AddFile(e.Account.Owner, e.row)
		}
	}
	if err != nil || e.Account.Terms == 0 {
		return err
	}
	return b.changeTerms(e.Account, old, e.row)
}

// finish works out the step that takes storage from before to now. Content
// comes before its sidecar and goes after it, so no sidecar lacks its bytes.
func (b *Batch) finish(e *Entry) error {
	if err := b.writeRow(e); err != nil {
		return err
	}
	st, old, f := e.step, e.before, e.now
	if old != nil && old.Kind != record.Log && (f == nil || f.Kind == record.Log || f.Sum != old.Sum) {
		st.released, st.size, st.of = &old.Sum, old.Size, e.Account.Tenant
	}
	if f == nil {
		if old != nil {
			st.changes = storage.Group{{Op: storage.Remove, Name: old.SidecarName()}, {Op: storage.Remove, Name: old.ContentName(), Size: old.Size}}
		}
		return nil
	}
	content := f.ContentName()
	sidecar, moves := content+record.SidecarSuffix, old != nil && moved(old, f)
	if e.garbled {
		st.changes = append(st.changes, storage.Change{Op: storage.SetAside, Name: sidecar})
	}
	if e.body == nil && moves {
		st.changes = append(st.changes, link(content, old.ContentName(), old))
	} else if e.body == nil && e.source != "" {
		st.changes = append(st.changes, link(content, e.source, f))
	}
	switch {
	case f.Kind == record.Log && (e.body != nil || old.Size != f.Size):
		st.changes = append(st.changes, storage.Change{Op: storage.Extend, Name: content, Body: e.body, Extents: e.extents, Size: f.Size})
	case e.body != nil:
		st.changes = append(st.changes, share(content, e.Scope.Tenant, e.body))
	}
	if f != old || e.rewrite {
		st.changes = append(st.changes, storage.Change{Op: storage.Write, Name: sidecar, Data: f.Sidecar()})
	}
	if moves {
		st.changes = append(st.changes, storage.Change{Op: storage.Unlink, Name: old.SidecarName()}, storage.Change{Op: storage.Unlink, Name: old.ContentName()})
	}
	return nil
}

func link(name, from string, f *record.File) storage.Change {
	return storage.Change{Op: storage.Link, Name: name, From: from, Blob: storage.FileRef(f).Blob, Size: f.Size}
}

func share(name string, t tenant.ID, body *storage.Body) storage.Change {
	return storage.Change{Op: storage.Share, Name: name, Blob: record.BlobName(t, body.Sum), Body: body}
}

// revert takes back what an earlier batch did to a file. A deletion stands,
// since the bytes may be gone.
func (b *Batch) revert(failed *Entry) error {
	if failed == nil || failed.now == nil || failed.final {
		return nil
	}
	e, err := b.Entry(failed.Scope, failed.ID)
	if err != nil {
		return err
	}
	for _, name := range failed.receipts {
		if err := b.tx.DeleteReceipt(e.Account.Owner, name); err != nil {
			return err
		}
	}
	if failed.fallback != nil && failed.before != nil {
		return b.SaveWith(e, failed.fallback, failed.body)
	}
	return b.Save(e, failed.before)
}
