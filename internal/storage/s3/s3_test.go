package s3_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/s3"
	"github.com/cubby/cubby/internal/testkit/clustertest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(data)
	return data
}

func TestObjectsOfEverySizeComeBack(t *testing.T) {
	ctx, b := t.Context(), clustertest.Bucket(t, clustertest.NewStorage(t))
	for _, size := range []int{0, 1, s3.PartSize, s3.PartSize + 1} {
		name, data := fmt.Sprint("a%7c+b~/", size), noise(size)
		must(t, b.Write(ctx, name, func(w io.Writer) error {
			_, err := w.Write(data)
			return err
		}))
		must(t, b.Copy(ctx, name, "copy", int64(size)))
		got, err := b.Read(ctx, "copy", 1<<30)
		if err != nil || !bytes.Equal(got, data) {
			t.Fatalf("%d bytes came back as %d: %v", size, len(got), err)
		}
	}
	if names := clustertest.Objects(t, b, "a%7c+b~"); len(names) != 4 || names[0] != "a%7c+b~/0" {
		t.Errorf("listed %q", names)
	}
}

func TestAnObjectTooLargeForOneCopyIsCopiedInParts(t *testing.T) {
	ctx, b := t.Context(), clustertest.Bucket(t, clustertest.NewStorage(t))
	data := noise(11 << 20)
	must(t, b.Put(ctx, "from", data))
	must(t, b.CopyInParts(ctx, "from", "to", int64(len(data)), 5<<20))
	if got, err := b.Read(ctx, "to", 1<<30); err != nil || !bytes.Equal(got, data) {
		t.Fatalf("the copy has %d bytes: %v", len(got), err)
	}
}

func TestListingsGoOnPastAPageAndNeverEndQuietly(t *testing.T) {
	b := clustertest.Bucket(t, clustertest.NewStorage(t))
	count := 1001
	if testing.Short() {
		count = 3
	}
	var puts errgroup.Group
	puts.SetLimit(8)
	for i := range count {
		puts.Go(func() error { return b.Put(t.Context(), fmt.Sprint("many/", i), nil) })
	}
	must(t, puts.Wait())
	if got := len(clustertest.Objects(t, b, "many")); got != count {
		t.Errorf("listed %d of %d", got, count)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	var last error
	for _, err := range b.Walk(cancelled, "many") {
		last = err
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("a cancelled listing ended with %v", last)
	}
}

// onlyKeys leaves the process no source of credentials but the given keys.
func onlyKeys(t *testing.T, id, secret string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "credentials"))
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "config"))
	t.Setenv("AWS_ACCESS_KEY_ID", id)
	t.Setenv("AWS_SECRET_ACCESS_KEY", secret)
}

// scripted is a server that gives the answers that a real one rarely does.
func scripted(t *testing.T, answer http.HandlerFunc) *s3.Bucket {
	server := httptest.NewServer(answer)
	t.Cleanup(server.Close)
	return clustertest.Bucket(t, "s3://bucket/prefix?region=here&endpoint="+server.URL)
}

func TestErrorCodesKeepTheirMeaning(t *testing.T) {
	onlyKeys(t, "id", "secret")
	for _, c := range []struct {
		status   int
		code     string
		want     error
		requests int32
	}{
		{404, "NoSuchKey", fs.ErrNotExist, 1},
		{404, "NoSuchBucket", storage.ErrUnavailable, 1},
		{403, "AccessDenied", storage.ErrUnavailable, 1},
		{403, "QuotaExceeded", storage.ErrFull, 1},
		{500, "InternalError", storage.ErrUnavailable, 3},
	} {
		var requests atomic.Int32
		b := scripted(t, func(w http.ResponseWriter, _ *http.Request) {
			requests.Add(1)
			clustertest.Refuse(w, c.status, c.code)
		})
		if err := b.Copy(t.Context(), "from", "to", 1); !errors.Is(err, c.want) || requests.Load() != c.requests {
			t.Errorf("%d %s: %v after %d requests; want %v after %d", c.status, c.code, err, requests.Load(), c.want, c.requests)
		}
	}
}

func TestDeleteOnceSendsOneRequest(t *testing.T) {
	onlyKeys(t, "id", "secret")
	var requests atomic.Int32
	b := scripted(t, func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		clustertest.Refuse(w, 504, "GatewayTimeout")
	})
	if err := b.DeleteOnce(t.Context(), "name"); err == nil || requests.Load() != 1 {
		t.Errorf("%v after %d requests", err, requests.Load())
	}
}

func TestARangeGoesOnWhereItsResponseBrokeOff(t *testing.T) {
	onlyKeys(t, "id", "secret")
	data := noise(1000)
	b := scripted(t, func(w http.ResponseWriter, r *http.Request) {
		var first, last int
		_, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &first, &last)
		w.Header().Set("Last-Modified", "Mon, 02 Jan 2006 15:04:05 GMT")
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/1000", first, last))
		w.Header().Set("Content-Length", fmt.Sprint(last-first+1))
		w.WriteHeader(http.StatusPartialContent)
		_, _ = w.Write(data[first:min(first+300, last+1)])
	})
	r, err := b.Range(t.Context(), "name", 100, 800)
	must(t, err)
	defer r.Close()
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, data[100:900]) {
		t.Errorf("got %d bytes: %v", len(got), err)
	}
}

func TestCredentialsComeFromTheSharedFile(t *testing.T) {
	onlyKeys(t, "", "")
	if _, err := s3.Open("s3://bucket?endpoint=http://127.0.0.1:1"); err == nil || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID") {
		t.Fatalf("without credentials: %v", err)
	}
	must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte("[work]\naws_access_key_id=filed\naws_secret_access_key=s\n"), 0o600))
	t.Setenv("AWS_PROFILE", "work")
	b := scripted(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.Contains(r.Header.Get("Authorization"), "Credential=filed/") {
			clustertest.Refuse(w, 403, "AccessDenied")
		}
	})
	must(t, b.Put(t.Context(), "name", nil))
}

func TestABadURLNamesItsFault(t *testing.T) {
	onlyKeys(t, "id", "secret")
	for url, want := range map[string]string{
		"https://bucket":                      "s3://bucket/prefix",
		"s3://id:hunter2@bucket":              "AWS_ACCESS_KEY_ID",
		"s3://127.0.0.1:7480/bucket":          "?endpoint=",
		"s3://bucket/a/../b":                  "plain path",
		"s3://bucket?endpiont=x":              `"endpiont"`,
		"s3://bucket?endpoint=127.0.0.1:7480": "http://host:port",
		"s3://bucket?style=odd":               "path or virtual",
	} {
		if _, err := s3.Open(url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v; want a mention of %s", url, err, want)
		}
	}
}
