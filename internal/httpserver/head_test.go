package httpserver

import (
	"bufio"
	"bytes"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func heads() map[string]bool {
	const get, post = "GET / HTTP/1.1\r\nHost: a\r\n", "POST /a%2Fb?c=d HTTP/1.1\r\nhost:a:80\r\n"
	return map[string]bool{
		get + "\r\n":                                      true,
		get + "Connection: Keep-Alive\r\n\r\n":            true,
		get + "connection: close\r\n\r\n":                 true,
		get + "x-a: 1\r\nX-B:\r\nX-A:\t caf\xe9 \r\n\r\n": true,
		post + "Content-Length: 3\r\n\r\nabcGET":          true,

		get:                                                              false,
		"GET / HTTP/1.1\r\n\r\n":                                         false,
		"GET / HTTP/1.0\r\nHost: a\r\n\r\n":                              false,
		"GET / HTTP/1.1\nHost: a\n\n":                                    false,
		"GET  / HTTP/1.1\r\nHost: a\r\n\r\n":                             false,
		"get / HTTP/1.1\r\nHost: a\r\n\r\n":                              false,
		"GET /%zz HTTP/1.1\r\nHost: a\r\n\r\n":                           false,
		"GET /a\rb HTTP/1.1\r\nHost: a\r\n\r\n":                          false,
		"GET http://b/ HTTP/1.1\r\nHost: a\r\n\r\n":                      false,
		"GET / HTTP/1.1\r\nHost: a/b\r\n\r\n":                            false,
		get + "Host: b\r\n\r\n":                                          false,
		get + "X-A: 1\r\n folded\r\n\r\n":                                false,
		get + "X-A: 1\rContent-Length: 1\r\n\r\n":                        false,
		get + "X-A: \x00\r\n\r\n":                                        false,
		get + "Connection: close, x\r\n\r\n":                             false,
		get + "Upgrade: h2c\r\n\r\n":                                     false,
		get + strings.Repeat("X-A: 1\r\n", maxFields) + "\r\n":           false,
		post + "Content-Length : 3\r\n\r\n":                              false,
		post + "Content-Length: +3\r\n\r\n":                              false,
		post + "Content-Length: 3, 3\r\n\r\n":                            false,
		post + "Content-Length: 9223372036854775808\r\n\r\n":             false,
		post + "Content-Length: 3\r\ncontent-length: 3\r\n\r\n":          false,
		post + "Content-Length: 3\r\nExpect: 100-continue\r\n\r\n":       false,
		post + "Content-Length: 3\r\ntransfer-encoding: chunked\r\n\r\n": false,
	}
}

func TestOnlyStrictHeadsArePlain(t *testing.T) {
	var p headParser
	for head, want := range heads() {
		if got := p.parse([]byte(head), new(http.Request)) > 0; got != want {
			t.Errorf("%q: plain is %t", head, got)
		}
	}
}

// The two share connections, so any disagreement could smuggle a request.
func FuzzAPlainHeadMeansWhatItDoesToNetHTTP(f *testing.F) {
	for earlier := range heads() {
		f.Add([]byte(earlier), []byte("GET / HTTP/1.1\r\nHost: a\r\n\r\n"))
		f.Add([]byte("GET / HTTP/1.1\r\nHost: a\r\nX-A: 1\r\nContent-Length: 7\r\n\r\n"), []byte(earlier))
	}
	f.Fuzz(func(t *testing.T, earlier, data []byte) {
		var p headParser
		var got http.Request
		p.parse(earlier, new(http.Request))
		size := p.parse(data, &got)
		if size == 0 {
			return
		}
		in := bufio.NewReaderSize(bytes.NewReader(data), len(data))
		want, err := http.ReadRequest(in)
		if err != nil {
			t.Fatalf("net/http refuses it: %v", err)
		}
		meaning := func(r *http.Request, size int) []any {
			return []any{size, r.Method, r.RequestURI, *r.URL, r.Proto, r.Host, r.Header, r.ContentLength, r.TransferEncoding, r.Close}
		}
		if diff := cmp.Diff(meaning(want, len(data)-in.Buffered()), meaning(&got, size)); diff != "" {
			t.Fatal(diff)
		}
	})
}
