package bucket

import (
	"context"
	"errors"
	"io"

	"github.com/cubby/cubby/internal/commit/reader"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// Resumable uploads and document jobs are tasks: bytes that are held durably, in
// parts, until they pass through the ordinary write path.

// stageTask joins a task's parts into a body.
func (s *Store) stageTask(ctx context.Context, t *catalog.Task, opts StageOptions) (*Staged, error) {
	parts, err := s.db.Read(ctx).Parts(t.ID)
	if err != nil {
		return nil, fail.Explain(err)
	}
	opts.Size = t.Size
	return s.stageParts(ctx, t.Scope, parts, opts)
}

// stageParts joins parts into a body of opts.Size bytes.
func (s *Store) stageParts(ctx context.Context, scope tenant.Scope, parts []catalog.Part, opts StageOptions) (*Staged, error) {
	r := &partReader{ctx: ctx, s: s, parts: parts}
	defer r.closePart()
	staged, err := s.Stage(ctx, scope, r, opts)
	if err == nil && staged.Size() != opts.Size { // another process ended the task meanwhile
		staged.Discard()
		return nil, fail.Refuse(ErrContentMissing, "The bytes that were sent are no longer held. Send them again.")
	}
	return staged, err
}

// partReader reads parts one after another, with one open at a time.
type partReader struct {
	ctx   context.Context
	s     *Store
	parts []catalog.Part
	open  *reader.Bytes
	rest  io.Reader
}

func (r *partReader) Read(p []byte) (n int, err error) {
	if r.open == nil {
		if len(r.parts) == 0 {
			return 0, io.EOF
		}
		if r.open, err = r.s.reader.OpenRef(r.ctx, storage.Ref{Name: r.parts[0].Name, Size: r.parts[0].Size}, false); err != nil {
			return 0, err
		}
		r.rest, r.parts = r.open.From(0), r.parts[1:]
	}
	if n, err = r.rest.Read(p); errors.Is(err, io.EOF) {
		r.closePart()
		return n, nil
	}
	return n, err
}

func (r *partReader) closePart() {
	if r.open != nil {
		r.open.Close()
		r.open = nil
	}
}
