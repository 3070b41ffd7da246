package bucket

import (
	"context"
	"errors"
	"hash"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// A log's checksum goes on from where it stands, so a batch can be hashed only once its
// place is known. A large one guesses that place, and is hashed before its commit, where
// no other writer waits for it. Meanwhile this process's other appends to the log do.

// maxGuesses is how often another process may get in first, before the batch is hashed
// within its commit.
const maxGuesses = 3

// A batch of drainSize or more is on the disk before the log takes the next. Many of them
// would otherwise go there at one checkpoint, and other tenants' commits would wait behind them.
const drainSize = 4 << 20

// logKey is a log as an append names it.
type logKey struct {
	scope tenant.Scope
	id    FileID
	path  string
}

// hashedAhead is the hash that a log has after the batch, if its checksum was from.
type hashedAhead struct {
	from  record.Sum
	after hash.Hash
}

var errGuessedWrong = errors.New("the log has grown meanwhile")

func (s *Store) commitLines(ctx context.Context, a *appending) error {
	key, large := logKey{scope: a.scope, path: a.path}, a.lines.Staged != ""
	if a.path == "" {
		key.id = a.id
	}
	if !large && !s.hashing.Full(key) {
		return s.submitLines(ctx, a)
	}
	if err := s.hashing.Enter(ctx, key); err != nil {
		return err
	}
	if !large {
		s.hashing.Leave(key)
		return s.submitLines(ctx, a)
	}
	defer s.hashing.Leave(key)
	for guesses := 1; ; guesses++ {
		if a.ahead = nil; guesses <= maxGuesses {
			a.guess(ctx)
		}
		err := s.submitLines(ctx, a)
		if err == nil && a.lines.Size >= drainSize {
			_ = s.parts.Tree.Drain(ctx) // the batch is durable either way
		}
		if !errors.Is(err, errGuessedWrong) {
			return err
		}
	}
}

// guess hashes the batch onto the log as it is now. It leaves any error to the commit.
func (a *appending) guess(ctx context.Context) {
	var f *record.File
	var err error
	if a.path == "" {
		f, err = a.s.reader.Stat(ctx, a.scope, uuid.UUID(a.id))
	} else if f, err = a.s.fileAt(ctx, a.scope, a.path); errors.Is(err, ErrNotFound) {
		f, err = record.NewLog(a.scope, a.path, "", time.Time{}), nil
	}
	if err != nil {
		return
	}
	log := *f
	if a.base != nil && log.ResumeHash() == nil {
		log.Kind, log.HashState, log.OpenLine = record.Log, a.base.hashState, a.base.openLine
	}
	if log.ResumeHash() == nil {
		return
	}
	if after, err := a.hashOnto(ctx, &log); err == nil {
		a.ahead = &hashedAhead{log.Sum, after}
	}
}

// hashOnto returns the hash of a log followed by the batch.
func (a *appending) hashOnto(ctx context.Context, log *record.File) (hash.Hash, error) {
	if a.ahead != nil && a.ahead.from != log.Sum {
		return nil, &Error{Kind: errGuessedWrong}
	} else if a.ahead != nil {
		return a.ahead.after, nil
	}
	running := log.ResumeHash()
	if log.OpenLine {
		running.Write([]byte{'\n'})
	}
	if err := a.s.copyBody(ctx, running, a.lines); err != nil {
		return nil, &Error{Kind: ErrStorage, Message: "The staged batch could not be read. Send it again.", Cause: err}
	}
	return running, nil
}

func (s *Store) copyBody(ctx context.Context, w io.Writer, body *storage.Body) error {
	if body.Staged == "" {
		_, err := w.Write(body.Data)
		return err
	}
	object, err := s.backend.Open(ctx, storage.Ref{Name: body.Staged})
	if err != nil {
		return err
	}
	defer object.Close()
	_, err = object.Send(w, 0, body.Size)
	return err
}
