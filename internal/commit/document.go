package commit

import (
	"cmp"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
)

// SaveDocument changes the document old into d, in the catalog and in storage.
// Either may be nil. body, if there is one, is d's original.
func (b *Batch) SaveDocument(old, d *record.Document, body *storage.Body) error {
	a, err := b.indexDocument(old, d)
	if err == nil {
		err = b.describeDocument(a, old, d)
	}
	if err != nil {
		return err
	}
	st := b.change()
	if body != nil {
		st.changes = append(st.changes, share(d.ContentName(), d.Tenant, body))
	}
	if d != nil {
		st.changes = append(st.changes, storage.Change{Op: storage.Write, Name: d.SidecarName(), Data: d.Sidecar()})
	} else {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: old.SidecarName()})
		if err := b.tx.DeleteJobs(a.Owner, JobResult{DocumentID: old.ID.String()}.Encode()); err != nil {
			return err
		}
	}
	if old == nil || old.StoredPath == "" || d != nil && d.StoredPath == old.StoredPath {
		return nil
	}
	used, err := b.OriginalInUse(a.Owner, old)
	if sum, ok := old.Sum(); ok && !used && err == nil {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: old.ContentName()})
		st.released, st.of = &sum, a.Tenant
	}
	return err
}

// IndexDocument makes the catalog say what a sidecar does, and leaves storage alone.
func (b *Batch) IndexDocument(old, d *record.Document) error {
	_, err := b.indexDocument(old, d)
	return err
}

// indexDocument is the catalog's part of SaveDocument.
func (b *Batch) indexDocument(old, d *record.Document) (*Account, error) {
	a, err := b.Account(cmp.Or(d, old).Scope())
	if err != nil {
		return nil, err
	}
	if err := b.enrol(a); err != nil {
		return nil, err
	}
	if a.Version == 0 {
		a.Version++ // every user's folder has a lookup.json
	}
	if old != nil {
		a.charge(-old.Size, -1)
		err = b.tx.DeleteDocument(a.Owner, old)
	}
	if d != nil && err == nil {
		a.charge(d.Size, 1)
		err = b.tx.AddDocument(a.Owner, d)
	}
	return a, err
}
