// Package exchange is what Cubby's own routes and the S3 protocol do alike for
// each request: its id, its response's bookkeeping, its line in the log, and
// what it tells a browser.
package exchange

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/web/httpserver"
	"github.com/cubby/cubby/internal/web/metrics"
	"github.com/cubby/cubby/internal/web/requestbody"
)

// Response is an http.ResponseWriter that holds the status back until the first
// byte of the body, so a handler that fails before then can still answer with an error.
type Response struct {
	w    http.ResponseWriter
	r    *http.Request
	body *requestbody.Body

	status  int
	started bool // the header has gone to net/http
	written int64
}

// NewResponse returns the response to a request, which has this body.
func NewResponse(w http.ResponseWriter, r *http.Request, body *requestbody.Body) Response {
	w.Header()["X-Content-Type-Options"] = []string{"nosniff"}
	return Response{w: w, r: r, body: body, status: http.StatusOK}
}

// RequestID keeps a gateway's id if it is plain. An id is no secret, so a new
// one need not come from crypto/rand.
func RequestID(r *http.Request) string {
	odd := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("-_.:=/+", r)
	}
	if ids := r.Header["X-Request-Id"]; len(ids) > 0 && ids[0] != "" && len(ids[0]) <= 128 && !strings.ContainsFunc(ids[0], odd) {
		return ids[0]
	}
	var random [8]byte
	var text [16]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// Header implements [http.ResponseWriter].
func (x *Response) Header() http.Header { return x.w.Header() }

// WriteHeader sets the status, unless the response has started.
func (x *Response) WriteHeader(status int) {
	if !x.started {
		x.status = status
	}
}

// Start commits the response to its status and header.
func (x *Response) Start() {
	if !x.started {
		x.started = true
		x.body.Settle()
		x.w.WriteHeader(x.status)
	}
}

// Started reports whether it is too late for another status.
func (x *Response) Started() bool { return x.started }

func (x *Response) Write(p []byte) (n int, err error) {
	if x.Start(); x.written == 0 {
		n, err = httpserver.Write(x.w, x.r, p)
	} else {
		n, err = x.w.Write(p)
	}
	x.written += int64(n)
	if err != nil {
		return n, lostClient{err}
	}
	return n, nil
}

// ReadFrom keeps sendfile within reach of io.Copy.
func (x *Response) ReadFrom(r io.Reader) (int64, error) {
	x.Start()
	n, err := io.Copy(x.w, r)
	x.written += n
	return n, err
}

// FlushError sends what has been written.
func (x *Response) FlushError() error {
	x.Start()
	if err := http.NewResponseController(x.w).Flush(); err != nil {
		return lostClient{err}
	}
	return nil
}

// lostClient is a failure to write the response.
type lostClient struct{ error }

func (e lostClient) Unwrap() error { return e.error }

// ClientGone tells a lost client from a failing disk. Sendfile reports both as
// errors of the socket.
func (x *Response) ClientGone(err error) bool {
	_, lost := errors.AsType[lostClient](err)
	op, ok := errors.AsType[*net.OpError](err)
	return errors.Is(err, context.Canceled) || x.started && (lost || ok && op.Op == "readfrom" && !errors.Is(err, syscall.EIO))
}

// Count records the answered request in its route's metrics.
func (x *Response) Count(route *metrics.Route, took time.Duration) {
	route.End(x.status, took, x.body.Count(), x.written)
}

// Describe adds to a line of the access log what every request has.
func (x *Response) Describe(line *zerolog.Event, r *http.Request, path, id string, took time.Duration) {
	line.Str("method", r.Method).Str("path", path).Int("status", x.status).
		Float64("ms", float64(took.Microseconds())/1000).
		Int64("received", x.body.Count()).Int64("sent", x.written).
		Str("remote", r.RemoteAddr).Str("requestId", id)
}

// End is a handler's last step. If the response is broken, it does not return:
// only a connection cut short tells the client that its 200 is incomplete.
func (x *Response) End(stopping context.Context, broken bool) {
	if broken {
		_ = http.NewResponseController(x.w).SetReadDeadline(time.Now())
		panic(http.ErrAbortHandler)
	}
	x.body.Linger(stopping)
}
