package cluster_test

import (
	"bufio"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	files     = "/api/v1/files"
	serverKey = "the-server-key-of-this-test"
)

// place is a cluster's two addresses.
type place struct{ catalog, storage string }

func newPlace(t testing.TB) place {
	catalog, storage := clustertest.New(t)
	return place{catalog, storage}
}

func (p place) flags() []string { return []string{"--catalog", p.catalog, "--storage", p.storage} }

func (p place) start(t testing.TB) *servertest.Server {
	t.Helper()
	return servertest.Start(t, servertest.Options{Key: serverKey, Args: p.flags(), Env: []string{"CUBBY_SCRUB_RATE=0"}})
}

// run runs a command on the cluster, and checks its exit code and some of what it prints.
func (p place) run(t testing.TB, code int, says string, args ...string) servertest.Result {
	t.Helper()
	result := servertest.Run(t, nil, slices.Concat(args, p.flags())...)
	if result.Code != code || !strings.Contains(result.Stdout+result.Stderr, says) {
		t.Fatalf("cubby %s: want exit code %d and %q, got %+v", strings.Join(args, " "), code, says, result)
	}
	return result
}

func (p place) wantSound(t testing.TB) {
	t.Helper()
	p.run(t, 0, "0 damaged, 0 harmless, 0 repaired", "fsck", "--deep")
}

func appendPath(id string) string { return files + "/" + id + "/ndjson/append/stream" }

func wantDownload(t testing.TB, c servertest.Client, path, want string) {
	t.Helper()
	if got := c.Do(t, "GET", path, "").Want(t, http.StatusOK).Body; got != want {
		t.Fatalf("%s is %.80q (%d bytes), want %.80q (%d)", path, got, len(got), want, len(want))
	}
}

func awaitDocument(t testing.TB, c servertest.Client, job string) (id string) {
	t.Helper()
	servertest.Eventually(t, "the job is done", func() bool {
		id = c.Do(t, "GET", "/api/v1/jobs/"+job, "").Want(t, http.StatusOK).Field("document_id")
		return id != ""
	})
	return id
}

func addNote(t testing.TB, c servertest.Client, text string) (job string) {
	t.Helper()
	return c.Do(t, "POST", "/api/v1/documents", fmt.Sprintf(`{"title":"Note","note":%q}`, text), "Content-Type", "application/json").
		Want(t, http.StatusAccepted).Field("job_id")
}

func TestAnyNodeAnswersAnyRequest(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	a, b := p.start(t), p.start(t)
	if local, _ := os.ReadDir(a.Data); len(local) > 0 || !strings.Contains(a.Log(), `"data":"s3://`) {
		t.Errorf("a node has %v in a data directory, or does not name its storage: %s", local, a.Log())
	}

	t.Run("a race of duplicates makes one file, and a race for a quota keeps it", func(t *testing.T) {
		a.Do(t, "PUT", "/api/v1/admin/tenants/small", `{"maxFiles":3}`).Want(t, http.StatusOK)
		race := func(tenant string, content func(int) string) (created int) {
			statuses := make([]int, 12)
			var uploads errgroup.Group
			for i := range statuses {
				uploads.Go(func() error {
					r, err := []*servertest.Server{a, b}[i%2].As(tenant, "alice").Try("POST", files, content(i), "x-file-name", "a.txt")
					statuses[i] = r.Status
					return err
				})
			}
			if err := uploads.Wait(); err != nil || slices.Max(statuses) >= 500 {
				t.Fatalf("got %v: %v", statuses, err)
			}
			return len(slices.DeleteFunc(statuses, func(status int) bool { return status != http.StatusCreated }))
		}
		if same, distinct := race("acme", func(int) string { return "same" }), race("small", func(i int) string { return fmt.Sprint(i) }); same != 1 || distinct != 3 {
			t.Errorf("created %d of the same content, and %d under a quota of 3", same, distinct)
		}
	})

	t.Run("a follower hears of another node's appends, and a retry there adds nothing", func(t *testing.T) {
		id := a.Upload(t, "a.ndjson", "1\n")
		follow, err := b.Open("GET", files+"/"+id+"/ndjson/items/stream?follow=true", nil)
		if err != nil {
			t.Fatal(err)
		}
		defer follow.Body.Close()
		a.Do(t, "POST", appendPath(id), "2\n", "Idempotency-Key", "two").Want(t, http.StatusOK)
		b.Do(t, "POST", appendPath(id), "2\n", "Idempotency-Key", "two").Want(t, http.StatusOK)
		a.Do(t, "POST", appendPath(id), "3\n").Want(t, http.StatusOK)
		lines := bufio.NewScanner(follow.Body)
		for _, want := range []string{"1", "2", "3"} {
			if !lines.Scan() || lines.Text() != want {
				t.Fatalf("followed %q, want %q: %v", lines.Text(), want, lines.Err())
			}
		}
	})

	t.Run("a resumable upload ends on another node", func(t *testing.T) {
		tus := []string{"Tus-Resumable", "1.0.0", "Content-Type", "application/offset+octet-stream"}
		head, tail := strings.Repeat("head ", 100_000), "tail"
		location := a.With(tus...).Do(t, "POST", "/api/v1/uploads/", head, "Upload-Length", fmt.Sprint(len(head+tail)), "Upload-Metadata", "filename YS50eHQ=").
			Want(t, http.StatusCreated).Header.Get("Location")
		id := b.With(tus...).Do(t, "PATCH", strings.TrimPrefix(location, a.URL), tail, "Upload-Offset", fmt.Sprint(len(head))).
			Want(t, http.StatusNoContent).Header.Get("x-file-id")
		wantDownload(t, a.Client, files+"/"+id, head+tail)
		if got := b.Do(t, "GET", files+"/"+id, "", "Range", "bytes=-6").Want(t, http.StatusPartialContent).Body; got != "d tail" {
			t.Errorf("the range is %q", got)
		}
	})

	t.Run("links and keys hold on every node, until they are revoked", func(t *testing.T) {
		id := a.Upload(t, "linked.txt", "linked")
		link := a.Do(t, "POST", files+"/"+id+"/links", `{"expiresIn":600}`).Field("url")
		wantDownload(t, servertest.NewClient(b.URL).As("", ""), strings.TrimPrefix(link, a.URL), "linked")

		key := a.Do(t, "POST", "/api/v1/admin/tenants/acme/keys", "{}")
		holder := b.With("x-api-key", key.Field("key"))
		wantDownload(t, holder, files+"/"+id, "linked")
		a.Do(t, "DELETE", "/api/v1/admin/tenants/acme/keys/"+key.Field("id"), "")
		holder.Do(t, "GET", files+"/"+id, "").Want(t, http.StatusUnauthorized)
	})

	t.Run("files expire", func(t *testing.T) {
		a.As("acme", "brief").Upload(t, "brief.txt", "brief", "x-expires-in", "1")
		servertest.Eventually(t, "the file is swept", func() bool {
			return b.As("acme", "brief").Do(t, "GET", "/api/v1/usage", "").Field("user.files") == "0"
		})
	})

	t.Run("a job outlives the node that took it", func(t *testing.T) {
		job := addNote(t, a.Client, "remember this")
		a.Kill()
		wantDownload(t, b.Client, "/api/v1/documents/"+awaitDocument(t, b.Client, job)+"/file", "remember this")
	})
	p.wantSound(t)
}
