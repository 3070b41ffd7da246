package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/cluster"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/tenant"
)

func TestNodesThatStartTogetherMakeOneCluster(t *testing.T) {
	c := newCluster(t)
	var starts errgroup.Group
	var created atomic.Int32
	for range 5 {
		starts.Go(func() error {
			store, err := bucket.Open(t.Context(), c.options())
			if err != nil {
				return err
			}
			result, err := store.Put(t.Context(), c.alice, strings.NewReader("same"), bucket.PutOptions{FileOptions: bucket.FileOptions{Name: "a"}})
			if !result.Deduplicated {
				created.Add(1)
			}
			return errors.Join(err, store.Close())
		})
	}
	c.must(starts.Wait())
	if created.Load() != 1 {
		t.Errorf("%d nodes created the file", created.Load())
	}
}

func TestTheCatalogIsRebuiltFromTheBucket(t *testing.T) {
	c := newCluster(t)
	n, ctx := c.start(), t.Context()
	file, log, deleted := n.put("a.txt", "kept"), n.put("a.ndjson", "1\n"), n.put("deleted", "deleted")
	odd, err := n.tryPut(c.scope("auth0|5F7c", strings.Repeat("Ü", 100)), "odd", "odd")
	c.must(err)
	for _, line := range []string{"2\n", "3\n"} {
		n.settle()
		n.append(log, line)
	}
	n.delete(deleted)
	c.must(n.SetSettings(ctx, c.alice.Tenant, tenant.Settings{MaxFiles: 7}))
	_, secret, err := n.CreateKey(ctx, c.alice.Tenant, "")
	c.must(err)
	c.must(n.Close())
	if lookup, err := c.objects.Read(ctx, "acme/alice/lookup.json", 1<<20); err != nil || !strings.Contains(string(lookup), file.ID.String()) {
		t.Errorf("lookup.json holds %q: %v", lookup, err)
	}
	// What crashes leave: a merge that got no row, and a segment that got no sidecar.
	segment := func(start, end int) string {
		return fmt.Sprintf("%s.segments/%016d-%016d", contentName(log), start, end)
	}
	c.must(c.objects.Put(ctx, segment(0, 3), []byte("1\n2")))
	c.must(c.objects.Put(ctx, segment(6, 8), []byte("9\n")))

	c.catalog = clustertest.NewCatalog(t)
	n = c.start()
	n.wantContent(file, "kept")
	n.wantContent(odd, "odd")
	n.append(log, "4\n")
	n.settle()
	n.wantContent(log, "1\n2\n3\n4\n")
	if _, err := n.read(deleted); !errors.Is(err, bucket.ErrNotFound) {
		t.Errorf("the deleted file: %v", err)
	}
	settings, err := n.Settings(ctx, c.alice.Tenant)
	c.must(err)
	if owner, err := n.Authenticate(ctx, secret); err != nil || owner != c.alice.Tenant || settings.MaxFiles != 7 {
		t.Errorf("the key is %v's, and the settings are %+v: %v", owner, settings, err)
	}
	if kept := c.names(".cubby/quarantine/"); len(kept) != 1 || !strings.Contains(kept[0], segment(6, 8)) {
		t.Errorf("the quarantine has %q", kept)
	}
	n.wantFindings(true, "unexplained") // the deleted file's blob, whose grace the old catalog knew
	n.wantFindings(false)
}

func (c *rig) wantNoStart(opts bucket.Options, says string) {
	c.t.Helper()
	store, err := bucket.Open(c.t.Context(), opts)
	if err == nil {
		store.Close()
	}
	if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hunter2") {
		c.t.Errorf("starting gave %v, want a mention of %q", err, says)
	}
}

func TestAWrongURLStopsTheStartAndHarmsNothing(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	file := n.put("a", "kept")
	away := clustertest.NewProxy(t, c.catalog)
	away.Cut()
	for says, opts := range map[string]bucket.Options{
		"does not belong":           {Catalog: c.catalog, Storage: clustertest.NewStorage(t)},
		"nodes with another":        {Catalog: clustertest.NewCatalog(t), Storage: c.storage},
		"does not exist":            {Catalog: c.catalog, Storage: strings.Replace(c.storage, "s3://", "s3://no-such-", 1)},
		"search_path":               {Catalog: c.catalog + "_typo", Storage: c.storage},
		"pool_max_conns":            {Catalog: c.catalog + "&pool_max_conns=1", Storage: c.storage},
		"PostgreSQL is unavailable": {Catalog: away.URL + "&password=hunter2", Storage: c.storage},
	} {
		c.wantNoStart(opts, says)
	}
	n.wantContent(file, "kept")
	c.must(n.Health(t.Context()))

	c.sql(`INSERT INTO cluster_migrations VALUES (999)`)
	c.wantNoStart(c.options(), "upgrade Cubby")
}

func TestANodeStopsServingAPrefixThatWasTakenOver(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	c.must(c.objects.Put(t.Context(), ".cubby/catalog-id", []byte("another")))
	c.await("the node is unhealthy", func() bool { return n.Health(t.Context()) != nil })
	if _, err := n.tryPut(c.alice, "a", "a"); !errors.Is(err, bucket.ErrUnavailable) {
		t.Errorf("an upload gave %v", err)
	}
}

func TestAReadOnlyNodeServesWhatOthersWrite(t *testing.T) {
	c := newCluster(t)
	writer, opts := c.start(), c.options()
	opts.ReadOnly = true
	store, err := bucket.Open(t.Context(), opts)
	c.must(err)
	defer store.Close()
	reader := node{store, c}
	reader.wantContent(writer.put("a.ndjson", "1\n"), "1\n")
	if _, err := reader.tryPut(c.alice, "a", "a"); !errors.Is(err, bucket.ErrReadOnly) {
		t.Errorf("an upload gave %v", err)
	}
}

func TestCommitsAreSynchronousWhateverTheServerIsSetTo(t *testing.T) {
	c := newCluster(t)
	c.catalog += "&synchronous_commit=off"
	n := c.start()
	c.sql(`ALTER TABLE files ADD COLUMN committed TEXT DEFAULT current_setting('synchronous_commit')`)
	n.put("a", "a")
	if c.sql(`SELECT FROM files WHERE committed = 'on'`) != 1 {
		t.Error("the file's commit was not synchronous")
	}
}

func TestWorkRunsOnOneNodeAndEndsWithItsLock(t *testing.T) {
	c := newCluster(t)
	link := clustertest.NewProxy(t, c.catalog)
	open := func(catalogURL string) *cluster.Store {
		s, err := cluster.Open(t.Context(), cluster.Options{Catalog: catalogURL, Storage: c.storage, LockWait: time.Minute})
		c.must(err)
		t.Cleanup(func() { _ = s.Close() }) // one of them is cut off
		return s
	}
	first, second := open(link.URL), open(c.catalog)
	secondRuns := func() bool {
		ran, err := second.Exclusive(t.Context(), "work", func(context.Context) error { return nil })
		c.must(err)
		return ran
	}
	_, err := first.Exclusive(t.Context(), "work", func(ctx context.Context) error {
		if secondRuns() {
			t.Error("both nodes ran the work")
		}
		link.Cut()
		<-ctx.Done()
		return ctx.Err()
	})
	if !errors.Is(err, catalog.ErrUnavailable) {
		t.Errorf("the work ended with %v", err)
	}
	c.await("the other node gets the lock", secondRuns)
}
