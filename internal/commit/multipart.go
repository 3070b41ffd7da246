package commit

import (
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// SetPart gives a multipart upload a part, whose bytes have been held. It frees
// old, the part that had that number, unless that is zero.
func (b *Batch) SetPart(t *catalog.Task, old, part catalog.NumberedPart, body *storage.Body) error {
	// Should the commit fail, the sweeper finds the bytes unclaimed.
	body.Kept = true
	if old.Name != "" {
		b.change(storage.Change{Op: storage.Remove, Name: old.Name})
	}
	t.Size += part.Size - old.Size
	return b.tx.SetNumberedPart(t, part)
}
