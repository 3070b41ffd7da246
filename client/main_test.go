package client_test

import (
	"context"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
)

// TestMain gives the examples a server at CUBBY_URL.
func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "cubby-examples"))
	defer os.RemoveAll(dir)
	store := must(bucket.Open(context.Background(), bucket.Options{Dir: dir}))
	defer store.Close()
	server := httptest.NewServer(must(api.New(context.Background(), store, api.Options{})))
	defer server.Close()
	if err := os.Setenv("CUBBY_URL", server.URL); err != nil {
		panic(err)
	}
	m.Run()
}
