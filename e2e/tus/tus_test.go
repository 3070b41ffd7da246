package tus_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const cutAfter = 200_000

// balancer sends each request to the next node, and cuts off some chunks.
type balancer struct {
	t     *testing.T
	url   string
	nodes []*servertest.Server
	// transport sends a body only once the node reads it, so a cut finds the node writing.
	transport *http.Transport

	mu      sync.Mutex
	served  int
	cuts    int     // still to make
	offsets []int64 // at which chunks were sent
}

func onEachBackEnd(t *testing.T, test func(*testing.T, *balancer)) {
	t.Parallel()
	for name, nodes := range map[string]int{"one machine": 1, "two nodes": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := &balancer{t: t, transport: &http.Transport{ExpectContinueTimeout: time.Hour}}
			front := httptest.NewUnstartedServer(b)
			b.url = "http://" + front.Listener.Addr().String()
			t.Cleanup(front.Close)
			args := []string{"--default-identity", "acme/alice", "--public-url", b.url}
			if nodes > 1 {
				catalog, storage := clustertest.New(t)
				args = append(args, "--catalog", catalog, "--storage", storage)
			}
			for range nodes {
				b.nodes = append(b.nodes, servertest.Start(t, servertest.Options{Args: args}))
			}
			front.Start()
			test(t, b)
		})
	}
}

func (b *balancer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	node, cuts := b.nodes[b.served%len(b.nodes)].URL, 0
	if b.served++; r.Method == http.MethodPatch {
		offset, _ := strconv.ParseInt(r.Header.Get("Upload-Offset"), 10, 64)
		b.offsets, cuts, b.cuts = append(b.offsets, offset), b.cuts, max(0, b.cuts-1)
	}
	b.mu.Unlock()
	direct := func(out *http.Request) { out.URL.Scheme, out.URL.Host = "http", strings.TrimPrefix(node, "http://") }
	if cuts == 0 {
		proxy := httputil.ReverseProxy{Transport: b.transport, Rewrite: func(p *httputil.ProxyRequest) { direct(p.Out) }}
		proxy.ServeHTTP(w, r)
		return
	}
	ctx, cancel := context.WithCancel(b.t.Context())
	out := r.Clone(ctx)
	direct(out)
	body, feed := io.Pipe()
	out.Body, out.RequestURI = body, ""
	out.Header.Set("Expect", "100-continue")
	go func() {
		defer cancel()
		defer body.Close()
		if response, err := b.transport.RoundTrip(out); err == nil {
			_ = response.Body.Close()
		}
	}()
	_, _ = io.CopyN(feed, r.Body, cutAfter) // a failure shows as an offset that does not grow
	// Every other time the node is not told, as when a phone loses its signal.
	if cuts%2 == 0 {
		feed.CloseWithError(errors.New("the connection drops"))
	}
	panic(http.ErrAbortHandler)
}

// upload sends a file with tus-js-client, and checks that it alone is stored, whole.
func (b *balancer) upload(t *testing.T, endpoint, mode string, size int) {
	t.Helper()
	node, content, path := servertest.Node(t, "tus-js-client"), make([]byte, size), filepath.Join(t.TempDir(), "upload")
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	result := servertest.Finish(t, exec.Command(node, "testdata/upload.mjs", endpoint, path, mode))
	if result.Code != 0 {
		t.Fatalf("%+v", result)
	}
	s, file := b.nodes[0], "/api/v1/files/"+result.Stdout
	if s.Do(t, "GET", file, "").Want(t, 200).Body != string(content) {
		t.Error("the file is not what was sent")
	}
	if name := s.Do(t, "DELETE", file, "").Field("file.fileName"); name != "video.bin" {
		t.Errorf("the name is %q", name)
	}
	if left := s.Do(t, "GET", "/api/v1/usage", "").Field("user.files"); left != "0" {
		t.Errorf("the upload made %s more files", left)
	}
}

func TestParallelUploadsAndStreamsOfUnknownLengthBecomeOneFile(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, b *balancer) {
		// tus-js-client never learns the length of a stream that ends exactly with a chunk.
		for _, mode := range []string{"parallel", "stream"} {
			b.upload(t, b.url+"/api/v1/uploads/", mode, 3<<20+17)
			b.upload(t, b.nodes[0].Do(t, "POST", "/api/v1/upload-links", "").Want(t, 201).Field("url"), mode, 2<<20+1)
		}
	})
}

func TestTwentyCutsInARowAreEachResumedAtOnce(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, b *balancer) {
		b.cuts = 20
		b.upload(t, b.url+"/api/v1/uploads/", "whole", 5<<20)
		b.mu.Lock()
		defer b.mu.Unlock()
		if len(b.offsets) != 21 || b.offsets[20] < 10*cutAfter {
			t.Errorf("chunks were sent at %v", b.offsets)
		}
	})
}
