// Package metrics defines Cubby's Prometheus metrics. No label takes its value
// from a request, so the number of series is bounded.
package metrics

import (
	"errors"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// latencyBuckets run from a download out of the page cache to a large upload.
func latencyBuckets() []float64 {
	return []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, 1, 5, 30, 300}
}

// Requests counts HTTP requests.
type Requests struct {
	total          *prometheus.CounterVec
	duration       *prometheus.HistogramVec
	received, sent prometheus.Counter
	inFlight       atomic.Int64
}

// NewRequests registers the request metrics.
func NewRequests(registry prometheus.Registerer) (*Requests, error) {
	m := &Requests{
		total: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "cubby_http_requests_total", Help: "Requests answered.",
		}, []string{"method", "route", "status"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "cubby_http_request_duration_seconds", Help: "Time from a request's header to the end of its response.",
			Buckets: latencyBuckets(),
		}, []string{"method", "route"}),
		received: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "cubby_http_received_bytes_total", Help: "Bytes read from request bodies.",
		}),
		sent: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "cubby_http_sent_bytes_total", Help: "Bytes written to response bodies.",
		}),
	}
	inFlight := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "cubby_http_requests_in_flight", Help: "Requests being answered.",
	}, func() float64 { return float64(m.inFlight.Load()) })
	return m, register(registry, m.total, m.duration, m.received, m.sent, inFlight)
}

func register(registry prometheus.Registerer, collectors ...prometheus.Collector) (err error) {
	for _, c := range collectors {
		err = errors.Join(err, registry.Register(c))
	}
	return err
}

// Route returns the metrics of one route.
func (m *Requests) Route(method, pattern string) *Route {
	r := &Route{all: m, method: method, pattern: pattern}
	r.series.Store(new([]series))
	return r
}

// Route counts one route's requests. It keeps the series it has used, because
// finding one by its labels takes a hash and a lock.
type Route struct {
	all             *Requests
	method, pattern string
	series          atomic.Pointer[[]series]
}

type series struct {
	status   int
	total    prometheus.Counter
	duration prometheus.Observer
}

// Begin counts a request as in flight, until End.
func (r *Route) Begin() { r.all.inFlight.Add(1) }

// End records an answered request.
func (r *Route) End(status int, took time.Duration, received, sent int64) {
	s := r.find(status)
	s.total.Inc()
	s.duration.Observe(took.Seconds())
	if received > 0 {
		r.all.received.Add(float64(received))
	}
	r.all.sent.Add(float64(sent))
	r.all.inFlight.Add(-1)
}

func (r *Route) find(status int) series {
	known := r.series.Load()
	for _, s := range *known {
		if s.status == status {
			return s
		}
	}
	s := series{
		status:   status,
		total:    r.all.total.WithLabelValues(r.method, r.pattern, strconv.Itoa(status)),
		duration: r.all.duration.WithLabelValues(r.method, r.pattern),
	}
	// Losing this race only means finding the series again next time.
	r.series.CompareAndSwap(known, new(append(slices.Clone(*known), s)))
	return s
}
