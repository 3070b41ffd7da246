package cluster_test

import (
	"bytes"
	"crypto/sha256"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/s3"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

// rig is a catalog and a prefix, which tests can also reach behind the nodes' backs.
type rig struct {
	t                *testing.T
	catalog, storage string
	objects          *s3.Bucket
	alice            tenant.Scope
}

func newCluster(t *testing.T) *rig {
	t.Parallel()
	c := &rig{t: t}
	c.catalog, c.storage = clustertest.New(t)
	c.objects, c.alice = clustertest.Bucket(t, c.storage), c.scope("acme", "alice")
	return c
}

func (c *rig) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *rig) scope(tenantID, userID string) tenant.Scope {
	scope, err := tenant.NewScope(tenantID, userID)
	c.must(err)
	return scope
}

func (c *rig) options() bucket.Options {
	return bucket.Options{Catalog: c.catalog, Storage: c.storage, ScrubRate: -1}
}

func (c *rig) sql(statement string) int64 { return clustertest.Exec(c.t, c.catalog, statement) }

// endGrace lets the time pass for which deleted bytes are kept.
func (c *rig) endGrace() {
	c.sql(`UPDATE claims SET due = now() WHERE released; UPDATE dead_logs SET due = now()`)
}

func (c *rig) await(what string, done func() bool) {
	c.t.Helper()
	servertest.Eventually(c.t, what, done)
}

// names returns the objects whose names hold text.
func (c *rig) names(text string) []string {
	return slices.DeleteFunc(clustertest.Objects(c.t, c.objects, "."), func(name string) bool { return !strings.Contains(name, text) })
}

// intercept puts a handler between S3 and the nodes that start from now on.
func (c *rig) intercept(handle func(w http.ResponseWriter, r *http.Request, s3 http.Handler)) {
	c.storage = clustertest.Intercept(c.t, c.storage, handle)
}

type node struct {
	*bucket.Store
	*rig
}

func (c *rig) start() node {
	c.t.Helper()
	store, err := bucket.Open(c.t.Context(), c.options())
	c.must(err)
	c.t.Cleanup(func() { c.must(store.Close()) })
	return node{store, c}
}

func (n node) tryPut(scope tenant.Scope, name, content string) (bucket.File, error) {
	result, err := n.Put(n.t.Context(), scope, strings.NewReader(content), bucket.PutOptions{FileOptions: bucket.FileOptions{Name: name}})
	return result.File, err
}

func (n node) put(name, content string) bucket.File {
	n.t.Helper()
	f, err := n.tryPut(n.alice, name, content)
	n.must(err)
	return f
}

func (n node) append(f bucket.File, lines string) {
	n.t.Helper()
	_, err := n.Append(n.t.Context(), f.Scope, f.ID, strings.NewReader(lines), bucket.AppendOptions{})
	n.must(err)
}

func (n node) delete(f bucket.File) {
	n.t.Helper()
	_, err := n.Delete(n.t.Context(), f.Scope, f.ID)
	n.must(err)
}

func (n node) read(f bucket.File) (string, error) {
	content, err := n.Open(n.t.Context(), f.Scope, f.ID)
	if err != nil {
		return "", err
	}
	defer content.Close()
	var got bytes.Buffer
	_, err = content.WriteTo(&got)
	return got.String(), err
}

func (n node) wantContent(f bucket.File, want string) {
	n.t.Helper()
	if got, err := n.read(f); err != nil || got != want {
		n.t.Fatalf("%s holds %.60q (%d bytes), want %.60q (%d): %v", f.Name, got, len(got), want, len(want), err)
	}
}

// wantFindings runs a deep check, and compares the problems that it names.
func (n node) wantFindings(repair bool, want ...string) {
	n.t.Helper()
	var got []string
	_, err := n.Check(n.t.Context(), bucket.CheckOptions{Deep: true, Repair: repair, Found: func(f bucket.Finding) { got = append(got, f.Problem) }})
	n.must(err)
	if !slices.Equal(got, want) {
		n.t.Fatalf("the check found %q, want %q", got, want)
	}
}

func (c *rig) blob(content string) string {
	return record.BlobName(c.alice.Tenant, sha256.Sum256([]byte(content)))
}

func contentName(f bucket.File) string { return f.Scope.Folder() + "/" + f.ID.String() }

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

// lines returns a little more than size bytes of NDJSON.
func lines(size int) string {
	line := `"` + strings.Repeat("x", 997) + "\"\n"
	return strings.Repeat(line, size/len(line)+1)
}
