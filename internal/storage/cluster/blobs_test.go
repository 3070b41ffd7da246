package cluster_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/s3"
	"github.com/cubby/cubby/tenant"
)

func isBlob(r *http.Request, method string) bool {
	return r.Method == method && strings.Contains(r.URL.Path, "/.blobs/")
}

// gate holds up whoever passes it until it is opened.
type gate struct {
	reached atomic.Bool
	opened  chan struct{}
	open    func()
}

func newGate() *gate {
	g := &gate{opened: make(chan struct{})}
	g.open = sync.OnceFunc(func() { close(g.opened) })
	return g
}

func (g *gate) pass() {
	g.reached.Store(true)
	<-g.opened
}

// putMeanwhile starts an upload, and returns a function that waits for it.
func (n node) putMeanwhile(content string) func() (bucket.File, error) {
	wait := sync.OnceValues(func() (bucket.File, error) { return n.tryPut(n.alice, "again", content) })
	go wait() //nolint:errcheck // the second call has the result
	return wait
}

func TestAnUploadOutwaitsADeleteThatIsOnItsWay(t *testing.T) {
	c, deletion := newCluster(t), newGate()
	defer deletion.open()
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if isBlob(r, http.MethodDelete) {
			deletion.pass()
		}
		s3.ServeHTTP(w, r)
	})
	first, second := c.start(), c.start()
	first.delete(first.put("first", "the same bytes"))
	c.endGrace()
	c.await("the blob's DELETE is sent", deletion.reached.Load)

	if _, err := second.tryPut(c.alice, "again", "the same bytes"); !errors.Is(err, bucket.ErrUnavailable) {
		t.Fatalf("an upload while the DELETE hangs: %v", err)
	}
	deletion.open()
	c.await("the DELETE is answered", func() bool { return c.sql(`SELECT FROM condemned`) == 0 })
	first.wantContent(second.put("again", "the same bytes"), "the same bytes")
}

func TestABlobStaysInDoubtWhileADeleteMayStillArrive(t *testing.T) {
	c := newCluster(t)
	var lost atomic.Bool
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if isBlob(r, http.MethodDelete) && !lost.Swap(true) {
			w.WriteHeader(http.StatusGatewayTimeout)
			return
		}
		s3.ServeHTTP(w, r)
	})
	n := c.start()
	n.delete(n.put("first", "the same bytes"))
	c.endGrace()
	c.await("the blob's DELETE is sent", lost.Load)
	if _, err := n.tryPut(c.alice, "again", "the same bytes"); !errors.Is(err, bucket.ErrUnavailable) {
		t.Fatalf("an upload after a DELETE without an answer: %v", err)
	}
	c.sql(`UPDATE condemned SET since = since - INTERVAL '1 minute'`)
	c.await("the blob is collected after all", func() bool { return len(c.names(".blobs")) == 0 })
	n.wantContent(n.put("again", "the same bytes"), "the same bytes")
}

// holdAnswers lets S3 store blobs, and then holds up its answers while armed.
func (c *rig) holdAnswers(armed *atomic.Bool, g *gate) {
	c.intercept(func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if !isBlob(r, http.MethodPut) || !armed.Load() {
			s3.ServeHTTP(w, r)
			return
		}
		s3.ServeHTTP(httptest.NewRecorder(), r)
		g.pass()
	})
}

func TestACollectionSparesABlobThatAnUploadHasJustStored(t *testing.T) {
	c, stored := newCluster(t), newGate()
	defer stored.open()
	var armed atomic.Bool
	c.holdAnswers(&armed, stored)
	first, second := c.start(), c.start()
	first.delete(first.put("first", "the same bytes"))
	armed.Store(true)
	upload := second.putMeanwhile("the same bytes")
	c.await("the blob is stored again", stored.reached.Load)

	c.endGrace()
	c.await("the collection is over", func() bool { return c.sql(`SELECT FROM claims WHERE released UNION ALL SELECT FROM condemned`) == 0 })
	stored.open()
	again, err := upload()
	c.must(err)
	first.wantContent(again, "the same bytes")
}

func TestAnUploadThatOutlivesItsClaimIsRefused(t *testing.T) {
	c, stored := newCluster(t), newGate()
	defer stored.open()
	var armed atomic.Bool
	armed.Store(true)
	c.holdAnswers(&armed, stored)
	upload := c.start().putMeanwhile("slow")
	c.await("the blob is stored", stored.reached.Load)

	c.sql(`UPDATE claims SET due = now()`)
	c.await("the blob is collected", func() bool { return len(c.names(".blobs")) == 0 })
	stored.open()
	if _, err := upload(); !errors.Is(err, bucket.ErrUnavailable) || c.sql(`SELECT FROM files`) > 0 {
		t.Fatalf("the upload gave %v, and must leave no file", err)
	}
}

