package client_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	serverKey = "the-server-key-of-these-tests"
	absentID  = "00000000-0000-4000-8000-000000000000"
	large     = 17 << 20 // goes by tus
)

// fixture is a real server, and a client that reaches it through a proxy which
// breaks requests on demand.
type fixture struct {
	*client.Client
	t      *testing.T
	ctx    context.Context
	server *servertest.Server
	opts   client.Options

	uploaded atomic.Int64 // bytes of request bodies
	mu       sync.Mutex
	faults   map[string][]fault
	requests []string
}

type fault func(w http.ResponseWriter, r *http.Request, server http.Handler)

func start(t *testing.T) *fixture {
	t.Parallel()
	server := servertest.Start(t, servertest.Options{Key: serverKey}) // before the clock starts: it may build the binary
	ctx, cancel := context.WithTimeout(t.Context(), 3*servertest.Patience)
	t.Cleanup(cancel)
	f := &fixture{t: t, ctx: ctx, server: server, faults: map[string][]fault{}}
	forward := httputil.NewSingleHostReverseProxy(must(url.Parse(f.server.URL)))
	forward.FlushInterval, forward.ErrorLog = -1, log.New(io.Discard, "", 0)
	// Without kept connections, net/http repeats nothing by itself.
	forward.Transport = &http.Transport{DisableKeepAlives: true}
	proxy := httptest.NewServer(http.StripPrefix("/prefix", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = io.NopCloser(io.TeeReader(r.Body, counter{&f.uploaded}))
		f.take(r.Method+" "+r.URL.Path)(w, r, forward)
	})))
	t.Cleanup(proxy.Close)
	t.Cleanup(func() {
		for request, left := range f.faults {
			if len(left) > 0 {
				t.Errorf("%d faults never met a request like %q", len(left), request)
			}
		}
	})
	f.opts = client.Options{
		URL: proxy.URL + "/prefix/", Key: serverKey, Tenant: "acme", User: "alice", RetryWait: 10 * time.Millisecond,
		HTTPClient: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}},
	}
	f.Client = f.with(func(*client.Options) {})
	return f
}

func (f *fixture) with(change func(*client.Options)) *client.Client {
	opts := f.opts
	change(&opts)
	return must(client.New(opts))
}

// breaks has the next requests that start like this meet the faults, one each.
func (f *fixture) breaks(request string, faults ...fault) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.faults[request] = append(f.faults[request], faults...)
}

func (f *fixture) take(request string) fault {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.requests = append(f.requests, request)
	for start, faults := range f.faults {
		if strings.HasPrefix(request, start) && len(faults) > 0 {
			f.faults[start] = faults[1:]
			return faults[0]
		}
	}
	return pass
}

func (f *fixture) seen(start string) (n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, request := range f.requests {
		if strings.HasPrefix(request, start) {
			n++
		}
	}
	return n
}

func pass(w http.ResponseWriter, r *http.Request, server http.Handler) { server.ServeHTTP(w, r) }

// loseAnswer lets the server do the work, and drops the connection.
func loseAnswer(_ http.ResponseWriter, r *http.Request, server http.Handler) {
	server.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

func cutRequest(after int64) fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		r.Body = io.NopCloser(io.MultiReader(io.LimitReader(r.Body, after), iotest.ErrReader(io.ErrClosedPipe)))
		loseAnswer(w, r, server)
	}
}

// alterAnswer passes on what change makes of the body, and drops the connection
// if that is shorter.
func alterAnswer(change func(body []byte) []byte) fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		answer := httptest.NewRecorder()
		server.ServeHTTP(answer, r)
		for name, values := range answer.Header() {
			w.Header()[name] = values
		}
		w.WriteHeader(answer.Code)
		body := change(answer.Body.Bytes())
		_, _ = w.Write(body)
		if len(body) < answer.Body.Len() {
			_ = http.NewResponseController(w).Flush()
			panic(http.ErrAbortHandler)
		}
	}
}

func cutAnswer(after int) fault { return alterAnswer(func(b []byte) []byte { return b[:after] }) }

// garbleRequest changes the first byte of the body.
func garbleRequest(w http.ResponseWriter, r *http.Request, server http.Handler) {
	body := must(io.ReadAll(r.Body))
	body[0]++
	r.Body = io.NopCloser(bytes.NewReader(body))
	server.ServeHTTP(w, r)
}

func refuse(status int, header ...string) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		http.Error(w, "<html>a proxy's page</html>", status)
	}
}

type counter struct{ n *atomic.Int64 }

func (c counter) Write(p []byte) (int, error) {
	c.n.Add(int64(len(p)))
	return len(p), nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(b)
	return b
}

func (f *fixture) put(name, content string) client.File {
	f.t.Helper()
	result, err := f.Put(f.ctx, strings.NewReader(content), client.PutOptions{Name: name})
	wantError(f.t, err, nil)
	return result.File
}

func (f *fixture) wantContent(id string, want []byte) {
	f.t.Helper()
	download, err := f.Get(f.ctx, id)
	wantError(f.t, err, nil)
	defer download.Close()
	if got, err := io.ReadAll(download); err != nil || !bytes.Equal(got, want) {
		f.t.Fatalf("downloaded %d bytes (%.40q, %v), want %d (%.40q)", len(got), got, err, len(want), want)
	}
}

func (f *fixture) wantFiles(want int) {
	f.t.Helper()
	if files := collect(f.t, f.List(f.ctx, client.ListOptions{})); len(files) != want {
		f.t.Fatalf("the scope has %d files, want %d", len(files), want)
	}
}

func collect[T any](t *testing.T, items iter.Seq2[T, error]) (all []T) {
	t.Helper()
	for item, err := range items {
		wantError(t, err, nil)
		all = append(all, item)
	}
	return all
}
