package httpserver_test

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/internal/httpserver"
)

// manners answers in each of the ways that a handler can.
func manners(t *testing.T) http.Handler {
	large, name := strings.Repeat("0123456789", 10_000), filepath.Join(t.TempDir(), "large")
	must(t, os.WriteFile(name, []byte(large), 0o600))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain")
		switch r.URL.Path {
		case "/echo":
			body, err := io.ReadAll(r.Body)
			fmt.Fprint(w, r.Method, r.Host, r.URL, r.Header, len(body), sha256.Sum256(body), err)
		case "/slow":
			time.Sleep(120 * time.Millisecond)
			fmt.Fprint(w, r.Context().Err())
		case "/fields":
			w.Header().Set("X-A", "replaced")
			w.Header()["X-B"], w.Header()["no name"] = []string{"1", "2"}, []string{"3"}
			httpserver.Fields{}.Set("X-A", "1").Set("X-A", "a\r\nX-Forged: b").WriteHeader(w, http.StatusTeapot)
		case "/listed":
			clear(w.Header())
			httpserver.Fields{}.Set("X-A", "a\nb").Set("Content-Length", "0").WriteHeader(w, http.StatusCreated)
		case "/none":
			w.WriteHeader(http.StatusNoContent)
			fmt.Fprint(w, "dropped")
		case "/close":
			w.Header().Set("Connection", "close")
		case "/pieces":
			for _, size := range []int{0, 1, 20_000, 20_000, 100_000, 3} {
				fmt.Fprint(w, large[:size])
				if size < 2 {
					_ = http.NewResponseController(w).Flush()
				}
			}
		case "/file", "/file-unsized":
			if r.URL.Path == "/file" {
				w.Header().Set("Content-Length", "90001")
			}
			f, _ := os.Open(name)
			defer f.Close()
			fmt.Fprint(w, "!")
			_, _ = io.CopyN(w, f, 90_000)
		case "/short", "/long":
			w.Header().Set("Content-Length", "5")
			fmt.Fprint(w, "12")
			if r.URL.Path == "/long" {
				fmt.Fprint(w, "3456")
			}
		case "/abort":
			fmt.Fprint(w, large)
			panic(http.ErrAbortHandler)
		}
	})
}

func dial(t *testing.T, address, requests string) (net.Conn, *bufio.Reader) {
	conn, err := net.Dial("tcp", address)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
	_, err = io.WriteString(conn, requests)
	must(t, err)
	return conn, bufio.NewReader(conn)
}

// receive describes the next response, as far as a client can depend on it.
func receive(in *bufio.Reader, method string) string {
	r, err := http.ReadResponse(in, &http.Request{Method: method})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Sprint("silence ", rand.Int())
	} else if err != nil {
		return "closed"
	}
	defer r.Body.Close()
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return fmt.Sprint(r.Status, " cut short")
	}
	_, undated := http.ParseTime(r.Header.Get("Date"))
	r.Header.Del("Date")
	if len(body) > 1000 {
		body = fmt.Appendf(nil, "%x", sha256.Sum256(body))
	}
	return fmt.Sprintf("%s close=%t dated=%t %v %s", r.Status, r.Close, undated == nil, r.Header, body)
}

func request(method, path, rest string) string {
	return method + " " + path + " HTTP/1.1\r\nHost: a\r\n" + rest
}

func get(path string) string { return request("GET", path, "\r\n") }

func TestAClientCannotTellTheLaneFromNetHTTP(t *testing.T) {
	handler := manners(t)
	ours, _ := serveWith(t, handler, limits())
	theirs := httptest.NewUnstartedServer(handler)
	theirs.Config.ErrorLog = log.New(io.Discard, "", 0)
	theirs.Start()
	t.Cleanup(theirs.Close)

	cases := []string{
		request("POST", "/echo?a=b", "Content-Length: 3\r\nX-A: 1\r\nx-a: 2\r\n\r\nabc"),
		request("POST", "/echo", "Content-Length: 3\r\n\r\nabc\r\n"),
		request("PUT", "/echo", "Content-Length: 50000\r\n\r\n"+strings.Repeat("x", 50_000)),
		request("POST", "/echo", "Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n0\r\n\r\n"),
		request("POST", "/echo", "Content-Length: 1\r\nContent-Length: 2\r\n\r\n"),
		request("GET", "/echo", "Connection: close\r\n\r\n"),
		"GET /echo HTTP/1.0\r\n\r\n",
		request("HEAD", "/echo", "\r\n"), request("HEAD", "/pieces", "\r\n"), request("HEAD", "/file", "\r\n"), request("HEAD", "/", "\r\n"),
	}
	for path := range strings.FieldsSeq("/ /slow /fields /listed /none /close /pieces /file /file-unsized /short /long /abort") {
		cases = append(cases, get(path))
	}
	for _, middle := range cases {
		method, _, _ := strings.Cut(middle, " ")
		conversation := func(address string) []string {
			conn, in := dial(t, address, get("/echo")+middle)
			said := []string{receive(in, "GET"), receive(in, method)}
			_, _ = io.WriteString(conn, get("/echo?again"))
			return append(said, receive(in, "GET"))
		}
		if diff := cmp.Diff(conversation(theirs.Listener.Addr().String()), conversation(ours)); diff != "" {
			t.Errorf("%.80q: %s", middle, diff)
		}
	}
}

