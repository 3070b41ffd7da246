package api_test

import (
	"context"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
)

// backendVariable, set to "cluster", puts every test's store on PostgreSQL and S3.
const backendVariable = "CUBBY_TEST_BACKEND"

func TestEveryRouteBehavesTheSameOnACluster(t *testing.T) {
	if os.Getenv(backendVariable) != "" { // this is that run
		return
	}
	clustertest.New(t)
	t.Parallel()
	suite := exec.CommandContext(t.Context(), os.Args[0], "-test.short="+strconv.FormatBool(testing.Short()))
	suite.Env = append(os.Environ(), backendVariable+"=cluster")
	if out, err := suite.CombinedOutput(); err != nil {
		t.Fatalf("with %s=cluster: %v\n%s", backendVariable, err, out)
	}
}

// openStore is where every test gets its store. A test that looks at the disk
// names a Dir; the others hold for any back end.
func openStore(t testing.TB, opts bucket.Options) *bucket.Store {
	t.Helper()
	if opts.Dir == "" && os.Getenv(backendVariable) == "cluster" {
		opts.Catalog, opts.Storage = clustertest.New(t)
	} else if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
	opts.ScrubRate = -1 // it would mark a file that a test is halfway through changing by hand
	store, err := bucket.Open(context.Background(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Errorf("close the store: %v", err)
		}
	})
	return store
}
