package s3_test

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"
	"github.com/rs/zerolog"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

type response = servertest.Response

// fixture is both protocols on a real store and sockets, and an S3 key of the
// tenant acme, which has the bucket alice. AWS's own code signs its requests.
type fixture struct {
	t       *testing.T
	opts    bucket.Options
	store   *bucket.Store
	api     servertest.Client // as acme/alice
	handler http.Handler
	server  *httptest.Server
	key     aws.Credentials
	log     *servertest.Buffer
	stop    func()
}

// everywhere runs a test on a directory and on a cluster.
func everywhere(t *testing.T, test func(*testing.T, fixture), limits ...bucket.Limits) {
	t.Parallel()
	opts := bucket.Options{Limits: append(limits, bucket.Limits{})[0]}
	t.Run("directory", func(t *testing.T) { test(t, start(t, opts)) })
	t.Run("cluster", func(t *testing.T) {
		opts.Catalog, opts.Storage = clustertest.New(t)
		test(t, start(t, opts))
	})
}

func start(t *testing.T, opts bucket.Options) fixture {
	t.Helper()
	if opts.Catalog == "" {
		opts.Dir = t.TempDir()
	}
	f := fixture{t: t, opts: opts}.open().as("acme", "")
	f.do("PUT", "/alice", "").Want(t, 200)
	return f
}

// open serves the store that f.opts name.
func (f fixture) open() fixture {
	f.t.Helper()
	log := new(servertest.Buffer)
	f.log, f.opts.Logger, f.opts.ScrubRate = log, zerolog.New(log), -1
	store, err := bucket.Open(context.Background(), f.opts)
	must(f.t, err)
	main, err := api.New(f.t.Context(), store, api.Options{Logger: f.opts.Logger, CORSOrigins: []string{"https://app.example"}})
	must(f.t, err)
	f.handler, err = s3.New(main, s3.Options{Domain: "s3.example"})
	must(f.t, err)
	mainServer, server := httptest.NewServer(main), httptest.NewServer(f.handler)
	server.Client().Transport.(*http.Transport).DisableCompression = true
	server.Client().CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	f.store, f.server, f.api = store, server, servertest.NewClient(mainServer.URL)
	f.stop = sync.OnceFunc(func() {
		mainServer.Close()
		server.Close()
		must(f.t, store.Close())
		for line := range strings.Lines(log.String()) {
			if strings.Contains(line, `"level":"error"`) {
				f.t.Error(line)
			}
		}
	})
	f.t.Cleanup(f.stop)
	return f
}

func (f fixture) restart() fixture {
	f.stop()
	return f.open()
}

func id(name string) tenant.ID {
	parsed, _ := tenant.ParseID(name)
	return parsed
}

// as makes a new key of a tenant, for one user unless that is empty.
func (f fixture) as(tenant, user string) fixture {
	f.t.Helper()
	key, secret, err := f.store.CreateS3Key(f.t.Context(), id(tenant), id(user), "")
	must(f.t, err)
	f.key = aws.Credentials{AccessKeyID: key.AccessKeyID, SecretAccessKey: secret}
	return f
}

func (f fixture) limit(settings tenant.Settings) {
	f.t.Helper()
	must(f.t, f.store.SetSettings(f.t.Context(), id("acme"), settings))
}

// at returns the target of a key in the bucket alice.
func at(key string) string { return "/alice/" + httpbinding.EscapePath(key, false) }

func (f fixture) request(method, target, body string, header ...string) *http.Request {
	f.t.Helper()
	r, err := http.NewRequest(method, f.server.URL+target, strings.NewReader(body))
	must(f.t, err)
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	r.Host = cmp.Or(r.Header.Get("Host"), r.Host)
	r.Header.Del("Host")
	return r
}

func awsSigner() *v4.Signer {
	return v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
}

