package servertest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// Client sends requests with a fixed set of headers. Headers are given as
// name, value, name, value; an empty value removes one.
type Client struct {
	URL    string
	HTTP   *http.Client
	header http.Header
}

// NewClient returns a client of the server at url that acts as acme/alice.
func NewClient(url string) Client {
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true, ExpectContinueTimeout: Patience}
	return Client{URL: url, HTTP: &http.Client{Transport: transport}, header: http.Header{}}.As("acme", "alice")
}

// As returns a client that acts for another scope.
func (c Client) As(tenant, user string) Client {
	return c.With("x-tenant-id", tenant, "x-user-id", user)
}

// With returns a client that sends more headers.
func (c Client) With(header ...string) Client {
	c.header = c.header.Clone()
	for i := 0; i < len(header); i += 2 {
		if c.header.Set(header[i], header[i+1]); header[i+1] == "" {
			c.header.Del(header[i])
		}
	}
	return c
}

// Open sends a request and leaves the response's body to the caller. The
// target is a path or a whole URL.
func (c Client) Open(method, target string, body io.Reader, header ...string) (*http.Response, error) {
	if strings.HasPrefix(target, "/") {
		target = c.URL + target
	}
	request, err := http.NewRequest(method, target, body)
	if err != nil {
		return nil, err
	}
	request.Header = c.With(header...).header
	// net/http takes these two from the request's fields.
	request.Host = request.Header.Get("Host")
	if length, err := strconv.ParseInt(request.Header.Get("Content-Length"), 10, 64); err == nil {
		request.ContentLength = length
	}
	return c.HTTP.Do(request)
}

// Try sends a request and reads the whole response. Any goroutine may call it.
func (c Client) Try(method, target, body string, header ...string) (Response, error) {
	return Read(c.Open(method, target, strings.NewReader(body), header...))
}

// Do is Try, and fails the test if no response comes.
func (c Client) Do(t testing.TB, method, target, body string, header ...string) Response {
	t.Helper()
	response, err := c.Try(method, target, body, header...)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// Upload stores a new file and returns its id.
func (c Client) Upload(t testing.TB, name, content string, header ...string) string {
	t.Helper()
	return c.With(header...).Do(t, http.MethodPost, "/api/v1/files", content, "x-file-name", name).
		Want(t, http.StatusCreated).Field("file.objectId")
}

// Response is a response that has been read to its end.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Read finishes what [Client.Open] began.
func Read(response *http.Response, err error) (Response, error) {
	if err != nil {
		return Response{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return Response{response.StatusCode, response.Header, string(body)}, err
}

func (r Response) String() string { return fmt.Sprintf("%d %.500s", r.Status, r.Body) }

// Want fails the test unless the response has this status.
func (r Response) Want(t testing.TB, status int) Response {
	t.Helper()
	if r.Status != status {
		t.Fatalf("got %v, want status %d", r, status)
	}
	return r
}

// Field returns the value at a path in a JSON body, such as "files.0.size":
// a string as it is, anything else as JSON, and "" if there is none.
func (r Response) Field(path string) string {
	value := json.RawMessage(r.Body)
	for step := range strings.SplitSeq(path, ".") {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if json.Unmarshal(value, &object) == nil {
			value = object[step]
		} else if i, err := strconv.Atoi(step); err == nil && json.Unmarshal(value, &list) == nil && i < len(list) {
			value = list[i]
		} else {
			return ""
		}
	}
	var text string
	if bytes.HasPrefix(value, []byte(`"`)) && json.Unmarshal(value, &text) == nil {
		return text
	}
	return string(value)
}
