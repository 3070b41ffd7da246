// Package api is Cubby's HTTP interface: a request in, a call to the store, a
// response out. It owns identity, keys, limits on tenants' requests and the
// mapping of errors. It reaches data through package bucket alone.
package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/web/exchange"
	"github.com/cubby/cubby/internal/web/metrics"
	"github.com/cubby/cubby/internal/web/weburl"
	"github.com/cubby/cubby/tenant"
)

// Options configure the handler. The zero Options serve local programs only.
type Options struct {
	// Keys are the server keys. Each acts for any tenant and administers.
	// With none, keys are not checked, and requests for a host other than
	// loopback or from another site's page are refused.
	Keys []string
	// InsecureNoAuth lifts those refusals, for a gateway that does the checking.
	// It has no effect while there are Keys.
	InsecureNoAuth bool
	// DefaultIdentity is the scope of a request that names no tenant and no user.
	DefaultIdentity tenant.Scope

	// PublicURL is where clients reach the handler, such as
	// https://example.com/files. It starts every Location and link.
	PublicURL string
	// CORSOrigins are the origins whose pages may call the API. "*" allows all.
	CORSOrigins []string
	// MaxLinkLifetime bounds a signed link's life. Zero means seven days.
	MaxLinkLifetime time.Duration
	// SilenceTimeout ends a request whose body has stopped arriving. Zero means
	// a minute. Limits on headers and on responses are the http.Server's.
	SilenceTimeout time.Duration

	// AllowPrivateWebhooks lets a webhook be made for a loopback or private address. It
	// only moves a refusal forward: the sender of deliveries has its own setting.
	AllowPrivateWebhooks bool

	// PublicSizes are the widths and heights of the thumbnails that a public link
	// may ask for. Empty means 64, 128, 256, 512 and 1024.
	PublicSizes []int
	// PublicMaxAge is how long a cache may keep what a public link gave it, and so
	// may serve it after the link was revoked. Zero means an hour.
	PublicMaxAge time.Duration

	// SimpleMaxSize bounds a file sent to /v1/files. Zero means 50 MiB.
	SimpleMaxSize int64
	// SimpleTypes is the allow-list of /v1/files. Empty means the default list.
	SimpleTypes []string

	// Logger gets a line for each request. The zero value logs nothing.
	Logger zerolog.Logger
	// Metrics is served at /metrics, with the handler's and the store's metrics
	// added to it. Nil means a registry of the handler's own.
	Metrics *prometheus.Registry
}

type server struct {
	opts     Options
	store    *bucket.Store
	stopping context.Context

	router     *router
	pathPrefix string // of the public URL
	site       *exchange.Site
	tus        *tusHandlers
	exposition http.Handler
	spec       func() ([]byte, error)
}

// New returns the handler of every route, over store. Once ctx ends, responses
// that follow a log or events end too, which lets [http.Server.Shutdown] finish. Other
// requests are still answered.
func New(ctx context.Context, store *bucket.Store, opts Options) (http.Handler, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	s := &server{opts: opts, store: store, stopping: ctx, spec: specAsJSON()}
	public, err := url.Parse(opts.PublicURL)
	if err != nil {
		return nil, err
	}
	s.pathPrefix = public.Path

	requests, err := metrics.NewRequests(opts.Metrics)
	if err == nil {
		err = metrics.RegisterStore(opts.Metrics, store)
	}
	if err != nil {
		return nil, fmt.Errorf("register metrics: %w", err)
	}
	s.exposition = promhttp.HandlerFor(opts.Metrics, promhttp.HandlerOpts{DisableCompression: true})
	if s.tus, err = newTusHandlers(store); err != nil {
		return nil, err
	}
	s.router = newRouter(s.routes(), requests)
	s.site = &exchange.Site{
		Store: store, Stopping: ctx, Requests: requests,
		Logger: opts.Logger, CORSOrigins: opts.CORSOrigins, SilenceTimeout: opts.SilenceTimeout,
	}

	if !opts.DefaultIdentity.IsZero() && !store.ReadOnly() {
		if err := store.PrepareDocuments(ctx, opts.DefaultIdentity); err != nil {
			return nil, fmt.Errorf("make the documents folder of %s: %w", opts.DefaultIdentity, err)
		}
	}
	return s, nil
}

// complete checks the options and fills in their defaults.
func (o *Options) complete() (err error) {
	if slices.Contains(o.Keys, "") {
		return fmt.Errorf("server key %d is empty", slices.Index(o.Keys, "")+1)
	}
	if o.PublicURL != "" {
		if o.PublicURL, err = weburl.Base(o.PublicURL); err != nil {
			return err
		}
	}
	o.CORSOrigins = slices.Clone(o.CORSOrigins)
	for i, origin := range o.CORSOrigins {
		if o.CORSOrigins[i], err = weburl.Origin(origin); err != nil {
			return err
		}
	}
	o.MaxLinkLifetime = cmp.Or(o.MaxLinkLifetime, 7*24*time.Hour)
	o.SilenceTimeout = cmp.Or(o.SilenceTimeout, time.Minute)
	o.PublicMaxAge = cmp.Or(o.PublicMaxAge, time.Hour)
	if o.PublicSizes = slices.Clone(o.PublicSizes); len(o.PublicSizes) == 0 {
		o.PublicSizes = []int{64, 128, 256, 512, 1024}
	}
	if slices.Min(o.PublicSizes) < 1 || slices.Max(o.PublicSizes) > bucket.MaxThumbnailSide {
		return fmt.Errorf("the public sizes are %v: each must be from 1 to %d", o.PublicSizes, bucket.MaxThumbnailSide)
	}
	o.SimpleMaxSize = cmp.Or(o.SimpleMaxSize, 50<<20)
	if len(o.SimpleTypes) == 0 {
		o.SimpleTypes = mediatype.SimpleDefaults()
	}
	if o.Metrics == nil {
		o.Metrics = prometheus.NewRegistry()
	}
	return nil
}

// location returns the Location of a path: relative, without a public URL.
func (s *server) location(path string) string { return s.opts.PublicURL + path }

// absolute returns the URL of a path. Forwarding headers are not consulted,
// since anyone can send them.
func (s *server) absolute(c *call, path string) string {
	switch {
	case s.opts.PublicURL != "":
		return s.opts.PublicURL + path
	case c.r.TLS != nil:
		return "https://" + c.r.Host + path
	}
	return "http://" + c.r.Host + path
}
