package api

import (
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/cubby/cubby/internal/web/payload"
	"github.com/cubby/cubby/internal/web/requestbody"
)

// effect says what a route does to files, and so which headers can apply to it.
// The zero effect takes no condition, so a route cannot overlook one by default.
type effect int

const (
	other   effect = iota // changes something that has no ETag
	queries               // changes nothing, though it is a POST
	creates               // makes something new, so a condition is judged against no file
	places                // creates, unless x-path gives it a target; the handler must call policy.apply
	alters                // has one file as its target; the handler must pass c.condition to the store
	resumes               // is part of a tus upload
)

// body is a request's content as the client meant it: inflated, and checked
// against its digests. Its length is Size, which Content-Length need not be.
type body struct {
	payload.Reader
	wire requestbody.Body
}

// honourHeaders is the one place for the headers that change what a write means.
// Each is refused by name, or else takes effect through c.body and c.condition.
func honourHeaders(c *call) (err error) {
	if c.method == http.MethodGet || c.method == http.MethodHead || c.method == http.MethodOptions || c.route.access == anyone {
		return nil
	}
	if c.body.Reader, err = payload.Open(&c.body.wire, c.r.ContentLength, c.r.Header, c.r.Trailer); err != nil {
		return err
	}
	if method := c.get("X-Http-Method-Override"); method != "" && !strings.EqualFold(method, c.method) {
		return codeInvalidRequest.with("X-HTTP-Method-Override works only on a tus upload. Send the request as %.20q itself.", method)
	}
	if _, late := c.r.Trailer["X-Checksum-Sha256"]; late {
		return codeInvalidRequest.with("x-checksum-sha256 cannot be a trailer. Send it as a header, or send the trailer Content-Digest.")
	}
	check := checkWhole
	if c.isTus() {
		check = checkChunk
	}
	if err := check(c); err != nil {
		return err
	}
	return readConditions(c)
}

// isTus reports whether the request belongs to a resumable upload. An upload link takes both kinds.
func (c *call) isTus() bool {
	return c.route.effect == resumes || c.route.access == uploadLink && c.method == http.MethodPost && c.get("Tus-Resumable") != ""
}

// checkWhole refuses a request that says that it carries only a part of something.
func checkWhole(c *call) error {
	// Apple's HTTP library marks every upload as complete, in one of two spellings.
	for _, h := range [...]struct{ key, harmless string }{
		{"Upload-Offset", "0"},
		{"Upload-Complete", "?1"},
		{"Upload-Incomplete", "?0"},
		{"Upload-Defer-Length", ""},
		{"Upload-Concat", ""},
		{"Upload-Metadata", ""},
	} {
		if value := c.get(h.key); value != "" && value != h.harmless {
			return codeInvalidRequest.with("%s belongs to a resumable upload, and this request is none. %s", h.key, payload.SendWhole)
		}
	}
	expect := func(header string, size int64) error {
		if c.isForm() && (c.r.ContentLength < 0 || size <= c.r.ContentLength) {
			return nil // it may be the length of the form's file
		}
		return c.body.Expect(header, size)
	}
	if value := c.get("Upload-Length"); value != "" {
		size, err := strconv.ParseInt(value, 10, 64)
		if err != nil {
			return codeInvalidRequest.with("Upload-Length is %.40q. Give a number of bytes.", value)
		}
		if err := expect("Upload-Length", size); err != nil {
			return err
		}
	}
	if value := c.get("Content-Range"); value != "" {
		size, err := payload.WholeLength(value)
		if err != nil {
			return err
		}
		return expect("Content-Range", size)
	}
	return nil
}

// checkChunk refuses what would make a tus request's offsets ambiguous.
func checkChunk(c *call) error {
	if c.body.Coding() != "" {
		return codeInvalidRequest.with("Content-Encoding cannot be used with tus, whose offsets count the file's own bytes. Send them as they are.")
	}
	if strings.EqualFold(c.get("Content-Transfer-Encoding"), "base64") && c.r.ContentLength != 0 {
		return codeInvalidRequest.with("Content-Transfer-Encoding cannot be used with tus, whose offsets count the file's own bytes. Send them as they are.")
	}
	if value := c.get("Content-Range"); value != "" {
		offset, _ := strconv.ParseInt(c.get("Upload-Offset"), 10, 64) // a new upload has none, and starts at 0
		if first, _, _, ok := payload.Range(value); !ok || first != offset {
			return codeInvalidRequest.with("Content-Range is %.60q, and the chunk starts at %d. With tus, Upload-Offset alone places a chunk.", value, offset)
		}
	}
	return nil
}

// checked holds content to x-checksum-sha256, on a route that makes no file of its own from it.
func checked(c *call, content io.Reader) (io.Reader, error) {
	value := c.get("X-Checksum-Sha256")
	if value == "" {
		return content, nil
	}
	sum, err := parseClaimedChecksum(value)
	return payload.WithSHA256(content, "x-checksum-sha256", sum), err
}