func (f fixture) signedAt(when time.Time, method, target, body string, header ...string) *http.Request {
	f.t.Helper()
	r := f.request(method, target, body, header...)
	payload := cmp.Or(r.Header.Get("X-Amz-Content-Sha256"), fmt.Sprintf("%x", sha256.Sum256([]byte(body))))
	r.Header.Set("X-Amz-Content-Sha256", payload)
	must(f.t, awsSigner().SignHTTP(f.t.Context(), f.key, r, payload, "s3", "mars-north-1", when))
	return r
}

func (f fixture) signed(method, target, body string, header ...string) *http.Request {
	return f.signedAt(time.Now(), method, target, body, header...)
}

// presigned returns a request whose URL is good for a minute from when.
func (f fixture) presigned(when time.Time, method, target, body string, header ...string) *http.Request {
	f.t.Helper()
	r := f.request(method, target, body, header...)
	r.URL.RawQuery = strings.TrimPrefix(r.URL.RawQuery+"&X-Amz-Expires=60", "&")
	address, kept, err := awsSigner().PresignHTTP(f.t.Context(), f.key, r, "UNSIGNED-PAYLOAD", "s3", "auto", when)
	must(f.t, err)
	r.Header = kept
	r.URL, err = url.Parse(address)
	must(f.t, err)
	return r
}

func (f fixture) send(r *http.Request) response {
	f.t.Helper()
	answer, err := servertest.Read(f.server.Client().Do(r))
	must(f.t, err)
	return answer
}

func (f fixture) do(method, target, body string, header ...string) response {
	f.t.Helper()
	return f.send(f.signed(method, target, body, header...))
}

func (f fixture) get(target string, header ...string) response {
	f.t.Helper()
	return f.do("GET", target, "", header...)
}

// put stores an object in the bucket alice, and returns its version's id, if it has one.
func (f fixture) put(key, content string, header ...string) string {
	f.t.Helper()
	return f.do("PUT", at(key), content, header...).Want(f.t, 200).Header.Get("X-Amz-Version-Id")
}

func (f fixture) holds(target, content string) {
	f.t.Helper()
	if got := f.get(target).Want(f.t, 200).Body; got != content {
		f.t.Errorf("%s holds %d bytes, %.40q, and not the %d of %.40q", target, len(got), got, len(content), content)
	}
}

func (f fixture) versioning(status string) {
	f.t.Helper()
	f.do("PUT", "/alice?versioning", "<VersioningConfiguration><Status>"+status+"</Status></VersioningConfiguration>").Want(f.t, 200)
}

// sound fails the test if fsck finds anything.
func (f fixture) sound() {
	f.t.Helper()
	report, err := f.store.Check(f.t.Context(), bucket.CheckOptions{})
	if err != nil || report.Damage > 0 {
		f.t.Errorf("fsck: %+v, %v", report, err)
	}
}

// texts returns the text of each element of a document whose path ends in one of these.
func texts(t *testing.T, r response, paths ...string) (found []string) {
	t.Helper()
	decoder, path, text := xml.NewDecoder(strings.NewReader(r.Body)), "", ""
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatalf("%v in %v", err, r)
		}
		switch token := token.(type) {
		case xml.StartElement:
			path, text = path+"/"+token.Name.Local, ""
		case xml.CharData:
			text += string(token)
		case xml.EndElement:
			for _, want := range paths {
				if strings.HasSuffix(path, "/"+want) {
					found = append(found, text)
				}
			}
			path = path[:strings.LastIndexByte(path, '/')]
		}
	}
}

// text is texts, joined by spaces.
func text(t *testing.T, r response, paths ...string) string {
	t.Helper()
	return strings.Join(texts(t, r, paths...), " ")
}

func refused(t *testing.T, r response, status int, code string) {
	t.Helper()
	if r.Status != status || text(t, r, "Error/Code") != code {
		t.Errorf("got %v, want %d %s", r, status, code)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(seed byte, size int) string {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return string(b)
}

func scope(t, user string) tenant.Scope { return tenant.Scope{Tenant: id(t), User: id(user)} }
