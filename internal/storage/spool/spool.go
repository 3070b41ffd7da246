// Package spool receives bodies, counting and hashing them. A small one stays in
// memory, and a large one goes to a back end's staging. It commits nothing.
package spool

import (
	"context"
	"crypto/sha256"
	"hash"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
)

const (
	// chunkSize is how much of a large body is hashed and written at a time.
	chunkSize = 256 << 10
	// maxBuffers lets hashing go on through a write that stalls for a moment.
	maxBuffers = 6
	// A body gets more than ownBuffers only while the process has fewer than
	// maxSpareBuffers of those.
	ownBuffers, maxSpareBuffers = 2, 64
)

type chunk = [chunkSize]byte

// chunks is a cache, not state.
var chunks = sync.Pool{New: func() any { return new(chunk) }}

// spare counts the buffers in use beyond each body's own. Memory is the process's, so
// all of its stores share the count.
var spare atomic.Int64

// Spool is one body on its way in. Its own errors are a [*fail.Error]. End it
// with Finish or Abort.
type Spool struct {
	// Hash is a SHA-256. Before the first byte it may be replaced, or set to nil
	// if nobody needs the checksum.
	Hash hash.Hash

	ctx    context.Context
	intake storage.Intake
	admit  func(size int64) error
	hint   int64

	size int64
	last byte
	held []byte // received, and not yet staged

	staging storage.Staging
	// Hashing has a goroutine of its own, which gets each buffer once it is full
	// and hands it back. Meanwhile the buffer is written, and the next one fills.
	full, hashed chan []byte
	buffers      []*chunk
	hashing      sync.WaitGroup
}

// New starts a body that is expected to have hint bytes, if that is positive.
// admit, unless nil, refuses a body that has grown to a size.
func New(ctx context.Context, intake storage.Intake, hint int64, admit func(int64) error) *Spool {
	hint = max(hint, 0)
	// The byte to spare lets a read find the end without growing the buffer.
	held := make([]byte, 0, min(hint, storage.InlineLimit)+1)
	return &Spool{ctx: ctx, intake: intake, admit: admit, hint: hint, Hash: sha256.New(), held: held}
}

// ReadFrom receives all of r. An error of r is returned as it is.
func (sp *Spool) ReadFrom(r io.Reader) (int64, error) {
	start := sp.size
	for {
		room, err := sp.room()
		if err != nil {
			return sp.size - start, err
		}
		n, readErr := r.Read(room)
		if err := sp.received(n); err != nil {
			return sp.size - start, err
		}
		if readErr == io.EOF { // a wrapped EOF is a body that was cut short
			return sp.size - start, nil
		}
		if readErr != nil {
			return sp.size - start, readErr
		}
	}
}

func (sp *Spool) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		room, err := sp.room()
		if err != nil {
			return 0, err
		}
		n := copy(room, rest)
		if err := sp.received(n); err != nil {
			return 0, err
		}
		rest = rest[n:]
	}
	return len(p), nil
}

func (sp *Spool) received(n int) error {
	if n == 0 {
		return nil
	}
	if sp.admit != nil {
		if err := sp.admit(sp.size + int64(n)); err != nil {
			return err
		}
	}
	sp.size, sp.held = sp.size+int64(n), sp.held[:len(sp.held)+n]
	sp.last = sp.held[len(sp.held)-1]
	return nil
}

// room returns space for the next bytes.
func (sp *Spool) room() (_ []byte, err error) {
	switch {
	case len(sp.held) < cap(sp.held):
	case sp.staging == nil && sp.size <= storage.InlineLimit:
		sp.held = slices.Grow(sp.held, min(max(len(sp.held), 4096), storage.InlineLimit+1-len(sp.held)))
	default:
		err = sp.spill()
	}
	return sp.held[len(sp.held):cap(sp.held)], err
}

// spill stages what is held, and goes on in another buffer.
func (sp *Spool) spill() error {
	if err := sp.ctx.Err(); err != nil {
		return err
	}
	if sp.staging == nil {
		return fail.Explain(sp.startStaging())
	}
	sp.full <- sp.held
	_, err := sp.staging.Write(sp.held)
	sp.held = sp.nextBuffer()
	return fail.Explain(err)
}

func (sp *Spool) startStaging() (err error) {
	if err := sp.intake.Room(max(sp.hint, sp.size)); err != nil {
		return err
	}
	if sp.staging, err = sp.intake.Stage(sp.ctx, sp.hint); err != nil {
		return err
	}
	full, hashed := make(chan []byte, maxBuffers), make(chan []byte, maxBuffers)
	sp.full, sp.hashed = full, hashed
	sp.hashing.Go(func() {
		for buffer := range full {
			if sp.Hash != nil {
				sp.Hash.Write(buffer)
			}
			hashed <- buffer
		}
	})
	// Whole chunks keep the writes on page boundaries.
	sp.held = append(sp.nextBuffer(), sp.held...)
	return nil
}

// nextBuffer takes a new one only while hashing is the slower side.
func (sp *Spool) nextBuffer() []byte {
	if len(sp.hashed) > 0 || len(sp.buffers) == maxBuffers || len(sp.buffers) >= ownBuffers && spare.Load() >= maxSpareBuffers {
		return (<-sp.hashed)[:0]
	}
	if len(sp.buffers) >= ownBuffers {
		spare.Add(1)
	}
	buffer := chunks.Get().(*chunk)
	sp.buffers = append(sp.buffers, buffer)
	return buffer[:0]
}

func (sp *Spool) awaitHashing() {
	if sp.full != nil {
		close(sp.full)
		sp.full = nil
	}
	sp.hashing.Wait()
}

// Finish returns the body, which is durable if it was staged. The caller
// releases it.
func (sp *Spool) Finish() (*storage.Body, error) {
	defer sp.Abort()
	body := &storage.Body{Size: sp.size}
	if sp.staging == nil && sp.size <= storage.InlineLimit {
		body.Data = sp.held
	} else if err := sp.finishStaging(body); err != nil {
		return nil, err
	}
	if sp.Hash != nil {
		sp.Hash.Write(body.Data)
		sp.Hash.Sum(body.Sum[:0])
	}
	return body, nil
}

func (sp *Spool) finishStaging(body *storage.Body) (err error) {
	for len(sp.held) > 0 {
		if err := sp.spill(); err != nil {
			return err
		}
	}
	staging := sp.staging
	sp.staging = nil
	body.Staged, err = staging.Finish()
	sp.awaitHashing()
	return fail.Explain(err)
}

// Abort drops whatever Finish has not handed over.
func (sp *Spool) Abort() {
	sp.awaitHashing()
	if sp.staging != nil {
		sp.staging.Abort()
	}
	if extra := len(sp.buffers) - ownBuffers; extra > 0 {
		spare.Add(-int64(extra))
	}
	for _, buffer := range sp.buffers {
		chunks.Put(buffer)
	}
	sp.staging, sp.buffers, sp.held = nil, nil, nil
}

// Receive spools all of r.
func (sp *Spool) Receive(r io.Reader) (*storage.Body, error) {
	if _, err := sp.ReadFrom(r); err != nil {
		sp.Abort()
		return nil, err
	}
	return sp.Finish()
}

// OpenLine reports whether the body ends in the middle of a line.
func (sp *Spool) OpenLine() bool { return sp.size > 0 && sp.last != '\n' }
