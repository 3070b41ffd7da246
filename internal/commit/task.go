package commit

import (
	"encoding/json"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// JobResult is how a document job ended.
type JobResult struct {
	DocumentID string `json:"document,omitempty"`
	Error      string `json:"error,omitempty"`
}

// Encode returns the result as a task holds it.
func (r JobResult) Encode() []byte {
	data, _ := json.Marshal(r) // strings always marshal
	return data
}

// AddTask starts a task of a scope.
func (b *Batch) AddTask(a *Account, t *catalog.Task) error {
	if err := b.enrol(a); err != nil {
		return err
	}
	t.Owner = a.Owner
	return b.tx.AddTask(t)
}

// AddPart gives a task its next bytes, which have been held.
func (b *Batch) AddPart(t *catalog.Task, body *storage.Body) error {
	// Should the commit fail, the sweeper finds the bytes unclaimed.
	body.Kept = true
	part := catalog.Part{Start: t.Received, Size: body.Size, Name: body.Staged}
	t.Received += body.Size
	if err := b.tx.AddPart(t.ID, part); err != nil {
		return err
	}
	return b.tx.SaveTask(t)
}

// EndTask stores a task's result, and frees its bytes.
func (b *Batch) EndTask(t *catalog.Task) error {
	if err := b.dropParts(t); err != nil {
		return err
	}
	if err := b.describeTask(t); err != nil {
		return err
	}
	return b.tx.SaveTask(t)
}

// DropTask forgets a task, and frees its bytes.
func (b *Batch) DropTask(t *catalog.Task) error {
	if err := b.dropParts(t); err != nil {
		return err
	}
	return b.tx.DeleteTask(t.ID)
}

func (b *Batch) dropParts(t *catalog.Task) error {
	parts, err := b.Parts(t.ID)
	if err != nil {
		return err
	}
	st := b.change()
	for _, part := range parts {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: part.Name})
	}
	return b.tx.DeleteParts(t.ID)
}

// DropHeld removes held bytes, unless a task has them.
func (b *Batch) DropHeld(name string) error {
	used, err := b.PartInUse(name)
	if !used && err == nil {
		b.change(storage.Change{Op: storage.Remove, Name: name})
	}
	return err
}
