package api

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/internal/web/throttle"
	"github.com/cubby/cubby/tenant"
)

// call is one request and its response, and the only wrapper around either.
//
// As an http.ResponseWriter it holds the status back until the first byte of
// the body, so a handler that fails before then can still answer with an error.
type call struct {
	w      http.ResponseWriter
	r      *http.Request
	body   body
	id     string
	method string // the request's, or the one that a tus client asks for
	route  *route
	params [2]string // in the order of the route's pattern

	scope     tenant.Scope
	tenantKey string      // set if a tenant key let the request in
	grant     *link.Grant // set if a link did
	slot      throttle.Slot
	condition bucket.Condition // of a write to one file; nil if the request sets none

	status  int
	started bool // the header has gone to net/http
	written int64
}

func newCall(w http.ResponseWriter, r *http.Request) *call {
	c := &call{w: w, r: r, id: requestID(r), method: r.Method, status: http.StatusOK}
	c.set("X-Request-Id", c.id)
	c.set("X-Content-Type-Options", "nosniff")
	return c
}

// requestID keeps a gateway's id if it is plain. An id is no secret, so a new
// one need not come from crypto/rand.
func requestID(r *http.Request) string {
	odd := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("-_.:=/+", r)
	}
	if id := first(r.Header, "X-Request-Id"); id != "" && len(id) <= 128 && !strings.ContainsFunc(id, odd) {
		return id
	}
	var random [8]byte
	var text [16]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// first is [http.Header.Get] for a key that is in canonical form already.
func first(h http.Header, key string) string {
	if values := h[key]; len(values) > 0 {
		return values[0]
	}
	return ""
}

func (c *call) ctx() context.Context { return c.r.Context() }

// get returns a request header. The key must be in canonical form.
func (c *call) get(key string) string { return first(c.r.Header, key) }

// set sets a response header. The key must be in canonical form.
func (c *call) set(key, value string) { c.w.Header()[key] = []string{value} }

func (c *call) setLength(n int64) { c.set("Content-Length", decimal(n)) }

func (c *call) Header() http.Header { return c.w.Header() }

func (c *call) WriteHeader(status int) {
	if !c.started {
		c.status = status
	}
}

// start commits the response to its status and header.
func (c *call) start() {
	if !c.started {
		c.started = true
		c.body.wire.Settle()
		c.w.WriteHeader(c.status)
	}
}

func (c *call) Write(p []byte) (int, error) {
	c.start()
	n, err := c.w.Write(p)
	c.written += int64(n)
	if err != nil {
		return n, lostClient{err}
	}
	return n, nil
}

// ReadFrom keeps sendfile within reach of io.Copy.
func (c *call) ReadFrom(r io.Reader) (int64, error) {
	c.start()
	n, err := io.Copy(c.w, r)
	c.written += n
	return n, err
}

func (c *call) flush() error {
	c.start()
	if err := http.NewResponseController(c.w).Flush(); err != nil {
		return lostClient{err}
	}
	return nil
}

// lostClient is a failure to write the response.
type lostClient struct{ error }

func (e lostClient) Unwrap() error { return e.error }
