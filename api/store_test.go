package api_test

import (
	"context"
	"testing"

	"github.com/cubby/cubby/bucket"
)

// openStore is where every test gets its store. A test that looks at the disk
// names a Dir; the others hold for any back end.
func openStore(t testing.TB, opts bucket.Options) *bucket.Store {
	t.Helper()
	if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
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
