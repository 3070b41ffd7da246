package cluster_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cubby/cubby/internal/storage/s3"
)

// settle has everything carried to S3 now, as an erasure does.
func (n node) settle() { n.must(n.EraseUser(n.t.Context(), n.scope("nobody", "nobody"))) }

func TestAppendsNeverRewriteALogAndTheirSegmentsAreMerged(t *testing.T) {
	c := newCluster(t)
	var written atomic.Int64
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if strings.Contains(r.URL.Path, ".segments/") {
			written.Add(max(r.ContentLength, 0))
		}
		s3.ServeHTTP(w, r)
	})
	writer, reader := c.start(), c.start()
	want := lines(1 << 20)
	log, base := writer.put("a.ndjson", want), len(want)
	writer.settle()
	// This reader finds the first segments, which are then merged away under it.
	writer.append(log, "0\n")
	writer.settle()
	early, err := reader.Open(t.Context(), c.alice, log.ID)
	c.must(err)
	defer early.Close()
	_, err = early.ReadAt(make([]byte, 1), int64(base-1))
	c.must(err)

	want += "0\n"
	for i := range 20 {
		line := fmt.Sprintln(i + 1)
		writer.append(log, line)
		want += line
		writer.settle()
	}
	reader.wantContent(log, want)
	c.await("the merged segments have gone", func() bool { return len(c.names(".segments/")) <= 8 })
	if more := written.Load() - int64(base); more > int64(4*(len(want)-base)) {
		t.Errorf("appending %d bytes wrote %d", len(want)-base, more)
	}
	if inline := c.sql(`SELECT FROM segments WHERE data IS NOT NULL`); inline > 0 {
		t.Errorf("the catalog still holds %d segments", inline)
	}
	got := make([]byte, 2)
	if _, err := early.ReadAt(got, int64(base)); err != nil || string(got) != "0\n" {
		t.Errorf("the early reader got %q: %v", got, err)
	}
}

func TestBatchesOfEverySizeReadTheSameBeforeAndAfterTheyReachS3(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	log, want := n.put("a.ndjson", ""), ""
	for _, batch := range []string{"1\n", lines(3 << 20), "2\n", lines(s3.PartSize), "3\n"} {
		n.append(log, batch)
		want += batch
		n.wantContent(log, want)
	}
	n.settle()
	n.wantContent(log, want)
	c.await("the staged batch has gone", func() bool { return len(c.names(".cubby/staging")) == 0 })
	n.wantFindings(false)
}
