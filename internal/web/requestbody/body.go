// Package requestbody reads a request's body with a limit on silence rather
// than on the whole transfer, and disposes of a body that the handler left
// unread in such a way that the client still gets to read the response.
package requestbody

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

const (
	// A rest this small, arriving this soon, is worth reading to keep the connection.
	smallRest     = 64 << 10
	smallRestWait = 250 * time.Millisecond

	// An interrupted body may still deliver what is on its way, until it pauses.
	interruptedSilence = 200 * time.Millisecond
	interruptedTotal   = time.Second

	lingerSilence = 5 * time.Second
	lingerTotal   = 30 * time.Second
)

// ErrStalled is what Read returns once the client has been silent for too long.
var ErrStalled = errors.New("the request body stopped arriving")

// ErrInterrupted is what Read returns soon after [Body.Interrupt].
var ErrInterrupted = errors.New("the request body was interrupted")

// Body is a request's body. The zero Body is empty.
type Body struct {
	w       http.ResponseWriter
	r       *http.Request // nil once nothing is left to read
	silence time.Duration
	armed   time.Time // when the read deadline was last set
	count   int64
	err     error

	mu          sync.Mutex // orders Interrupt's deadline with the reader's
	interrupted time.Time
	ended       bool
}

// New returns the body of r. It leaves r.Body in place, because net/http
// decides from that value's type whether the connection can be used again.
func New(w http.ResponseWriter, r *http.Request, silence time.Duration) Body {
	if r.ContentLength == 0 || r.Body == nil {
		return Body{}
	}
	return Body{w: w, r: r, silence: silence}
}

// Count returns the number of bytes read so far.
func (b *Body) Count() int64 { return b.count }

// Err returns the error that ended reading early, if any did.
func (b *Body) Err() error { return b.err }

func (b *Body) Read(p []byte) (int, error) {
	switch {
	case b.r == nil:
		return 0, io.EOF
	case b.err != nil:
		return 0, b.err
	}
	if !b.arm() {
		b.err = ErrInterrupted
		return 0, b.err
	}
	n, err := b.r.Body.Read(p)
	b.count += int64(n)
	if err != nil {
		err = b.end(err)
	}
	return n, err
}

// arm sets the next read's deadline, and reports false if there is to be no next read.
func (b *Body) arm() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.interrupted.IsZero() {
		b.setDeadline(time.Now().Add(interruptedSilence))
		return time.Since(b.interrupted) < interruptedTotal
	}
	// A fast transfer moves its deadline now and then, not on every read.
	if slack := b.silence / 16; b.armed.IsZero() || time.Since(b.armed) > slack {
		b.armed = time.Now()
		b.setDeadline(b.armed.Add(b.silence + slack))
	}
	return true
}

func (b *Body) end(err error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ended = true
	switch late := errors.Is(err, os.ErrDeadlineExceeded); {
	case errors.Is(err, io.EOF):
		if b.r = nil; !b.interrupted.IsZero() {
			b.setDeadline(time.Time{}) // or net/http would take it for a lost client
		}
		return err
	case late && !b.interrupted.IsZero():
		b.err = ErrInterrupted
	case late:
		b.err = ErrStalled
	default:
		b.err = err
	}
	return b.err
}

// Interrupt ends reading within about a second, even in a Read that is waiting.
// Unlike the other methods, it may be called from any goroutine.
func (b *Body) Interrupt() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.w != nil && !b.ended && b.interrupted.IsZero() {
		b.interrupted = time.Now()
		b.setDeadline(b.interrupted.Add(interruptedSilence))
	}
}

// Settle must be called before the response's header is written. If the body
// is unfinished and cannot be finished at once, it marks the connection for
// closing, without which net/http would wait for more of the body first.
func (b *Body) Settle() {
	if b.r == nil || b.r.ProtoMajor != 1 {
		return
	}
	uninvited := b.armed.IsZero() && strings.EqualFold(b.r.Header.Get("Expect"), "100-continue")
	if b.err == nil && !uninvited && b.r.ContentLength > 0 && b.r.ContentLength-b.count <= smallRest {
		b.setDeadline(time.Now().Add(smallRestWait))
		if _, err := io.Copy(io.Discard, b.r.Body); err == nil {
			b.r = nil
			return
		}
	}
	b.w.Header().Set("Connection", "close")
}

// Linger sends the response and then discards what the client is still
// sending, for a bounded time. Closing a socket that holds unread data resets
// it, and a reset destroys the response before the client has read it.
func (b *Body) Linger(stop context.Context) {
	if b.r == nil || b.r.ProtoMajor != 1 {
		return
	}
	// net/http reads on as it closes the body, and would wait for ever.
	defer func() { b.setDeadline(time.Now()) }()
	if b.err != nil || http.NewResponseController(b.w).Flush() != nil {
		return
	}
	buf := make([]byte, 32<<10)
	for start := time.Now(); time.Since(start) < lingerTotal && stop.Err() == nil; {
		b.setDeadline(time.Now().Add(min(b.silence, lingerSilence)))
		if _, err := b.r.Body.Read(buf); err != nil {
			return
		}
	}
}

func (b *Body) setDeadline(t time.Time) {
	// A writer that has no deadlines belongs to a program that sets its own limits.
	_ = http.NewResponseController(b.w).SetReadDeadline(t)
}
