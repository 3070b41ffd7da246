package commit

import "github.com/cubby/cubby/internal/storage/catalog"

// RestateTask stores a change to a task's size or request.
func (b *Batch) RestateTask(t *catalog.Task) error { return b.tx.RestateTask(t) }

// JoinTask gives whole the bytes of piece as its next, and ends piece with result.
func (b *Batch) JoinTask(whole, piece *catalog.Task, result []byte) error {
	if err := b.tx.MoveParts(piece.ID, whole.ID, whole.Received); err != nil {
		return err
	}
	whole.Received, piece.Result = whole.Received+piece.Received, result
	if err := b.tx.SaveTask(piece); err != nil {
		return err
	}
	return b.tx.SaveTask(whole)
}
