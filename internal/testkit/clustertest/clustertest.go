// Package clustertest gives tests a cluster's services: a share of the
// PostgreSQL and S3 that .ci/services starts, and ways to take them away. Only
// tests import it.
package clustertest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage/s3"
)

// New returns the URLs of an empty catalog and an empty prefix, which are
// removed when the test ends. It skips the test if there are no services.
func New(t testing.TB) (catalogURL, storageURL string) {
	t.Helper()
	return NewCatalog(t), NewStorage(t)
}

// service returns the URL in an environment variable.
func service(t testing.TB, variable string) *url.URL {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skipf(`%s is not set: eval "$(.ci/services start)" starts PostgreSQL and S3`, variable)
	}
	return parse(t, os.Getenv(variable))
}

func parse(t testing.TB, raw string) *url.URL {
	t.Helper()
	u, err := url.Parse(raw)
	must(t, err)
	return u
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newName() string { return "test_" + strings.ToLower(rand.Text()[:16]) }

func withParameter(u *url.URL, key, value string) string {
	changed, query := *u, u.Query()
	query.Set(key, value)
	changed.RawQuery = query.Encode()
	return changed.String()
}

// NewCatalog is the first half of [New]. The catalog is a schema of its own,
// which is much quicker to make and drop than a database.
func NewCatalog(t testing.TB) string {
	t.Helper()
	server, schema := service(t, "CUBBY_TEST_POSTGRES"), newName()
	Exec(t, server.String(), "CREATE SCHEMA "+schema)
	t.Cleanup(func() { Exec(t, server.String(), "DROP SCHEMA "+schema+" CASCADE") })
	return withParameter(server, "search_path", schema)
}

// Exec runs a statement in a catalog, and returns how many rows it found or changed.
func Exec(t testing.TB, catalogURL, statement string) int64 {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, catalogURL)
	must(t, err)
	defer conn.Close(ctx)
	result, err := conn.Exec(ctx, statement)
	must(t, err)
	return result.RowsAffected()
}

// NewStorage is the second half of [New].
func NewStorage(t testing.TB) string {
	t.Helper()
	storageURL := service(t, "CUBBY_TEST_S3").JoinPath(newName()).String()
	if os.Getenv("AWS_ACCESS_KEY_ID") == "" || os.Getenv("AWS_SECRET_ACCESS_KEY") == "" || os.Getenv("AWS_EC2_METADATA_DISABLED") != "true" {
		t.Fatal("tests use no credentials but those they are given: set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_EC2_METADATA_DISABLED=true")
	}
	ctx, b := context.Background(), Bucket(t, storageURL)
	must(t, b.CreateBucket(ctx))
	t.Cleanup(func() {
		var deletes errgroup.Group
		deletes.SetLimit(8)
		for _, name := range Objects(t, b, ".") {
			deletes.Go(func() error { return b.Delete(ctx, name) })
		}
		must(t, deletes.Wait())
		must(t, b.AbortUploads(ctx, time.Now().Add(time.Hour), func(string) bool { return true }))
	})
	return storageURL
}

// Bucket opens a prefix until the test ends.
func Bucket(t testing.TB, storageURL string) *s3.Bucket {
	t.Helper()
	b, err := s3.Open(storageURL)
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

// Objects returns the names below a folder.
func Objects(t testing.TB, b *s3.Bucket, folder string) (names []string) {
	t.Helper()
	for entry, err := range b.Walk(context.Background(), folder) {
		must(t, err)
		names = append(names, entry.Path)
	}
	return names
}
