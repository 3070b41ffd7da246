package httpserver_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/web/httpserver"
)

// manners answers at once, slowly, or with what it was sent.
func manners() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/echo":
			body, err := io.ReadAll(r.Body)
			fmt.Fprint(w, r.URL, len(body), err)
		case "/slow":
			time.Sleep(120 * time.Millisecond)
			fmt.Fprint(w, r.Context().Err())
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
		return "silence"
	} else if err != nil {
		return "closed"
	}
	defer r.Body.Close()
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return fmt.Sprint(r.Status, " cut short")
	}
	return fmt.Sprintf("%s close=%t %s", r.Status, r.Close, body)
}

func request(method, path, rest string) string {
	return method + " " + path + " HTTP/1.1\r\nHost: a\r\n" + rest
}

func get(path string) string { return request("GET", path, "\r\n") }

func want(t *testing.T, got, part string) {
	t.Helper()
	if !strings.Contains(got, part) {
		t.Errorf("got %q, want %q in it", got, part)
	}
}

func TestAnUnreadBodyIsNeverTakenForARequest(t *testing.T) {
	address, _ := serveWith(t, manners(), limits())
	hidden := get("/echo")
	_, in := dial(t, address, request("POST", "/", fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(hidden), hidden))+get("/echo?next"))
	want(t, receive(in, "POST"), "200 OK")
	want(t, receive(in, "GET"), "/echo?next")
}

func TestABodyThatIsCutShortIsAnError(t *testing.T) {
	address, _ := serveWith(t, manners(), limits())
	conn, in := dial(t, address, request("POST", "/echo", "Content-Length: 4\r\n\r\nabc"))
	must(t, conn.(*net.TCPConn).CloseWrite())
	want(t, receive(in, "POST"), io.ErrUnexpectedEOF.Error())
}

func TestARequestThatArrivesDuringASlowOneIsAnsweredNext(t *testing.T) {
	address, _ := serveWith(t, manners(), limits())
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
	address, _ := serveWith(t, manners(), unused)
	_, in := dial(t, address, "")
	want(t, receive(in, "GET"), "closed")

	address, _ = serveWith(t, manners(), idle)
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

func TestAGatheredResponseArrivesWholeAtEverySize(t *testing.T) {
	address, _ := serveWith(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		size, _ := strconv.Atoi(r.URL.Path[1:])
		if r.URL.RawQuery != "chunked" {
			w.Header().Set("Content-Length", strconv.Itoa(size))
		}
		if _, err := httpserver.Write(w, r, bytes.Repeat([]byte("x"), size)); err != nil {
			t.Error(err)
		}
	}), limits())
	conn, in := dial(t, address, "")
	for size := 3000; size < 33_000; size++ {
		// The edges are where the header and the body fill net/http's buffer once or twice.
		if size%4096 < 3900 && size%1009 != 0 || size > 8200 && size%97 != 0 {
			continue
		}
		for _, query := range []string{"", "?chunked"} {
			_, err := io.WriteString(conn, get(fmt.Sprint("/", size, query)))
			must(t, err)
			if got := receive(in, "GET"); got != "200 OK close=false "+strings.Repeat("x", size) {
				t.Fatalf("%d bytes%s gave %.40q", size, query, got)
			}
		}
	}
}