func want(t *testing.T, got, part string) {
	t.Helper()
	if !strings.Contains(got, part) {
		t.Errorf("got %q, want %q in it", got, part)
	}
}

func TestAnUnreadBodyIsNeverTakenForARequest(t *testing.T) {
	address, _ := serveWith(t, manners(t), limits())
	hidden := get("/echo")
	_, in := dial(t, address, request("POST", "/", fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(hidden), hidden)))
	want(t, receive(in, "POST"), "200 OK close=true")
	want(t, receive(in, "GET"), "closed")
}

func TestABodyThatIsCutShortIsAnError(t *testing.T) {
	address, _ := serveWith(t, manners(t), limits())
	conn, in := dial(t, address, request("POST", "/echo", "Content-Length: 4\r\n\r\nabc"))
	must(t, conn.(*net.TCPConn).CloseWrite())
	want(t, receive(in, "POST"), io.ErrUnexpectedEOF.Error())
}

func TestARequestThatArrivesDuringASlowOneIsAnsweredNext(t *testing.T) {
	address, _ := serveWith(t, manners(t), limits())
	conn, in := dial(t, address, get("/slow"))
	time.Sleep(80 * time.Millisecond)
	_, err := io.WriteString(conn, get("/echo?next"))
	must(t, err)
	want(t, receive(in, "GET"), "<nil>")
	want(t, receive(in, "GET"), "/echo?next")
}

func TestAClientThatLeavesEndsItsRequestsContext(t *testing.T) {
	began, ended := make(chan struct{}), make(chan struct{})
	address, _ := serveWith(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		began <- struct{}{}
		<-r.Context().Done()
		ended <- struct{}{}
	}), limits())
	for _, rest := range []string{"\r\n", "Content-Length: 1\r\n\r\n"} {
		conn, _ := dial(t, address, request("POST", "/", rest))
		if rest != "\r\n" {
			time.Sleep(120 * time.Millisecond)
			_, _ = io.WriteString(conn, "x")
		}
		<-began
		conn.Close()
		select {
		case <-ended:
		case <-time.After(30 * time.Second):
			t.Fatal("the context lives on")
		}
	}
}

func TestSilentConnectionsAreClosed(t *testing.T) {
	unused, idle := limits(), limits()
	unused.HeaderTimeout, idle.IdleTimeout = 50*time.Millisecond, 50*time.Millisecond
	address, _ := serveWith(t, manners(t), unused)
	_, in := dial(t, address, "")
	want(t, receive(in, "GET"), "closed")

	address, _ = serveWith(t, manners(t), idle)
	_, in = dial(t, address, get("/slow"))
	want(t, receive(in, "GET"), "<nil>")
	want(t, receive(in, "GET"), "closed")
}

func TestAStopFinishesRequestsAndThenCutsThemOff(t *testing.T) {
	began, finish := make(chan struct{}), make(chan struct{})
	opts := limits()
	opts.StopTimeout = 3 * time.Second
	address, stop := serveWith(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			began <- struct{}{}
		}
		switch r.URL.Path {
		case "/finite":
			<-finish
		case "/endless":
			<-t.Context().Done()
		}
	}), opts)
	_, idle := dial(t, address, get("/"))
	want(t, receive(idle, "GET"), "200 OK close=false")
	_, finite := dial(t, address, get("/finite"))
	_, endless := dial(t, address, get("/endless"))
	<-began
	<-began

	stop()
	want(t, receive(idle, "GET"), "closed")
	close(finish)
	want(t, receive(finite, "GET"), "200 OK close=true")
	want(t, receive(endless, "GET"), "closed")
}

func TestTimesAreWrittenAsPackageTimeWritesThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		at := time.Unix(random.Int64N(1<<39)-1<<37, 0).In(time.FixedZone("", 5*3600))
		if got, want := string(httpserver.AppendTime(nil, at)), at.UTC().Format(http.TimeFormat); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}
