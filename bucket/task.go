package bucket

import (
	"context"
	"io"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// Resumable uploads and document jobs are tasks: bytes that are held durably, in
// parts, until they pass through the ordinary write path.

// addPart gives a task its next bytes, which have been held.
func (b *batch) addPart(t *catalog.Task, body *storage.Body) error {
	// Should the commit fail, the sweeper finds the bytes unclaimed.
	body.Kept = true
	part := catalog.Part{Start: t.Received, Size: body.Size, Name: body.Staged}
	t.Received += body.Size
	if err := b.tx.AddPart(t.ID, part); err != nil {
		return err
	}
	return b.tx.SaveTask(t)
}

// dropParts frees a task's bytes.
func (b *batch) dropParts(t *catalog.Task) error {
	parts, err := b.tx.Parts(t.ID)
	if err != nil {
		return err
	}
	st := b.change()
	for _, part := range parts {
		st.changes = append(st.changes, storage.Change{Op: storage.Remove, Name: part.Name})
	}
	return b.tx.DeleteParts(t.ID)
}

func (b *batch) dropTask(t *catalog.Task) error {
	if err := b.dropParts(t); err != nil {
		return err
	}
	return b.tx.DeleteTask(t.ID)
}

// stageTask joins a task's parts into a body.
func (s *Store) stageTask(ctx context.Context, t *catalog.Task, opts StageOptions) (*Staged, error) {
	parts, err := s.db.Read(ctx).Parts(t.ID)
	if err != nil {
		return nil, explain(err)
	}
	r := &partReader{ctx: ctx, s: s, parts: parts}
	defer r.closePart()
	opts.Size = t.Size
	staged, err := s.Stage(ctx, t.Scope, r, opts)
	if err == nil && staged.Size() != t.Size { // another process ended the task meanwhile
		staged.Discard()
		return nil, refuse(ErrContentMissing, "The bytes that were sent are no longer held. Send them again.")
	}
	return staged, err
}

type partReader struct {
	ctx    context.Context
	s      *Store
	parts  []catalog.Part
	open   *Content
	offset int64
}

func (r *partReader) Read(p []byte) (int, error) {
	if r.open != nil && r.offset == r.open.File.Size {
		r.closePart()
	}
	if r.open == nil {
		if len(r.parts) == 0 {
			return 0, io.EOF
		}
		part := r.parts[0]
		object, err := r.s.openContent(r.ctx, storage.Ref{Name: part.Name, Size: part.Size}, false)
		if err != nil {
			return 0, err
		}
		r.open, r.offset, r.parts = &Content{File{Size: part.Size}, object}, 0, r.parts[1:]
	}
	p = p[:min(int64(len(p)), r.open.File.Size-r.offset)]
	if len(p) == 0 {
		return 0, nil
	}
	n, err := r.open.ReadAt(p, r.offset)
	r.offset += int64(n)
	return n, err
}

func (r *partReader) closePart() {
	if r.open != nil {
		r.open.Close()
		r.open = nil
	}
}
