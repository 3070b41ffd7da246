package cli_test

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// shell runs cubby as acme/alice in one folder, for what a script cannot stage:
// signals, open pipes and terminals.
type shell struct {
	*servertest.Server
	t        *testing.T
	url, dir string
}

func newShell(t *testing.T) *shell {
	t.Parallel()
	server := servertest.Start(t, servertest.Options{})
	return &shell{server, t, server.URL, t.TempDir()}
}

func (s *shell) cubby(args ...string) *exec.Cmd {
	cmd := servertest.Command(s.t, args...)
	cmd.Dir = s.dir
	cmd.Env = append(cmd.Env, "CUBBY_URL="+s.url, "CUBBY_TENANT=acme", "CUBBY_USER=alice", "TERM=xterm", "XDG_CACHE_HOME="+s.dir+"/.cache")
	return cmd
}

// onTerminal returns a command whose standard streams are a terminal.
func (s *shell) onTerminal(args string) *exec.Cmd {
	cmd := s.cubby()
	line := "'" + cmd.Path + "' " + args
	cmd.Path = servertest.Tool(s.t, "script")
	cmd.Args = []string{"script", "--quiet", "--return", "--command", line, os.DevNull}
	return cmd
}

// through sends later commands through a proxy that change has set up.
func (s *shell) through(change func(*httputil.ReverseProxy)) {
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(s.URL)))
	proxy.FlushInterval = -1
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	change(proxy)
	server := httptest.NewServer(proxy)
	s.t.Cleanup(server.Close)
	s.url = server.URL
}

