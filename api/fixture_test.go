package api_test

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/internal/web/httpserver"
)

const (
	files     = "/api/v1/files"
	tenants   = "/api/v1/admin/tenants"
	serverKey = "the-server-key"
	unknownID = "3f2b8c1e-5d4a-4b6f-9a7e-0c1d2e3f4a5b"
)

type response = servertest.Response

// setup is how a test's server differs from the default one.
type setup struct {
	store bucket.Options
	api   api.Options
	// keyless drops the server key.
	keyless bool
}

// fixture is a server on a real store and socket, and a client that has the
// server key and acts as acme/alice. The client checks every response against
// the OpenAPI file.
type fixture struct {
	servertest.Client
	t       testing.TB
	store   *bucket.Store
	handler http.Handler
	log     *servertest.Buffer
	stop    func()
}

func start(t testing.TB, with ...setup) fixture {
	t.Helper()
	s := append(with, setup{})[0]
	f := fixture{t: t, log: new(servertest.Buffer)}
	s.api.Logger, s.store.Logger = zerolog.New(f.log), zerolog.New(f.log)
	if !s.keyless {
		s.api.Keys = append(s.api.Keys, serverKey)
	}
	t.Cleanup(func() {
		for line := range strings.Lines(f.log.String()) {
			if t.Failed() && strings.Contains(line, `"level":"error"`) {
				t.Log(line)
			}
		}
	})
	f.store = openStore(t, s.store)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	f.handler, err = api.New(ctx, f.store, s.api)
	check(t, err)
	stopped := make(chan error, 1)
	go func() {
		stopped <- httpserver.Serve(ctx, listener, f.handler, httpserver.Options{
			HeaderSize: 64 << 10, HeaderTimeout: time.Minute, IdleTimeout: time.Minute, StopTimeout: 10 * time.Second,
			SilenceTimeout: cmp.Or(s.api.SilenceTimeout, time.Minute),
		})
	}()

	f.Client = servertest.NewClient("http://" + listener.Addr().String())
	if !s.keyless {
		f.Client = f.With("x-api-key", serverKey)
	}
	transport := f.HTTP.Transport.(*http.Transport)
	f.HTTP.Transport, f.HTTP.Timeout = conforming{t, transport}, servertest.Patience
	f.stop = sync.OnceFunc(func() {
		transport.CloseIdleConnections()
		cancel()
		check(t, <-stopped)
	})
	t.Cleanup(f.stop)
	return f
}

func (f fixture) as(tenant, user string) fixture {
	f.Client = f.As(tenant, user)
	return f
}

func (f fixture) with(header ...string) fixture {
	f.Client = f.With(header...)
	return f
}

// anonymous sends no key and no identity, as the holder of a link does.
func (f fixture) anonymous() fixture { return f.as("", "").with("x-api-key", "") }

func (f fixture) do(method, target, body string, header ...string) response {
	f.t.Helper()
	return f.Do(f.t, method, target, body, header...)
}

func (f fixture) get(target string, header ...string) response {
	f.t.Helper()
	return f.do("GET", target, "", header...)
}

func (f fixture) post(target, body string, header ...string) response {
	f.t.Helper()
	return f.do("POST", target, body, header...)
}

func (f fixture) upload(name, content string, header ...string) string {
	f.t.Helper()
	return f.Upload(f.t, name, content, header...)
}

// content downloads a file.
func (f fixture) content(id string) string {
	f.t.Helper()
	return f.get(files+"/"+id).Want(f.t, 200).Body
}

// form posts a multipart form of the given parts.
func (f fixture) form(target string, parts ...string) response {
	f.t.Helper()
	return f.post(target, formBody(parts...), "Content-Type", formType)
}

// usage returns the user's "bytes/files".
func (f fixture) usage() string {
	f.t.Helper()
	r := f.get("/api/v1/usage").Want(f.t, 200)
	return r.Field("user.bytes") + "/" + r.Field("user.files")
}

func (f fixture) limit(settings string) {
	f.t.Helper()
	f.do("PUT", tenants+"/acme", settings).Want(f.t, 200)
}

func (f fixture) awaitLog(text string) {
	f.t.Helper()
	servertest.Eventually(f.t, "the log holds "+text, func() bool { return strings.Contains(f.log.String(), text) })
}

const formType = "multipart/form-data; boundary=cut-here"

func formBody(parts ...string) string {
	return "--cut-here\r\n" + strings.Join(parts, "\r\n--cut-here\r\n") + "\r\n--cut-here--\r\n"
}

// filePart writes the name as it is given, so a test decides on its escapes.
func filePart(name, content string) string {
	return typedPart(name, "application/octet-stream", content)
}

func typedPart(name, contentType, content string) string {
	return `Content-Disposition: form-data; name="file"; filename="` + name + "\"\r\nContent-Type: " + contentType + "\r\n\r\n" + content
}

func fieldPart(name, value string) string {
	return `Content-Disposition: form-data; name="` + name + "\"\r\n\r\n" + value
}

func sample(t testing.TB, extension string) string {
	t.Helper()
	content, err := os.ReadFile("../internal/content/mediatype/testdata/sample." + extension)
	check(t, err)
	return string(content)
}

// program is the start of a Linux executable.
func program() string {
	return "\x7fELF\x02\x01\x01" + strings.Repeat("\x00", 9) + "\x02\x00\x3e\x00\x01" + strings.Repeat("\x00", 100)
}

func sum(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %.300s, want %.300s", what, fmt.Sprintf("%#v", got), fmt.Sprintf("%#v", want))
	}
}

// refused checks an error's status and code, and that its message holds some words.
func refused(t testing.TB, r response, status int, code string, words ...string) {
	t.Helper()
	if r.Status != status || r.Field("code") != code {
		t.Errorf("got %v, want %d %s", r, status, code)
	}
	for _, word := range words {
		if !strings.Contains(r.Field("message"), word) {
			t.Errorf("the message %q lacks %q", r.Field("message"), word)
		}
	}
}
