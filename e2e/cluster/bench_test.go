package cluster_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	largeSize = 256 << 20
	smallSize = 4 << 10
	// Each round of a rate is this many requests, from this many connections.
	roundRequests = 1000
	connections   = 32
)

// direct is minio-go with no node in between.
type direct struct {
	*minio.Client
	bucket, prefix string
}

func newDirect(b *testing.B) direct {
	storage, err := url.Parse(clustertest.NewStorage(b))
	check(b, err)
	endpoint, err := url.Parse(storage.Query().Get("endpoint"))
	check(b, err)
	client, err := minio.New(endpoint.Host, &minio.Options{
		Creds: credentials.NewEnvAWS(), Secure: endpoint.Scheme == "https", Region: os.Getenv("AWS_REGION"),
		Transport: &http.Transport{MaxIdleConnsPerHost: connections},
	})
	check(b, err)
	return direct{client, storage.Host, strings.TrimPrefix(storage.Path, "/") + "/"}
}

// put sends parts in parallel. By default minio signs the SHA-256 of what it
// sends. Unsigned, it computes no checksum at all, which a node must.
func (d direct) put(b *testing.B, name string, data []byte, signed bool) error {
	_, err := d.PutObject(b.Context(), d.bucket, d.prefix+name, bytes.NewReader(data), int64(len(data)), minio.PutObjectOptions{DisableContentSha256: !signed})
	return err
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func timed(b *testing.B, total *time.Duration, work func() error) {
	b.Helper()
	start := time.Now()
	check(b, work())
	*total += time.Since(start)
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func post(c servertest.Client, path string, body []byte, status int) (servertest.Response, error) {
	r, err := servertest.Read(c.Open("POST", path, bytes.NewReader(body), "x-file-name", "a.bin"))
	if err == nil && r.Status != status {
		err = fmt.Errorf("POST %s: %v", path, r)
	}
	return r, err
}

// consume reads a large body as a fast client would.
func consume(body io.ReadCloser) error {
	defer body.Close()
	n, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, body, make([]byte, 256<<10))
	if err == nil && n != largeSize {
		err = fmt.Errorf("got %d bytes", n)
	}
	return err
}

// reportPeakMemory does nothing where there is no /proc.
func reportPeakMemory(b *testing.B, node *servertest.Server) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", node.PID()))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, err := fmt.Sscan(peak, &kib); err == nil {
		b.ReportMetric(kib/1024, "peak-MiB")
	}
}

func reportSpeed(b *testing.B, unit string, amount float64, took time.Duration) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(amount*float64(b.N)/took.Seconds(), unit)
}

func BenchmarkLargeUpload(b *testing.B) {
	node, s3, data := newPlace(b).start(b), newDirect(b), noise(largeSize)
	var through, signed, unsigned time.Duration
	for b.Loop() {
		binary.BigEndian.PutUint64(data, rand.Uint64())
		timed(b, &signed, func() error { return s3.put(b, "large", data, true) })
		timed(b, &through, func() error {
			_, err := post(node.Client, files, data, http.StatusCreated)
			return err
		})
		timed(b, &unsigned, func() error { return s3.put(b, "large", data, false) })
	}
	reportSpeed(b, "node-MiB/s", largeSize>>20, through)
	reportSpeed(b, "direct-MiB/s", largeSize>>20, signed)
	b.ReportMetric(float64(signed)/float64(through), "x-direct")
	b.ReportMetric(float64(unsigned)/float64(through), "x-direct-unsigned")
	reportPeakMemory(b, node)
}

func BenchmarkLargeDownload(b *testing.B) {
	node, s3, data := newPlace(b).start(b), newDirect(b), noise(largeSize)
	check(b, s3.put(b, "large", data, false))
	stored, err := post(node.Client, files, data, http.StatusCreated)
	check(b, err)
	var through, straight time.Duration
	for b.Loop() {
		timed(b, &straight, func() error {
			body, _, _, err := minio.Core{Client: s3.Client}.GetObject(b.Context(), s3.bucket, s3.prefix+"large", minio.GetObjectOptions{})
			if err != nil {
				return err
			}
			return consume(body)
		})
		timed(b, &through, func() error {
			r, err := node.Open("GET", files+"/"+stored.Field("file.objectId"), nil)
			if err != nil {
				return err
			}
			return consume(r.Body)
		})
	}
	reportSpeed(b, "node-MiB/s", largeSize>>20, through)
	reportSpeed(b, "direct-MiB/s", largeSize>>20, straight)
	b.ReportMetric(float64(straight)/float64(through), "x-direct")
	reportPeakMemory(b, node)
}

// round sends a round of requests, each with a number that no other has.
func round(serial *atomic.Uint64, request func(number uint64) error) error {
	var clients errgroup.Group
	clients.SetLimit(connections)
	for range roundRequests {
		clients.Go(func() error { return request(serial.Add(1)) })
	}
	return clients.Wait()
}

// caughtUp waits for the writes that follow a round's answers, so that they count.
func (p place) caughtUp(b *testing.B) {
	for clustertest.Exec(b, p.catalog, `SELECT FROM outbox LIMIT 1`) > 0 {
		time.Sleep(50 * time.Millisecond)
	}
}

func BenchmarkSmallUploads(b *testing.B) {
	p, s3, filler := newPlace(b), newDirect(b), noise(smallSize-8)
	node := p.start(b)
	body := func(number uint64) []byte { return append(binary.BigEndian.AppendUint64(nil, number), filler...) }
	var serial atomic.Uint64
	var answered, trailing, straight time.Duration
	for b.Loop() {
		timed(b, &straight, func() error {
			return round(&serial, func(number uint64) error { return s3.put(b, fmt.Sprint(number), body(number), false) })
		})
		timed(b, &answered, func() error {
			return round(&serial, func(number uint64) error {
				_, err := post(node.Client, files, body(number), http.StatusCreated)
				return err
			})
		})
		start := time.Now()
		p.caughtUp(b)
		trailing += time.Since(start)
	}
	reportSpeed(b, "answered/s", roundRequests, answered)
	reportSpeed(b, "with-sidecar/s", roundRequests, answered+trailing)
	reportSpeed(b, "direct/s", roundRequests, straight)
	b.ReportMetric(float64(straight)/float64(answered+trailing), "x-direct")
	reportPeakMemory(b, node)

	// A result has a row for each byte that a file takes in the catalog, indexes included.
	b.ReportMetric(float64(clustertest.Exec(b, p.catalog, `SELECT generate_series(1,
		(pg_total_relation_size('files') + pg_total_relation_size('file_blobs')) / (SELECT COUNT(*) FROM files))`)), "catalog-B/file")
}

func BenchmarkAppends(b *testing.B) {
	node := newPlace(b).start(b)
	log, line := node.Upload(b, "a.ndjson", ""), []byte(`{"text":"`+strings.Repeat("x", 188)+"\"}\n")
	var serial atomic.Uint64
	var took time.Duration
	for b.Loop() {
		timed(b, &took, func() error {
			return round(&serial, func(uint64) error {
				_, err := post(node.Client, appendPath(log), line, http.StatusOK)
				return err
			})
		})
	}
	reportSpeed(b, "appends/s", roundRequests, took)
}