func (s *shell) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *shell) interrupt(cmd *exec.Cmd) {
	s.t.Helper()
	s.check(cmd.Process.Signal(os.Interrupt))
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 130 {
		s.t.Fatalf("after an interrupt: %v", cmd.ProcessState)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// stall is a reader that says when it is reached, and then ends at a signal.
type stall struct{ reached, release chan struct{} }

func newStall() stall { return stall{make(chan struct{}), make(chan struct{})} }

func (s stall) Read([]byte) (int, error) {
	close(s.reached)
	<-s.release
	return 0, io.EOF
}

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAnInterruptedPutGoesOnWhereItStopped(t *testing.T) {
	s := newShell(t)
	const size, before = 20 << 20, 15 << 20
	content := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(content))
	s.check(os.WriteFile(filepath.Join(s.dir, "big"), content, 0o600))

	pause := newStall()
	var chunks, resumedAt atomic.Int64
	s.through(func(p *httputil.ReverseProxy) {
		p.Transport = transport(func(r *http.Request) (*http.Response, error) {
			if r.Method == http.MethodPatch && chunks.Add(1) == 1 {
				r.Body = io.NopCloser(io.MultiReader(io.LimitReader(r.Body, before), pause))
			} else if r.Method == http.MethodPatch {
				resumedAt.Store(must(strconv.ParseInt(r.Header.Get("Upload-Offset"), 10, 64)))
			}
			return http.DefaultTransport.RoundTrip(r)
		})
	})
	first := s.cubby("put", "big")
	s.check(first.Start())
	<-pause.reached
	s.interrupt(first)
	close(pause.release)
	servertest.Eventually(t, "the server has seen the break", func() bool { return strings.Contains(s.Log(), `"method":"PATCH"`) })

	second := servertest.Finish(t, s.cubby("put", "big"))
	if second.Code != 0 || resumedAt.Load() < before/2 {
		t.Fatalf("it went on from byte %d: %+v", resumedAt.Load(), second)
	}
	if got := servertest.Finish(t, s.cubby("get", second.Stdout[:36], "-o", "-")); got.Stdout != string(content) {
		t.Errorf("the file came back with %d other bytes: %s", len(got.Stdout), got.Stderr)
	}
}

func TestLinesFlowFromAnOpenPipeToAFollower(t *testing.T) {
	s := newShell(t)
	id := s.Upload(t, "log.ndjson", "0\n")
	tail, appender := s.cubby("tail", "-f", id), s.cubby("append", id)
	followed, input := bufio.NewScanner(must(tail.StdoutPipe())), must(appender.StdinPipe())
	var complaint bytes.Buffer
	appender.Stderr = &complaint
	s.check(tail.Start())
	s.check(appender.Start())
	for _, step := range []struct{ write, want string }{{"", "0"}, {"{\"a\":1}\n{\"b\"", `{"a":1}`}, {":2}\r\n", `{"b":2}`}} {
		must(io.WriteString(input, step.write))
		if followed.Scan(); followed.Text() != step.want {
			t.Fatalf("the follower got %q, want %q", followed.Text(), step.want)
		}
	}
	must(io.WriteString(input, "not JSON\n"))
	if _ = appender.Wait(); appender.ProcessState.ExitCode() != 5 || !strings.Contains(complaint.String(), "2 lines of input went in") {
		t.Errorf("after a bad line: %v, %s", appender.ProcessState, &complaint)
	}
	s.interrupt(tail)
}

func TestAppendTakesUTF16AndMoreThanOneBatch(t *testing.T) {
	s := newShell(t)
	many := strings.Repeat(`"`+strings.Repeat("x", 100_000)+"\"\n", 90)
	for input, want := range map[string]string{"\xff\xfe\"\x00\x0a\x01\"\x00\r\x00\n\x002\x00": "\"Ċ\"\n2\n", many: many} {
		id := s.Upload(t, "log.ndjson", "")
		cmd := s.cubby("append", id)
		cmd.Stdin = strings.NewReader(input)
		result := servertest.Finish(t, cmd)
		if got := s.Do(t, http.MethodGet, "/api/v1/files/"+id, "").Body; got != want {
			t.Errorf("the log holds %d bytes, %.20q: %+v", len(got), got, result)
		}
	}
}

func TestADamagedDownloadLeavesNoFile(t *testing.T) {
	s := newShell(t)
	id := s.Upload(t, "note.txt", "hello")
	s.through(func(p *httputil.ReverseProxy) {
		p.ModifyResponse = func(r *http.Response) error {
			defer r.Body.Close()
			r.Body = io.NopCloser(strings.NewReader("jello"))
			return nil
		}
	})
	if result, left := servertest.Finish(t, s.cubby("get", id)), must(os.ReadDir(s.dir)); result.Code != 7 || len(left) > 0 {
		t.Errorf("got %+v, and the folder holds %v", result, left)
	}
}

func TestAServerThatIsDownHasItsExitCode(t *testing.T) {
	s := newShell(t)
	gone := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer gone.Close()
	if result := servertest.Finish(t, s.cubby("ls", "--url", gone.URL)); result.Code != 6 || !strings.Contains(result.Stderr, "is the server running") {
		t.Errorf("got %+v", result)
	}
}

func TestNothingFromTheServerSteersATerminal(t *testing.T) {
	s := newShell(t)
	const trick = "\x1b]0;trick\a\u009b2J\u202e"
	id := s.Upload(t, url.PathEscape(trick+".ndjson"), trick+"\n")
	s.Do(t, http.MethodPatch, "/api/v1/files/metadata/"+id, `{"metadata":{"k":"\u001b]0;trick\u0007"}}`).Want(t, http.StatusOK)
	for _, args := range []string{"ls", "ls --json", "stat " + id, "tail " + id, "get -o - " + id, "get -o /dev/tty " + id, "get " + id} {
		result := servertest.Finish(t, s.onTerminal(args))
		if !strings.Contains(result.Stdout, "trick") || strings.Contains(result.Stdout, "\x1b]") || strings.ContainsAny(result.Stdout, "\a\u009b\u202e") {
			t.Errorf("%s printed %q", args, result.Stdout)
		}
	}
}

func TestATerminalShowsProgressAndIsLeftClean(t *testing.T) {
	s := newShell(t)
	id := s.Upload(t, "halves.txt", strings.Repeat("x", 2048))
	pause := newStall()
	s.through(func(p *httputil.ReverseProxy) {
		p.ModifyResponse = func(r *http.Response) error {
			r.Body = io.NopCloser(io.MultiReader(io.LimitReader(r.Body, 1024), pause, r.Body))
			return nil
		}
	})
	cmd := s.onTerminal("get " + id)
	screen := bufio.NewReader(must(cmd.StdoutPipe()))
	s.check(cmd.Start())
	for frame := ""; !strings.Contains(frame, "░  50%  1.0 KiB / 2.0 KiB"); {
		frame = must(screen.ReadString('\r'))
	}
	close(pause.release)
	if rest := string(must(io.ReadAll(screen))); !strings.HasSuffix(rest, "\x1b[Jhalves.txt\r\n") {
		t.Errorf("the screen ends with %q", rest)
	}
	s.check(cmd.Wait())
}

func TestErasingOnATerminalAsksForTheName(t *testing.T) {
	s := newShell(t)
	id := s.Upload(t, "note.txt", "hello")
	for _, step := range []struct {
		answer string
		status int
	}{{"y\n", http.StatusOK}, {"acme\n", http.StatusNotFound}} {
		cmd := s.onTerminal("tenant erase acme")
		cmd.Stdin = strings.NewReader(step.answer)
		servertest.Finish(t, cmd)
		s.Do(t, http.MethodGet, "/api/v1/files/"+id, "").Want(t, step.status)
	}
}

func TestOddNamesOnTheDiskAreUploaded(t *testing.T) {
	s := newShell(t)
	for onDisk, want := range map[string]string{"caf\xe9.txt": "café.txt", "a, b.txt": "a, b.txt", "-n": "-n", "two\nlines": "two\nlines"} {
		s.check(os.WriteFile(filepath.Join(s.dir, onDisk), []byte(want), 0o600))
		result := servertest.Finish(t, s.cubby("put", "--json", "--", onDisk))
		if got := (servertest.Response{Body: result.Stdout}).Field("fileName"); got != want {
			t.Errorf("%q was stored as %q: %s", onDisk, got, result.Stderr)
		}
	}
}
