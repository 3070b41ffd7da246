package bucket

import (
	"slices"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

type fileKey struct {
	scope tenant.Scope
	id    uuid.UUID
}

// entry is a file within a batch. However many writes change it, storage gets
// one step: its bytes, then one sidecar.
type entry struct {
	fileKey
	account *account
	step    *step
	// before is what storage holds, and now is what the batch has made of it.
	// Either is nil where there is no file. Neither is changed in place.
	before, now *record.File
	row         *catalog.File // as the transaction has it

	body    *storage.Body // the content to share, or that a log starts from
	extents []storage.Extent
	// fallback is where an undo leads, if before is out of reach.
	fallback *record.File
	// rewrite asks for a sidecar though nothing changed, and garbled for the one
	// in place to go to the quarantine first.
	rewrite, garbled bool
	receipts         [][32]byte
}

// file returns a scope's entry for an id, which may name no file.
func (b *batch) file(scope tenant.Scope, id uuid.UUID) (*entry, error) {
	if e := b.files[fileKey{scope, id}]; e != nil {
		return b.involve(e), nil
	}
	row, err := b.tx.File(scope, id)
	if err != nil {
		return nil, err
	}
	return b.track(fileKey{scope, id}, row)
}

// livingFile is file for a write that needs the file to be there.
func (b *batch) livingFile(scope tenant.Scope, id FileID) (*entry, error) {
	e, err := b.file(scope, uuid.UUID(id))
	if err == nil && (e.now == nil || e.now.Expired(b.now)) {
		return nil, errNoFile()
	}
	return e, err
}

// fileOf returns the entry of a row that a query found.
func (b *batch) fileOf(row *catalog.File) (*entry, error) {
	key := fileKey{row.Scope, row.ID}
	if e := b.files[key]; e != nil {
		return b.involve(e), nil
	}
	return b.track(key, row)
}

func (b *batch) track(key fileKey, row *catalog.File) (*entry, error) {
	a, err := b.account(key.scope)
	if err != nil {
		return nil, err
	}
	e := &entry{fileKey: key, account: a, row: row, step: b.change()}
	if row != nil {
		e.before, e.now = &row.File, &row.File
	}
	e.step.file, b.files[key] = e, e
	return e, nil
}

func (b *batch) involve(e *entry) *entry {
	if ops := e.step.ops; ops[len(ops)-1] != b.op {
		e.step.ops = append(ops, b.op)
	}
	return e
}

// set makes f the file, or deletes it if f is nil, and keeps the counters true.
func (e *entry) set(f *record.File) {
	if old := e.now; old != nil {
		e.account.charge(-old.Size, -1)
	}
	if f != nil {
		e.account.charge(f.Size, 1)
	}
	if e.now == nil || f == nil || e.now.Sum != f.Sum || e.now.Kind != f.Kind {
		e.account.Version++
	}
	e.now = f
}

// save is set, with the row written at once for later queries to see. Appends
// use set alone, so that a batch of them writes its log's row once.
func (b *batch) save(e *entry, f *record.File) error {
	e.set(f)
	return b.writeRow(e)
}

func (b *batch) writeRow(e *entry) error {
	old := e.row
	switch {
	case e.now == nil && old == nil, e.now != nil && old != nil && old.Matches(e.now):
		return nil
	case e.now == nil:
		e.row = nil
		return b.tx.DeleteFile(old)
	}
	e.row = &catalog.File{File: *e.now}
	if old != nil {
		return b.tx.ReplaceFile(e.account.Owner, old, e.row)
	}
	if err := b.enrol(e.account); err != nil {
		return err
	}
	return b.tx.AddFile(e.account.Owner, e.row)
}

// addReceipt records a receipt that stands or falls with the change to e.
func (b *batch) addReceipt(e *entry, r catalog.Receipt) error {
	e.receipts = append(e.receipts, r.Name)
	return b.tx.AddReceipt(e.account.Owner, r)
}

// finish works out the step that takes storage from before to now. Content
// comes before its sidecar and goes after it, so no sidecar lacks its bytes.
func (b *batch) finish(e *entry) error {
	if err := b.writeRow(e); err != nil {
		return err
	}
	st, old, f := e.step, e.before, e.now
	content := record.ContentName(e.scope, e.id)
	sidecar := content + record.SidecarSuffix
	if old != nil && old.Kind != record.Log && (f == nil || f.Kind == record.Log || f.Sum != old.Sum) {
		st.released, st.of = &old.Sum, e.account.tenant
	}
	switch {
	case f == nil && old == nil:
		return nil
	case f == nil:
		st.changes = storage.Group{{Op: storage.Remove, Name: sidecar}, {Op: storage.Remove, Name: content}}
		return nil
	case f.Kind == record.Log && (e.body != nil || old.Size != f.Size):
		st.changes = append(st.changes, storage.Change{Op: storage.Extend, Name: content, Body: e.body, Extents: e.extents, Size: f.Size})
	case e.body != nil:
		st.changes = append(st.changes, share(content, e.scope.Tenant, e.body))
	}
	if e.garbled {
		st.changes = slices.Insert(st.changes, 0, storage.Change{Op: storage.SetAside, Name: sidecar})
	}
	if f != old || e.rewrite {
		st.changes = append(st.changes, storage.Change{Op: storage.Write, Name: sidecar, Data: f.Sidecar()})
	}
	return nil
}

func share(name string, t tenant.ID, body *storage.Body) storage.Change {
	return storage.Change{Op: storage.Share, Name: name, Blob: record.BlobName(t, body.Sum), Body: body}
}

// revert takes back what an earlier batch did to a file. A deletion stands,
// since the bytes may be gone.
func (b *batch) revert(failed *entry) error {
	if failed == nil || failed.now == nil {
		return nil
	}
	e, err := b.file(failed.scope, failed.id)
	if err != nil {
		return err
	}
	for _, name := range failed.receipts {
		if err := b.tx.DeleteReceipt(e.account.Owner, name); err != nil {
			return err
		}
	}
	if failed.fallback != nil && failed.before != nil {
		e.body = failed.body
		return b.save(e, failed.fallback)
	}
	return b.save(e, failed.before)
}