func TestDeletingWhileAnotherNodeUploadsNeverLeavesAFileWithoutBytes(t *testing.T) {
	c := newCluster(t)
	rounds := 25
	if testing.Short() {
		rounds = 5
	}
	var nodes errgroup.Group
	// The long id has a folder whose name does not tell it.
	for _, tenantID := range []string{"acme", strings.Repeat("Long", 60)} {
		for _, user := range []string{"alice", "bob"} {
			n, scope := c.start(), c.scope(tenantID, user)
			nodes.Go(func() error {
				for range rounds {
					f, err := n.tryPut(scope, "shared", "the same bytes")
					if errors.Is(err, bucket.ErrUnavailable) { // a collection took long
						continue
					}
					if err == nil {
						_, err = n.read(f)
					}
					if err == nil { // an erasure collects at once
						err = n.EraseUser(t.Context(), scope)
					}
					if err != nil {
						return err
					}
				}
				return nil
			})
		}
	}
	c.must(nodes.Wait())
	c.await("the blobs have gone with their last files", func() bool { return len(c.names(".blobs")) == 0 })
}

func TestDeletedBytesOutlastTheirReadersAndThenGo(t *testing.T) {
	c := newCluster(t)
	n, large := c.start(), noise(s3.PartSize+1)
	kept, file, log := n.put("kept", "kept"), n.put("large", large), n.put("a.ndjson", "1\n")
	twin, err := n.tryPut(c.scope("acme", "bob"), "twin", "kept")
	c.must(err)
	content, err := n.Open(t.Context(), c.alice, file.ID)
	c.must(err)
	defer content.Close()
	n.delete(file)
	n.delete(log)
	n.delete(twin)

	last := make([]byte, 10)
	if _, err := content.ReadAt(last, s3.PartSize-9); err != nil || string(last) != large[s3.PartSize-9:] {
		t.Fatalf("an open file, once deleted, gave %q: %v", last, err)
	}
	c.endGrace()
	c.await("only the kept file is left", func() bool {
		return len(c.names("acme/")) == 4 && len(c.names("lookup.json")) == 2 && c.sql(`SELECT FROM claims UNION ALL SELECT FROM segments`) == 0
	})
	n.wantContent(kept, "kept")
	if left := c.names(".cubby/staging"); len(left) > 0 {
		t.Errorf("left in staging: %q", left)
	}
}

func TestARefusedUploadLeavesNoBlob(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	staged, err := n.Stage(t.Context(), c.alice, strings.NewReader("too much"), bucket.StageOptions{})
	c.must(err)
	_, err = staged.Commit(t.Context(), bucket.FileOptions{Name: "a", Checksum: bucket.Checksum{1}})
	if staged.Discard(); !errors.Is(err, bucket.ErrChecksumMismatch) {
		t.Fatal(err)
	}
	// This one is refused by its commit, when its blob is already in place.
	c.must(n.SetSettings(t.Context(), c.alice.Tenant, tenant.Settings{MaxFiles: 1}))
	n.put("first", "long enough")
	if _, err := n.tryPut(c.alice, "second", "refused"); !errors.Is(err, bucket.ErrQuota) {
		t.Fatal(err)
	}
	c.await("only the first blob is left", func() bool { return len(c.names(".blobs")) == 1 })
}

func TestAnErasureLeavesNothingInTheBucketOrTheCatalog(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	n.put("a.txt", "private")
	n.append(n.put("a.ndjson", "1\n"), lines(s3.PartSize))
	_, _, err := n.CreateKey(t.Context(), c.alice.Tenant, "")
	c.must(err)
	c.must(n.EraseTenant(t.Context(), c.alice.Tenant))
	if left := append(c.names("acme"), c.names(".cubby/staging")...); len(left) > 0 {
		t.Errorf("left in the bucket: %q", left)
	}
	if rows := c.sql(`SELECT FROM segments UNION ALL SELECT FROM outbox UNION ALL SELECT FROM claims UNION ALL SELECT FROM dead_logs`); rows > 0 {
		t.Errorf("%d rows are left", rows)
	}
}

func TestFsckFindsWhatChangedInTheBucket(t *testing.T) {
	c := newCluster(t)
	n, ctx := c.start(), t.Context()
	rotten, bare, deleted, log := n.put("1", "will rot"), n.put("2", "loses its sidecar"), n.put("3", "deleted"), n.put("4.ndjson", "1\n")
	c.must(n.Close())
	stale, err := c.objects.Read(ctx, contentName(deleted)+".json", 1<<20)
	c.must(err)
	n = c.start()
	n.delete(deleted)
	c.must(n.Close())
	n = c.start()
	n.wantFindings(false)

	c.must(c.objects.Delete(ctx, contentName(bare)+".json"))
	c.must(c.objects.Put(ctx, c.blob("stray"), []byte("stray")))
	c.must(c.objects.Put(ctx, contentName(deleted)+".json", stale))
	n.wantFindings(true, "sidecar-missing", "unexplained", "not-in-catalog")
	n.wantFindings(false)

	c.must(c.objects.Put(ctx, c.blob("will rot"), []byte("has rot!")))
	c.must(c.objects.Delete(ctx, c.names(".segments/")[0]))
	n.wantFindings(false, "content-wrong", "content-size")
	for _, f := range []bucket.File{rotten, log} {
		if _, err := n.read(f); !errors.Is(err, bucket.ErrDamaged) {
			t.Errorf("reading %s: %v", f.Name, err)
		}
	}
	n.put("1 again", "will rot")
	n.wantContent(rotten, "will rot")
	if kept := c.names(".cubby/quarantine/"); len(kept) != 3 {
		t.Errorf("the quarantine has %q; want the stray blob, the stale sidecar and the rotten blob", kept)
	}
}
