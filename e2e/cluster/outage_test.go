package cluster_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestAnOutageIsA503AndEndsByItself(t *testing.T) {
	t.Parallel()
	for _, service := range []string{"PostgreSQL", "S3"} {
		t.Run(service, func(t *testing.T) {
			t.Parallel()
			p := newPlace(t)
			address := &p.catalog
			if service == "S3" {
				address = &p.storage
			}
			link := clustertest.NewProxy(t, *address)
			*address = link.URL
			node := p.start(t)
			node.HTTP.Timeout = servertest.Patience // a request that hangs fails the test
			log, logged := node.Upload(t, "a.ndjson", ""), ""

			unavailable := func(r servertest.Response) {
				t.Helper()
				if r.Status != http.StatusServiceUnavailable || !strings.Contains(r.Body, service) {
					t.Fatalf("got %v, want a 503 that names %s", r, service)
				}
			}
			health := func() servertest.Response { return node.Do(t, "GET", "/api/v1/health", "") }
			// A service may refuse its connections, or say nothing at all.
			for i, goAway := range []func(){link.Cut, link.Freeze} {
				content := fmt.Sprint("acknowledged just before outage ", i)
				id, spare := node.Upload(t, "a.txt", content), node.Upload(t, "spare.txt", content+"!")
				node.Do(t, "POST", appendPath(log), fmt.Sprintln(i)).Want(t, http.StatusOK)
				logged += fmt.Sprintln(i)

				goAway()
				unavailable(node.Do(t, "POST", files, "refused", "x-file-name", "refused.txt"))
				servertest.Eventually(t, "health knows", func() bool { return health().Status != http.StatusOK })
				unavailable(health())
				unavailable(node.Do(t, "GET", files+"/"+id, ""))
				unavailable(node.Do(t, "POST", appendPath(log), `"refused"`))
				if service == "S3" { // what needs the catalog alone goes on
					node.Do(t, "GET", files+"/metadata/"+id, "").Want(t, http.StatusOK)
					node.Do(t, "DELETE", files+"/"+spare, "").Want(t, http.StatusOK)
				}

				link.Restore()
				servertest.Eventually(t, "the node is healthy", func() bool { return health().Status == http.StatusOK })
				wantDownload(t, node.Client, files+"/"+id, content)
				wantDownload(t, node.Client, files+"/"+log, logged)
			}
			if list := node.Do(t, "GET", files+"/list", "").Body; strings.Contains(list, "refused") {
				t.Errorf("a refused upload is listed: %s", list)
			}
			node.Stop()
			p.wantSound(t)
		})
	}
}
