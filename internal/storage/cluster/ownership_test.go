package cluster_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
)

func (c *rig) opening(how bucket.Opening) bucket.Options {
	opts := c.options()
	opts.Opening = how
	return opts
}

// below returns the URL of a prefix within the rig's.
func (c *rig) below(name string) string { return strings.Replace(c.storage, "?", "/"+name+"?", 1) }

func TestOnlyAServerTakesAPrefixOverAndThatDeletesNothing(t *testing.T) {
	c := newCluster(t)
	n, ctx, original := c.start(), t.Context(), c.catalog
	log := n.put("a.ndjson", "1\n")
	n.settle()
	n.append(log, "2\n")
	c.must(n.Close())
	// A merge whose parts are still there, of which the catalog knows only the parts.
	c.must(c.objects.Put(ctx, fmt.Sprintf("%s.segments/%016d-%016d", contentName(log), 0, 4), []byte("1\n2\n")))
	id, err := c.objects.Read(ctx, ".cubby/catalog-id", 100)
	c.must(err)
	before := c.names("")

	c.catalog = clustertest.NewCatalog(t)
	c.wantNoStart(c.opening(bucket.MustExist), "holds no Cubby catalog")
	if c.sql(`SELECT FROM pg_tables WHERE schemaname = current_schema()`) > 0 {
		t.Error("a check made tables in an empty database")
	}
	c.wantNoStart(c.opening(bucket.MustExistOrBeEmpty), "another catalog's store")
	c.wantNoStart(c.opening(bucket.MustExist), "holds no Cubby catalog")
	if now, err := c.objects.Read(ctx, ".cubby/catalog-id", 100); err != nil || string(now) != string(id) {
		t.Fatalf("the prefix now belongs to %q: %v", now, err)
	}

	c.must(c.start().Close())
	if after := c.names(""); !slices.Equal(after, before) {
		t.Errorf("the takeover left %q of %q", after, before)
	}
	c.catalog = original
	c.must(c.objects.Put(ctx, ".cubby/catalog-id", id))
	c.start().wantContent(log, "1\n2\n")
}

func TestBytesThatARebuildGaveUpNeverComeBack(t *testing.T) {
	c := newCluster(t)
	n, ctx := c.start(), t.Context()
	log := n.put("a.ndjson", "1\n")
	c.must(n.Close())
	// A crash left these without their sidecar. They sort after the appends that replace them.
	for _, bounds := range [][2]int{{2, 4}, {4, 8}} {
		name := fmt.Sprintf("%s.segments/%016d-%016d", contentName(log), bounds[0], bounds[1])
		c.must(c.objects.Put(ctx, name, []byte(strings.Repeat("9\n", (bounds[1]-bounds[0])/2))))
	}
	c.catalog = clustertest.NewCatalog(t)
	n = c.start()
	n.append(log, "2\n3\n4\n")
	c.must(n.Close())
	c.catalog = clustertest.NewCatalog(t)
	c.start().wantContent(log, "1\n2\n3\n4\n")
}

func TestACopyOfTheDatabaseGetsThePrefixOnlyOnRequest(t *testing.T) {
	c := newCluster(t)
	original := clustertest.NewDatabase(t, "")
	c.catalog = original
	n := c.start()
	file := n.put("a", "kept")
	c.must(n.Close())
	copied := clustertest.NewDatabase(t, original)
	n = c.start()

	c.catalog = copied
	c.wantNoStart(c.options(), "cubby takeover")
	c.wantNoStart(c.opening(bucket.TakeOver), "nodes with another")
	// Earlier versions record no home, so only their answer shows that they run.
	home, err := c.objects.Read(t.Context(), ".cubby/catalog-home", 1000)
	c.must(errors.Join(err, c.objects.Delete(t.Context(), ".cubby/catalog-home")))
	c.wantNoStart(c.options(), "nodes with another")
	c.must(c.objects.Put(t.Context(), ".cubby/catalog-home", home))
	n.wantContent(file, "kept")
	c.must(n.Close())
	c.wantNoStart(c.options(), "cubby takeover")

	store, err := bucket.Open(t.Context(), c.opening(bucket.TakeOver))
	c.must(err)
	c.must(store.Close())
	c.start().wantContent(file, "kept")
	c.catalog = original
	c.wantNoStart(c.options(), "cubby takeover")
}

func TestANewClusterNeedsAPrefixOfItsOwn(t *testing.T) {
	c := newCluster(t)
	c.must(c.objects.Put(t.Context(), "shared/acme/contracts/2024.pdf", []byte("theirs")))
	outer := c.storage
	shared, teams, within := c.below("shared"), c.below("teams"), c.below("teams/a/within")
	c.storage = c.below("teams/a")
	c.must(c.start().Close())
	before := c.names("")
	for storage, says := range map[string]string{shared: "acme/contracts/2024.pdf", teams: "a/.cubby", within: "within the store", outer: "other files"} {
		c.wantNoStart(bucket.Options{Catalog: clustertest.NewCatalog(t), Storage: storage}, says)
	}
	if after := c.names(""); !slices.Equal(after, before) {
		t.Errorf("the bucket has %q, and had %q", after, before)
	}
}

func TestRepairAndErasureLeaveOtherObjects(t *testing.T) {
	c := newCluster(t)
	n := c.start()
	n.put("a", "ours")
	theirs := []string{"acme/alice/nested/" + "3f2b8c1e-0000-4000-8000-000000000000.json", "acme/contracts/2024.pdf"}
	for _, name := range theirs {
		c.must(c.objects.Put(t.Context(), name, []byte("{}")))
	}
	n.wantFindings(true)
	c.must(n.EraseTenant(t.Context(), c.alice.Tenant))
	if left := c.names("acme/"); !slices.Equal(left, theirs) {
		t.Errorf("left: %q", left)
	}
}

func TestPgBouncerMustBeInSessionMode(t *testing.T) {
	c := newCluster(t)
	database := clustertest.NewDatabase(t, "")
	for _, mode := range []string{"transaction", "statement"} {
		c.catalog = clustertest.StartPgBouncer(t, database, mode)
		c.wantNoStart(c.options(), "session mode")
	}
	c.catalog = clustertest.StartPgBouncer(t, database, "session")
	n := c.start()
	n.wantContent(n.put("a", "pooled"), "pooled")
	n.wantFindings(false)
}
