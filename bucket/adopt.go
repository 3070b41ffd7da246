package bucket

import (
	"context"
	"fmt"
	"io"

	"github.com/cubby/cubby/internal/content/ndjson"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
)

// logBase is a copy of a file's bytes that nothing shares, for a log to grow from.
type logBase struct {
	body      *storage.Body
	hashState []byte
	openLine  bool
}

// adoptAndAppend makes a file a log with its first append. The copy is made
// outside the writer's turn, and by one of the appends that arrive together.
func (s *Store) adoptAndAppend(ctx context.Context, a *appending) error {
	key := logKey{scope: a.scope, id: a.id}
	if err := s.adopting.Enter(ctx, key); err != nil {
		return err
	}
	defer s.adopting.Leave(key)
	content, f, err := s.open(ctx, a.scope, a.id)
	if err != nil {
		return err
	}
	defer content.Close()
	if f.ResumeHash() == nil {
		if a.base, err = s.copyForLog(ctx, content, f); err != nil {
			return err
		}
		defer s.backend.Release(a.base.body)
	}
	return s.commitLines(ctx, a)
}

// copyForLog also serves a log whose sidecar has lost its running hash.
func (s *Store) copyForLog(ctx context.Context, content *Content, f *record.File) (*logBase, error) {
	const refusal = "The file is not a log, and its content is not NDJSON"
	if !f.HoldsLines() {
		return nil, fail.Refuse(ErrNotAppendable, "%s in UTF-8. Append to a file that is empty or holds one JSON value a line.", refusal)
	}
	sp := spool.New(ctx, s.backend, f.Size, nil)
	defer sp.Abort()
	source := content.bytes.From(0)
	if f.Kind != record.Log {
		lines := s.budget(ctx, f.Scope.Tenant, io.TeeReader(source, sp))
		defer lines.close()
		if err := ndjson.Validate(lines, s.opts.Limits.LineSize); err != nil {
			return nil, lineError(err, ErrNotAppendable, refusal)
		}
	}
	body, err := sp.Receive(source)
	if err != nil {
		return nil, err
	}
	if body.Sum != f.Sum {
		s.backend.Release(body)
		return nil, fail.Damaged(fmt.Errorf("%s does not match its checksum", f.ID))
	}
	return &logBase{body, record.HashState(sp.Hash), sp.OpenLine()}, nil
}
