package e2e

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestRealFilesOfEveryDefaultTypeFromCurlAndNode(t *testing.T) {
	t.Parallel()
	const folder = "../internal/content/mediatype/testdata"
	index, err := os.ReadFile(filepath.Join(folder, "samples.json"))
	must(t, err)
	var samples []struct{ File, Type string }
	must(t, json.Unmarshal(index, &samples))
	notDefault := []string{"image/svg+xml", "text/html", "application/epub+zip", "text/x-python", "application/xml"}

	endpoint := servertest.Start(t, servertest.Options{Args: []string{"--default-identity", "home/me"}}).URL + "/v1/files"
	curl, node := []string{}, []string{"testdata/formdata.mjs", endpoint}
	for _, sample := range samples {
		path := filepath.Join(folder, sample.File)
		curl, node = append(curl, "--next", "-sS", "--noproxy", "*", "-F", "file=@"+path, endpoint), append(node, path)
	}
	for tool, args := range map[string][]string{"curl": curl[1:], "node": node} {
		t.Run(tool, func(t *testing.T) {
			result := servertest.Finish(t, exec.Command(servertest.Tool(t, tool), args...))
			answers := slices.Collect(strings.Lines(result.Stdout))
			if len(answers) != len(samples) {
				t.Fatalf("%d answers for %d samples: %s", len(answers), len(samples), result.Stderr)
			}
			for i, sample := range samples {
				field, want := "mime_type", sample.Type
				if slices.Contains(notDefault, sample.Type) {
					field, want = "code", "UNSUPPORTED_MIME_TYPE"
				}
				if (servertest.Response{Body: answers[i]}).Field(field) != want {
					t.Errorf("%s: got %s, want %s", sample.File, answers[i], want)
				}
			}
		})
	}
}

func TestTusJSClientFinishesAcrossADroppedConnectionAndARestart(t *testing.T) {
	t.Parallel()
	node, content, path := servertest.Node(t, "tus-js-client"), noise("tus", 5<<20+17), filepath.Join(t.TempDir(), "upload")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	proxy := httptest.NewUnstartedServer(nil)
	defer proxy.Close()
	public := "http://" + proxy.Listener.Addr().String() + "/behind/a/proxy"
	s := servertest.Start(t, servertest.Options{Args: []string{"--default-identity", "acme/alice", "--public-url", public}})
	target, err := url.Parse(s.URL)
	must(t, err)

	var mu sync.Mutex
	var offsets []string
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	proxy.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if r.Method == http.MethodPatch {
			switch offsets = append(offsets, r.Header.Get("Upload-Offset")); len(offsets) {
			case 2:
				r.Body = interrupt(r.Body, func() error { return errors.New("the connection drops") })
			case 5:
				r.Body = interrupt(r.Body, func() error { s.Kill(); return errors.New("the server dies") })
				defer s.Restart()
			}
		}
		forward.ServeHTTP(w, r)
	})
	proxy.Start()

	result := servertest.Finish(t, exec.Command(node, "testdata/tus.mjs", public+"/api/v1/uploads/", path))
	mu.Lock()
	defer mu.Unlock()
	if result.Code != 0 || len(offsets) < 7 || slices.Contains(offsets[1:], "0") {
		t.Fatalf("%+v; chunks were sent at %v", result, offsets)
	}
	if s.Do(t, "GET", filesPath+"/"+result.Stdout, "").Want(t, 200).Body != content {
		t.Error("the file is not what was sent")
	}
	if name := s.Do(t, "GET", filesPath+"/metadata/"+result.Stdout, "").Field("file.fileName"); name != "회의록.bin" {
		t.Errorf("the name is %q", name)
	}
}

// interrupt passes on part of a chunk, and then fails with what fault returns.
func interrupt(body io.Reader, fault func() error) io.ReadCloser {
	return io.NopCloser(io.MultiReader(io.LimitReader(body, 300_000), failingReader(fault)))
}

type failingReader func() error

func (f failingReader) Read([]byte) (int, error) { return 0, f() }

func TestTheEchoExampleServesWhatItSuggests(t *testing.T) {
	t.Parallel()
	binary := filepath.Join(t.TempDir(), "echo.exe")
	if built := servertest.Finish(t, exec.Command("go", "build", "-o", binary, "../examples/echo")); built.Code != 0 {
		t.Fatal(built.Stderr)
	}
	example := exec.Command(binary, "-data", t.TempDir(), "-listen", "127.0.0.1:0")
	out, err := example.StdoutPipe()
	must(t, err)
	must(t, example.Start())
	defer func() { _, _ = example.Process.Kill(), example.Wait() }()
	line, err := bufio.NewReader(out).ReadString('\n')
	must(t, err)

	words := strings.Fields(line) // Try: curl -u USER:PASSWORD URL
	address, c := words[len(words)-1], servertest.NewClient("")
	c.Do(t, "GET", address, "").Want(t, 401)
	if r := c.Do(t, "GET", strings.Replace(address, "//", "//"+words[3]+"@", 1), ""); r.Body != "Hello from an embedded store.\n" {
		t.Errorf("got %v", r)
	}
}
