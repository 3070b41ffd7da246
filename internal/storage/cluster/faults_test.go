package cluster_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
)

// refuse has S3 answer 403 to a method on the keys that end in a suffix, until mend.
func (c *rig) refuse(method, suffix string) (mend func()) {
	var mended atomic.Bool
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if r.Method == method && strings.HasSuffix(r.URL.Path, suffix) && !mended.Load() {
			clustertest.Refuse(w, http.StatusForbidden, "AccessDenied")
			return
		}
		s3.ServeHTTP(w, r)
	})
	return func() { mended.Store(true) }
}

func (n node) behind(work string) bool {
	return slices.ContainsFunc(n.Background(), func(w bucket.Work) bool { return w.Name == work && w.Behind > 0 })
}

func TestOneRefusedKeyHoldsUpNoOtherAndShows(t *testing.T) {
	c := newCluster(t)
	mend := c.refuse(http.MethodPut, "/stuck.json")
	defer mend()
	n := c.start()
	// Its entry stays while more than a whole backlog passes it.
	c.sql(`INSERT INTO outbox (action, name, data) VALUES (1, '.cubby/stuck.json', 'old'), (1, '.cubby/stuck.json', 'new');
		SELECT setval(pg_get_serial_sequence('outbox', 'key'), 20000)`)
	for _, name := range []string{"first", "second"} {
		file := n.put(name, name)
		c.await("the sidecar is in S3", func() bool { return len(c.names(file.ID.String())) == 1 })
	}
	c.await("the outbox shows as behind", func() bool { return n.behind("outbox") })
	c.must(n.Health(t.Context()))

	mend()
	c.await("the outbox keeps up", func() bool { return !n.behind("outbox") })
	if got, err := c.objects.Read(t.Context(), ".cubby/stuck.json", 10); string(got) != "new" {
		t.Errorf("the key holds %q: %v", got, err)
	}
}

func TestAStuckErasureTakesNothingThatCameAfterIt(t *testing.T) {
	c := newCluster(t)
	const old = "acme/alice/3f2b8c1e-0000-4000-8000-000000000000.json"
	mend := c.refuse(http.MethodDelete, old)
	defer mend()
	n := c.start()
	c.must(c.objects.Put(t.Context(), old, []byte("{}")))
	c.must(n.EraseUser(t.Context(), c.alice))
	later := n.put("later", "later")
	other, err := n.tryPut(c.scope("globex", "carol"), "other", "other")
	c.must(err)
	c.await("another tenant's sidecar is in S3", func() bool { return len(c.names(other.ID.String())) == 1 })
	c.await("the erasure shows as behind", func() bool { return n.behind("erasure") })

	mend()
	c.await("all has caught up", func() bool { return !n.behind("erasure") && c.sql(`SELECT FROM outbox`) == 0 })
	if len(c.names(old)) != 0 || len(c.names(later.ID.String())) != 1 {
		t.Errorf("the bucket has %q", c.names("acme/"))
	}
}

func TestABlobThatCannotBeReadStopsNoCheckAndNoCopy(t *testing.T) {
	c := newCluster(t)
	mend := c.refuse(http.MethodGet, c.blob("closed"))
	n := c.start()
	closed := n.put("a", "closed")
	n.put("b", "rotten")
	c.must(c.objects.Put(t.Context(), c.blob("rotten"), []byte("r0tten")))
	n.wantFindings(false, "unreadable", "content-wrong")
	n.put("c", "sound")
	backup, err := bucket.Open(t.Context(), bucket.Options{Dir: t.TempDir()})
	c.must(err)
	defer backup.Close()
	if report, err := n.CopyTo(t.Context(), backup, bucket.CopyOptions{}); err != nil || report.Copied != 1 || report.Failed != 2 {
		t.Errorf("a copy gave %+v: %v", report, err)
	}
	mend()
	n.wantContent(closed, "closed")
}

func TestABlobThatCannotBeDeletedKeepsNoOtherAndShows(t *testing.T) {
	c := newCluster(t)
	c.refuse(http.MethodDelete, c.blob("stays"))
	n := c.start()
	for _, content := range []string{"stays", "goes"} {
		n.delete(n.put(content, content))
		c.endGrace()
		c.await("the collector is behind", func() bool { return n.behind("collect") })
	}
	c.await("only that blob is left", func() bool { return slices.Equal(c.names(".blobs"), []string{c.blob("stays")}) })
}

func TestAGatewayThatFindsNothingGetsNoFileMarked(t *testing.T) {
	for name, answer := range map[string]http.HandlerFunc{
		"a plain 404":    http.NotFound,
		"another bucket": func(w http.ResponseWriter, _ *http.Request) { clustertest.Refuse(w, http.StatusNotFound, "NoSuchKey") },
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			var armed, lost atomic.Bool
			c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
				if strings.Contains(r.URL.Path, "/.blobs/") && armed.Swap(false) {
					lost.Store(true)
				}
				// The probe is let through, so that it cannot be what saves the file.
				if lost.Load() && r.Method != http.MethodPut && !strings.HasSuffix(r.URL.Path, "/catalog-id") {
					answer(w, r)
					return
				}
				s3.ServeHTTP(w, r)
			})
			n := c.start()
			file := n.put("a", "sound")
			n.settle()
			armed.Store(true)
			if _, err := n.Check(t.Context(), bucket.CheckOptions{Deep: true}); !errors.Is(err, bucket.ErrUnavailable) {
				t.Errorf("the check gave %v", err)
			}
			lost.Store(false)
			n.wantContent(file, "sound")
		})
	}
}

func TestTheScrubOfASmallClusterRestsForADay(t *testing.T) {
	c := newCluster(t)
	c.start().put("a", "read once")
	opts := c.options()
	opts.ScrubRate = 1 << 30
	store, err := bucket.Open(t.Context(), opts)
	c.must(err)
	defer store.Close()
	due := time.Now().Add(23 * time.Hour).Format(time.RFC3339)
	c.await("the next pass is a day away, for every node", func() bool {
		return c.sql(`SELECT FROM notes WHERE CASE name WHEN 'scrub' THEN (convert_from(data, 'UTF8')::JSON ->> 'next')::TIMESTAMPTZ > '`+due+`' END`) == 1
	})
	if got := store.Stats().ScrubbedBytes; got != int64(len("read once")) {
		t.Errorf("it read %d bytes", got)
	}
}
