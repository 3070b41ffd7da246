package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/cubby/cubby/bucket"
)

// NewRegistry returns a registry with the metrics of the process and of
// commits, and the function to give a store as [bucket.Options.OnCommit].
func NewRegistry() (registry *prometheus.Registry, onCommit func(writes int, took time.Duration)) {
	size := prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "cubby_commit_batch_size", Help: "Writes that shared one commit.",
		Buckets: prometheus.ExponentialBuckets(1, 2, 10),
	})
	duration := prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "cubby_commit_duration_seconds", Help: "Time taken by one commit.", Buckets: latencyBuckets(),
	})
	registry = prometheus.NewRegistry()
	registry.MustRegister(size, duration,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry, func(writes int, took time.Duration) {
		size.Observe(float64(writes))
		duration.Observe(took.Seconds())
	}
}

// RegisterStore exposes a store's counters.
func RegisterStore(registry prometheus.Registerer, store *bucket.Store) error {
	return registry.Register(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		emit := func(kind prometheus.ValueType, name, help string, value float64) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), kind, value)
		}
		const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
		s := store.Stats()
		emit(counter, "cubby_shared_bytes_total", "Uploaded bytes that were stored already.", float64(s.BytesShared))
		emit(counter, "cubby_lock_waits_total", "Times that a lock had to be waited for.", float64(s.LockWaits))
		emit(counter, "cubby_lock_wait_seconds_total", "Time spent waiting for locks.", s.LockWaitTime.Seconds())
		emit(counter, "cubby_lock_healings_total", "Locks taken over from a holder that died.", float64(s.LockHealings))
		emit(counter, "cubby_lookup_healings_total", "Times that a lookup.json was rebuilt.", float64(s.LookupHealings))
		emit(counter, "cubby_scrubbed_bytes_total", "Bytes verified by the scrub.", float64(s.ScrubbedBytes))
		emit(counter, "cubby_scrub_findings_total", "Damaged files found by the scrub.", float64(s.ScrubFindings))
		emit(gauge, "cubby_free_bytes", "Free space on the data directory's disk.", float64(s.FreeBytes))
		emit(counter, "cubby_images_decoded_total", "Pictures that were decoded for a thumbnail.", float64(s.ImagesDecoded))
		emit(gauge, "cubby_thumbnail_cache_bytes", "Size of the thumbnails that are kept in memory.", float64(s.ThumbnailBytes))
		emit(gauge, "cubby_webhooks_failing", "Webhooks whose last delivery failed.", float64(s.WebhooksFailing))
		behind := prometheus.NewDesc("cubby_behind_seconds", "How long background work has been failing or stuck.", []string{"work"}, nil)
		for _, work := range store.Background() {
			out <- prometheus.MustNewConstMetric(behind, gauge, work.Behind.Seconds(), work.Name)
		}
	}))
}
