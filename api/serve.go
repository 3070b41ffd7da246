package api

import (
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/web/exchange"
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
	broken := err != nil && c.Started()
	var failure *problem
	if err != nil {
		failure = c.fail(err)
	}
	c.Start()

	took := time.Since(began)
	c.Count(c.route.metrics, took)
	s.logRequest(c, failure, took)
	c.End(s.stopping, broken)
}

func (s *server) handle(c *call, now time.Time) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("panic: %v\n%s", v, debug.Stack())
		}
	}()
	preflight := c.AllowOrigin(c.r, s.opts.CORSOrigins, exposedHeaders)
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
func (s *server) admit(c *call, now time.Time) (err error) {
	if c.scope.IsZero() {
		return nil
	}
	c.slot, err = s.site.Admit(c.ctx(), &c.Response, c.scope.Tenant, now)
	if refusal, ok := errors.AsType[exchange.Throttled](err); ok {
		return codeRateLimited.with("%s", refusal)
	}
	return err
}

// Site lets the S3 protocol be served beside this handler.
func (s *server) Site() *exchange.Site { return s.site }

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
	c.Describe(line, c.r, path, c.id, took)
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
