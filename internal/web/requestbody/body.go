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
	"time"
)

const (
	// A rest this small, arriving this soon, is worth reading to keep the connection.
	smallRest     = 64 << 10
	smallRestWait = 250 * time.Millisecond

	lingerSilence = 5 * time.Second
	lingerTotal   = 30 * time.Second
)

// ErrStalled is what Read returns once the client has been silent for too long.
var ErrStalled = errors.New("the request body stopped arriving")

// Body is a request's body. The zero Body is empty.
type Body struct {
	w       http.ResponseWriter
	r       *http.Request // nil once nothing is left to read
	silence time.Duration
	armed   time.Time // when the read deadline was last set
	count   int64
	err     error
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
	// A fast transfer moves its deadline now and then, not on every read.
	if slack := b.silence / 16; b.armed.IsZero() || time.Since(b.armed) > slack {
		b.armed = time.Now()
		b.setDeadline(b.armed.Add(b.silence + slack))
	}
	n, err := b.r.Body.Read(p)
	b.count += int64(n)
	switch {
	case err == nil:
	case errors.Is(err, io.EOF):
		b.r = nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err, err = ErrStalled, ErrStalled
	default:
		b.err = err
	}
	return n, err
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
