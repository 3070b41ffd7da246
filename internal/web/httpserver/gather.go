package httpserver

import (
	"bytes"
	"cmp"
	"net/http"
	"sync"
)

const (
	// net/http buffers 4 KiB, so it sends a header and a somewhat larger body in two
	// system calls and two packets. That is much of what a small download costs.
	minGathered, maxGathered = 3 << 10, 32 << 10
)

// gatherings is a cache, not state.
var gatherings = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Write is w.Write for the start of the response to r. Where the request came through
// [Serve] without TLS, what net/http sends of it early waits for the rest.
func Write(w http.ResponseWriter, r *http.Request, p []byte) (int, error) {
	if len(p) < minGathered || len(p) > maxGathered || r.TLS != nil {
		return w.Write(p)
	}
	c, ok := r.Context().Value(connKey{}).(*conn)
	if !ok || c.gathered != nil {
		return w.Write(p)
	}
	c.gathered, c.gathering = gatherings.Get().(*bytes.Buffer), true
	n, err := w.Write(p)
	c.gathering = false
	// Unless net/http has kept the end of p, no later write is sure to come.
	if held := c.gathered.Bytes(); len(held) == 0 || bytes.HasSuffix(held, p) {
		_, failure := c.Write(nil)
		err = cmp.Or(err, failure)
	}
	return n, err
}

// Write sends p after anything that has been gathered.
func (c *conn) Write(p []byte) (int, error) {
	held := c.gathered
	if held == nil {
		return c.send(p)
	}
	if held.Write(p); c.gathering {
		return len(p), nil
	}
	var err error
	if c.gathered = nil; held.Len() > 0 {
		_, err = c.send(held.Bytes())
	}
	if held.Reset(); held.Cap() <= 2*maxGathered {
		gatherings.Put(held)
	}
	if err != nil {
		return 0, err
	}
	return len(p), nil
}
