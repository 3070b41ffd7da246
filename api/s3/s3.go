// Package s3 serves a store by Amazon S3's protocol: a request in, a call to the
// store, a response out. A bucket is a user of the access key's tenant, and an
// object's key is a file's path. It reaches data through package bucket alone.
package s3

import (
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/exchange"
	"github.com/cubby/cubby/internal/web/requestbody"
	"github.com/cubby/cubby/internal/web/weburl"
)

// Options configure the handler.
type Options struct {
	// Domain, such as s3.example.com, lets a client name its bucket in the host, as
	// in photos.s3.example.com. A bucket can always be named in the path.
	Domain string
}

type server struct {
	*exchange.Site
	store      *bucket.Store
	hostSuffix string // the domain after a dot, if there is one
	operations map[address][]*operation
	unknown    *operation
	verifier   signature.Verifier
	// patience is how long a slow operation may keep its client in silence.
	patience time.Duration
}

// New returns the handler of the S3 protocol, which needs a listener or a host
// name of its own. beside is the handler that api.New returned, unwrapped. The two
// share their store, log, metrics, CORS origins and tenants' limits on requests.
func New(beside http.Handler, opts Options) (http.Handler, error) {
	host, ok := beside.(exchange.Host)
	if !ok {
		return nil, errors.New("s3.New needs the handler that api.New returned")
	}
	s := &server{Site: host.Site(), store: host.Site().Store, patience: 10 * time.Second}
	if opts.Domain != "" {
		domain, err := weburl.Domain(opts.Domain)
		if err != nil {
			return nil, err
		}
		s.hostSuffix = "." + domain
	}
	s.addOperations()
	return s, nil
}

// ServeHTTP takes a request through every step, in order.
func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// net/http invites no empty body, and boto3 then misreads the connection's next response.
	if r.ContentLength == 0 && r.ProtoAtLeast(1, 1) && strings.EqualFold(r.Header.Get("Expect"), "100-continue") {
		w.WriteHeader(http.StatusContinue)
	}
	c := &call{r: r, header: r.Header, id: exchange.RequestID(r), began: time.Now(), body: requestbody.New(w, r, s.SilenceTimeout)}
	c.Response = exchange.NewResponse(w, r, &c.body)
	c.set("X-Amz-Request-Id", c.id)
	err := s.route(c)
	c.op.metrics.Begin()

	if preflight := c.AllowOrigin(r, s.CORSOrigins, exposedHeaders); preflight {
		err = nil
	} else if err == nil {
		err = s.handle(c)
	}
	c.slot.Release()
	broken := err != nil && c.Started() && !c.waiting
	var failure *problem.Error
	if err != nil {
		failure = c.fail(err)
	}
	c.Start()

	took := time.Since(c.began)
	c.Count(c.op.metrics, took)
	s.logRequest(c, failure, took)
	c.End(s.Stopping, broken)
}

// exposedHeaders has names beside its "*" for a browser that does not know that.
const exposedHeaders = "*, ETag, Content-Range, x-amz-request-id, x-amz-version-id"

func (s *server) handle(c *call) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("panic: %v\n%s", v, debug.Stack())
		}
	}()
	if err := s.authenticate(c); err != nil {
		return err
	}
	if c.slot, err = s.Admit(c.ctx(), &c.Response, c.scope.Tenant, c.began); err != nil {
		return err
	}
	if err := c.refuseUnsupported(); err != nil {
		return err
	}
	if err := s.enterBucket(c); err != nil {
		return err
	}
	return c.op.handle(c)
}

// logRequest writes the access log's line. It leaves out the query and the
// headers, which is where signatures travel.
func (s *server) logRequest(c *call, failure *problem.Error, took time.Duration) {
	level := zerolog.InfoLevel
	if failure != nil && failure.Cause != "" && failure.Code.Status() >= http.StatusInternalServerError {
		level = zerolog.ErrorLevel
	}
	line := s.Logger.WithLevel(level)
	if line == nil {
		return
	}
	c.Describe(line, c.r, c.r.URL.EscapedPath(), c.id, took)
	line.Str("s3", c.op.name)
	if !c.scope.Tenant.IsZero() {
		line.Str("tenant", c.scope.Tenant.String()).Str("user", c.scope.User.String())
	}
	if failure != nil {
		line.Str("code", string(failure.Code))
		if failure.Cause != "" {
			line.Str("error", failure.Cause)
		}
	}
	line.Msg("request")
}
