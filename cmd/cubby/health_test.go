package main_test

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestWorkThatIsBehindIsAWarningInA200(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	health := func() servertest.Response {
		return s.Do(t, http.MethodGet, "/api/v1/health", "").Want(t, http.StatusOK)
	}
	// A folder in its place keeps lookup.json from being written.
	obstacle := filepath.Join(s.Data, "acme", "alice", "lookup.json")
	plant(t, filepath.Join(obstacle, "x"), "")
	s.Upload(t, "a.txt", "a")
	servertest.Eventually(t, "health warns", func() bool { return health().Field("warnings.0.work") == "lookup" })
	if got := health(); got.Field("status") != "healthy" || got.Field("warnings.0.seconds") == "" || strings.Contains(got.Body, "acme") {
		t.Errorf("health is %s", got.Body)
	}
	metrics := s.Do(t, http.MethodGet, "/metrics", "").Body
	if !regexp.MustCompile(`cubby_behind_seconds\{work="lookup"\} [0.]*[1-9]`).MatchString(metrics) || !strings.Contains(metrics, "cubby_behind_seconds{work=\"scrub\"} 0\n") {
		t.Errorf("the metrics are %s", metrics)
	}
	operate(t, 0, "could not write lookup.json", "health", "--listen", strings.TrimPrefix(s.URL, "http://"))

	if err := os.RemoveAll(obstacle); err != nil {
		t.Fatal(err)
	}
	servertest.Eventually(t, "the warning goes", func() bool { return health().Body == `{"status":"healthy"}`+"\n" })
}
