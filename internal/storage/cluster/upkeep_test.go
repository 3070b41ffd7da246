package cluster_test

import (
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/s3"
)

func TestWritesWaitWhileS3IsFarBehindAndThenResume(t *testing.T) {
	c, sidecar := newCluster(t), newGate()
	defer sidecar.open()
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/stuck.json") {
			sidecar.pass()
		}
		s3.ServeHTTP(w, r)
	})
	n := c.start()
	c.sql(`INSERT INTO outbox (action, name, data) SELECT 1, '.cubby/stuck.json', '{}' FROM generate_series(0, 10000)`)
	c.await("the outbox is stuck", sidecar.reached.Load)
	if _, err := n.tryPut(c.alice, "a", "waits"); !errors.Is(err, bucket.ErrUnavailable) {
		t.Fatalf("an upload gave %v", err)
	}
	sidecar.open()
	c.await("the outbox is empty", func() bool { return c.sql(`SELECT FROM outbox LIMIT 1`) == 0 })
	n.wantContent(n.put("a", "waits"), "waits")
}

func TestWhatADeadNodeWasReceivingIsRemovedOnceItIsOld(t *testing.T) {
	c := newCluster(t)
	c.must(c.start().Close())
	for _, name := range []string{"abandoned", "of-a-log", "recent"} {
		c.must(c.objects.Put(t.Context(), ".cubby/staging/"+name, []byte("1\n")))
	}
	c.sql(`INSERT INTO segments (log, start, size, object, settled) VALUES ('a/b/log', 0, 2, '.cubby/staging/of-a-log', FALSE)`)
	unfinished := c.objects.NewUpload(t.Context(), ".cubby/staging/unfinished")
	defer unfinished.Close()
	_, err := unfinished.Write(make([]byte, s3.PartSize+1))
	c.must(err)

	// Listings say that all but the recent one are from long ago.
	year := regexp.MustCompile(`(?s)((?:abandoned|of-a-log|unfinished)</Key>.*?<(?:LastModified|Initiated)>)\d{4}`)
	var aborted atomic.Bool
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		answer := httptest.NewRecorder()
		s3.ServeHTTP(answer, r)
		if r.Method == http.MethodDelete && r.URL.Query().Has("uploadId") && answer.Code == http.StatusNoContent {
			aborted.Store(true)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(year.ReplaceAll(answer.Body.Bytes(), []byte("${1}2001")))
	})
	c.start()
	c.await("the unfinished upload is aborted", aborted.Load)
	if left := strings.Join(c.names("staging"), " "); left != ".cubby/staging/of-a-log .cubby/staging/recent" {
		t.Errorf("left in staging: %s", left)
	}
}
