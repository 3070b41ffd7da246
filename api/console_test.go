package api_test

import (
	"os"
	"strings"
	"testing"
)

func TestTheConsoleIsServedUnderAStrictPolicy(t *testing.T) {
	t.Parallel()
	f := start(t).anonymous()
	entries, err := os.ReadDir("console")
	check(t, err)
	for _, entry := range entries {
		path := "/console/" + strings.TrimSuffix(entry.Name(), "index.html")
		r := f.get(path).Want(t, 200)
		policy := r.Header.Get("Content-Security-Policy")
		if r.Header.Get("Content-Type") == "" || !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the header %v", path, r.Header)
		}
		f.get(path, "If-None-Match", r.Header.Get("Etag")).Want(t, 304)
	}
	equal(t, "the page without its slash", f.get("/console").Body, f.get("/console/").Body)
	for _, path := range []string{"/console/absent.js", "/console/..%2Fopenapi.yaml", "/console/%2E"} {
		refused(t, f.get(path), 404, "NOT_FOUND")
	}
}
