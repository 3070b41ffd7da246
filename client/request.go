package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
)

type request struct {
	method, path string
	query        url.Values
	header       http.Header
	// body returns the body from its start, and its length or -1.
	body   func() (io.Reader, int64)
	repeat safety
}

func bytesBody(b []byte) func() (io.Reader, int64) {
	return func() (io.Reader, int64) { return bytes.NewReader(b), int64(len(b)) }
}

func (r *request) setJSON(v any) error {
	encoded, err := json.Marshal(v)
	if err != nil {
		return invalid("%w", err)
	}
	r.body, r.header = bytesBody(encoded), http.Header{"Content-Type": {"application/json"}}
	return nil
}

// call sends in as JSON and decodes the answer into out, trying as often as
// the request allows. Either may be nil.
func (c *Client) call(ctx context.Context, r request, in, out any) error {
	if in != nil {
		if err := r.setJSON(in); err != nil {
			return err
		}
	}
	tries := c.newTries(r.repeat)
	for {
		_, err := c.exchange(ctx, r, out)
		if err == nil || r.method == http.MethodDelete && tries.inDoubt && errors.Is(err, ErrNotFound) {
			return nil // in the second case, the try whose answer was lost did the deleting
		}
		if err := tries.pause(ctx, err); err != nil {
			return err
		}
	}
}

// exchange makes one try, and decodes its answer into out unless that is nil.
func (c *Client) exchange(ctx context.Context, r request, out any) (http.Header, error) {
	response, err := c.send(ctx, r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if out == nil {
		_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // frees the connection; the status has said it all
		return response.Header, nil
	}
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, broken(ctx, err)
	}
	if err := json.Unmarshal(body, out); err != nil {
		return nil, notCubby(response)
	}
	return response.Header, nil
}

// open returns a successful response, trying as often as tries allows.
func (c *Client) open(ctx context.Context, r request, tries *tries) (*http.Response, error) {
	for {
		response, err := c.send(ctx, r)
		if err == nil {
			return response, nil
		}
		if err := tries.pause(ctx, err); err != nil {
			return nil, err
		}
	}
}

// send makes one try. Any status but 2xx is an error.
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	address := c.opts.URL + r.path
	if len(r.query) > 0 {
		address += "?" + r.query.Encode()
	}
	out, err := http.NewRequestWithContext(ctx, r.method, address, nil)
	if err != nil {
		return nil, err
	}
	maps.Copy(out.Header, r.header)
	out.Header.Set("User-Agent", "cubby-go")
	if err := errors.Join(
		setHeader(out.Header, "x-api-key", c.opts.Key),
		setHeader(out.Header, "x-tenant-id", c.opts.Tenant),
		setHeader(out.Header, "x-user-id", c.opts.User),
	); err != nil {
		return nil, err
	}
	var source *sourceReader
	if r.body != nil {
		if body, length := r.body(); length != 0 {
			source = &sourceReader{r: body}
			out.Body, out.ContentLength = io.NopCloser(source), length
		}
	}
	response, err := c.http.Do(out)
	if err != nil {
		if source != nil && source.err() != nil {
			return nil, source.err()
		}
		if wrapper, ok := errors.AsType[*url.Error](err); ok {
			err = wrapper.Err // the rest repeats the URL, query and all
		}
		return nil, broken(ctx, fmt.Errorf("no answer from %s: %w", out.URL.Host, err))
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, readError(response)
	}
	return response, nil
}

// broken is the error for a connection that failed.
func broken(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &kindError{ErrUnavailable, err}
}

func notCubby(response *http.Response) error {
	return fmt.Errorf("%s does not answer as Cubby does: check the server's address", response.Request.URL.Host)
}
