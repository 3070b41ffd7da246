package api

import (
	"context"
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/exchange"
	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/internal/web/throttle"
	"github.com/cubby/cubby/tenant"
)

// call is one request and its response, and the only wrapper around either.
type call struct {
	exchange.Response
	r      *http.Request
	body   body
	id     string
	method string // the request's, or the one that a tus client asks for
	route  *route
	params [2]string // in the order of the route's pattern

	scope     tenant.Scope
	tenantKey string      // set if a tenant key let the request in
	grant     *link.Grant // set if a link did
	public    *publicFile // set if a public link did
	slot      throttle.Slot
	condition bucket.Condition // of a write to one file; nil if the request sets none
}

func newCall(w http.ResponseWriter, r *http.Request) *call {
	c := &call{r: r, id: exchange.RequestID(r), method: r.Method}
	c.Response = exchange.NewResponse(w, r, &c.body.wire)
	c.set("X-Request-Id", c.id)
	return c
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
func (c *call) set(key, value string) { c.Header()[key] = []string{value} }

func (c *call) setLength(n int64) { c.set("Content-Length", decimal(n)) }
