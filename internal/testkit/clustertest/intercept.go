package clustertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"testing"
)

// Intercept returns the URL of the same storage behind handle, which answers each
// request itself or passes it to s3.
func Intercept(t testing.TB, storageURL string, handle func(w http.ResponseWriter, r *http.Request, s3 http.Handler)) string {
	t.Helper()
	storage := parse(t, storageURL)
	forward := httputil.NewSingleHostReverseProxy(parse(t, storage.Query().Get("endpoint")))
	forward.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handle(w, r, forward) }))
	t.Cleanup(server.Close)
	return withParameter(storage, "endpoint", server.URL)
}

// Refuse answers with one of S3's errors.
func Refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
}
