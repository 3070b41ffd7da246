// Package client is the Go client of Cubby's HTTP API. It streams, verifies what
// it sends and receives, and repeats a request only where that cannot do the
// work twice. It imports the standard library alone, and nothing of the server.
package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"
)

// Options say where the server is and who is asking. Only URL is required.
type Options struct {
	// URL is the server's address, with its path prefix if it has one.
	URL string
	// Key is a server key or a tenant key.
	Key string
	// Tenant and User name the scope. With neither, the server's default applies.
	Tenant, User string

	// HTTPClient sends the requests. Its Timeout would cut long transfers short,
	// so prefer contexts. Redirects are never followed: they would carry the key.
	HTTPClient *http.Client
	// Attempts bounds the tries of a request that makes no headway. Zero means 5.
	Attempts int
	// RetryWait is the longest first pause. It doubles with each further try.
	// Zero means 200 ms.
	RetryWait time.Duration
	// ResumeDir is a folder in which to note unfinished large uploads, so that a
	// later Put goes on where one stopped, also in another process. Without it,
	// an upload resumes only within its own call.
	ResumeDir string
}

// Client acts for one scope. It is safe for concurrent use.
type Client struct {
	opts Options
	http http.Client
}

// New checks the options. It does not contact the server.
func New(opts Options) (*Client, error) {
	u, err := url.Parse(opts.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(opts.URL, "?#") {
		return nil, invalid("%q is no server address: write it as https://files.example.com or http://127.0.0.1:8080", opts.URL)
	}
	opts.URL = strings.TrimRight(u.String(), "/")
	opts.Key = strings.TrimSpace(opts.Key) // one read from a file ends in a newline
	opts.Attempts = cmp.Or(opts.Attempts, 5)
	opts.RetryWait = cmp.Or(max(opts.RetryWait, 0), 200*time.Millisecond)

	c := &Client{opts: opts}
	if opts.HTTPClient != nil {
		c.http = *opts.HTTPClient
	} else if standard, ok := http.DefaultTransport.(*http.Transport); ok {
		transport := standard.Clone()
		transport.MaxIdleConnsPerHost = transport.MaxIdleConns // every request goes to one host
		c.http.Transport = transport
	}
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

// As returns a client for another scope, which shares c's key and connections.
func (c *Client) As(tenant, user string) *Client {
	other := *c
	other.opts.Tenant, other.opts.User = tenant, user
	return &other
}

// Health returns nil if the server's store is usable. It asks once.
func (c *Client) Health(ctx context.Context) error {
	return c.call(ctx, request{method: http.MethodGet, path: "/api/v1/health", repeat: never}, nil, new(struct{}))
}

// setHeader refuses a value that HTTP would reject or silently trim. An empty
// value sets nothing.
func setHeader(h http.Header, name, value string) error {
	if strings.ContainsFunc(value, unicode.IsControl) || strings.Trim(value, " ") != value {
		return invalid("%s cannot be sent: it holds a control character, or starts or ends with a space", name)
	}
	if value != "" {
		h.Set(name, value)
	}
	return nil
}

func invalid(format string, args ...any) error {
	return &kindError{ErrInvalid, fmt.Errorf(format, args...)}
}
