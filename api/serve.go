package api

import (
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/web/requestbody"
)

// ServeHTTP takes a request through every step, in order.
func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began := time.Now()
	c := newCall(w, r)
	c.body.wire = requestbody.New(w, r, s.opts.SilenceTimeout)
	overrideTusMethod(c)
	s.router.match(c, s.pathPrefix)
	c.route.metrics.Begin()

	err := s.handle(c, began)
	c.slot.Release()
	broken := err != nil && c.started
	var failure *problem
	if err != nil {
		failure = c.fail(err)
	}
	c.start()

	took := time.Since(began)
	c.route.metrics.End(c.status, took, c.body.wire.Count(), c.written)
	s.logRequest(c, failure, took)
	if broken {
		// Only a connection cut short tells the client that its 200 is incomplete.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now())
		panic(http.ErrAbortHandler)
	}
	c.body.wire.Linger(s.stopping)
}

func (s *server) handle(c *call, now time.Time) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("panic: %v\n%s", v, debug.Stack())
		}
	}()
	preflight := s.applyCORS(c)
	if err := s.guard(c); err != nil || preflight {
		return err
	}
	if err := s.authorize(c, now); err != nil {
		return err
	}
	if err := s.admit(c, now); err != nil {
		return err
	}
	if err := honourHeaders(c); err != nil {
		return err
	}
	return c.route.handle(c)
}

// admit holds a request to its tenant's limits.
func (s *server) admit(c *call, now time.Time) error {
	if c.scope.IsZero() {
		return nil
	}
	settings, err := s.store.Settings(c.ctx(), c.scope.Tenant)
	if err != nil {
		return err
	}
	slot, refusal := s.throttle.Admit(c.scope.Tenant, settings, now)
	if refusal == nil {
		c.slot = slot
		return nil
	}
	c.set("Retry-After", decimal(int64(refusal.RetryAfter/time.Second)))
	if refusal.InFlight {
		return codeRateLimited.with("The tenant has %d requests in flight, which is its limit. Retry when one has finished.", settings.MaxInFlight)
	}
	return codeRateLimited.with("The tenant is over its limit of %g requests a second. Retry in %s.", settings.RequestsPerSecond, refusal.RetryAfter)
}

// logRequest writes the access log's line. It leaves out the query and the
// headers, which is where links' tokens and keys travel.
func (s *server) logRequest(c *call, failure *problem, took time.Duration) {
	level := zerolog.InfoLevel
	if failure != nil && failure.status >= http.StatusInternalServerError {
		level = zerolog.ErrorLevel
	}
	line := s.opts.Logger.WithLevel(level)
	if line == nil {
		return
	}
	path := c.r.URL.EscapedPath()
	if c.route.access != member && c.route.access != admin {
		path = withoutToken(path)
	}
	line.Str("method", c.r.Method).Str("path", path).Int("status", c.status).
		Float64("ms", float64(took.Microseconds())/1000).
		Int64("received", c.body.wire.Count()).Int64("sent", c.written).
		Str("remote", c.r.RemoteAddr).Str("requestId", c.id)
	if !c.scope.IsZero() {
		line.Str("tenant", c.scope.Tenant.String()).Str("user", c.scope.User.String())
	}
	if failure != nil {
		line.Str("code", failure.name)
		if failure.cause != "" {
			line.Str("error", failure.cause)
		}
	}
	line.Msg("request")
}
