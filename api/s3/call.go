package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cubby/cubby/api/s3/internal/postform"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/exchange"
	"github.com/cubby/cubby/internal/web/requestbody"
	"github.com/cubby/cubby/internal/web/throttle"
	"github.com/cubby/cubby/tenant"
)

// call is one request and its response.
type call struct {
	exchange.Response
	r     *http.Request
	body  requestbody.Body
	id    string
	began time.Time

	op          *operation
	bucket, key string
	query       signature.Query
	// header is the request's, with what a presigned URL adds, or else a form's fields.
	header http.Header
	form   *postform.Form

	claim  *signature.Claim
	pinned tenant.ID // the one user that the access key is for, if it has one
	scope  tenant.Scope
	user   bucket.UserInfo
	slot   throttle.Slot

	waiting bool // the response has started, with nothing but white space
}

func (c *call) ctx() context.Context { return c.r.Context() }

// get returns a request header. The key must be in canonical form.
func (c *call) get(key string) string { return strings.Join(c.header[key], ",") }

// set sets a response header, under exactly that key, unless the value is empty.
func (c *call) set(key, value string) {
	if value != "" {
		c.Header()[key] = []string{value}
	}
}

// count reads a number that may be absent, and holds it to most.
func count(name, text string, most int) (int, error) {
	if text == "" {
		return most, nil
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, problem.InvalidArgument.With("%s must be a whole number from 0 to 2147483647.", name)
	}
	return min(int(n), most), nil
}

// reply answers with a document.
func (c *call) reply(root string, document any) error {
	name := xml.Name{Space: "http://s3.amazonaws.com/doc/2006-03-01/", Local: root}
	if root == "Error" {
		name.Space = ""
	}
	var text strings.Builder
	if !c.waiting {
		text.WriteString(xml.Header)
	}
	if err := xml.NewEncoder(&text).EncodeElement(document, xml.StartElement{Name: name}); err != nil {
		return err
	}
	c.set("Content-Type", "application/xml")
	c.set("Content-Length", strconv.Itoa(text.Len()))
	_, err := io.WriteString(c, text.String())
	return err
}

// patiently does work that may outlast the client's time-out. If it is slow, the
// response starts as a 200 and white space keeps it alive, as S3's does. Clients
// of such an operation look for an error in the document.
func (s *server) patiently(c *call, work func() error) error {
	done := make(chan struct{})
	var filler sync.WaitGroup
	filler.Go(func() {
		for text := xml.Header; ; text = " " {
			select {
			case <-done:
				return
			case <-time.After(s.patience):
			}
			c.set("Content-Type", "application/xml")
			c.waiting = true
			if _, err := io.WriteString(c, text); err != nil || c.FlushError() != nil {
				return
			}
		}
	})
	defer filler.Wait()
	defer close(done)
	return work()
}

// fail answers with err, unless it is too late for that.
func (c *call) fail(err error) *problem.Error {
	p := c.explain(err)
	if c.Started() && !c.waiting {
		return p
	}
	for key := range c.Header() {
		if describesContent(key) && (key != "Content-Range" || p.Code != problem.InvalidRange) {
			delete(c.Header(), key)
		}
	}
	c.WriteHeader(p.Code.Status())
	_ = c.reply("Error", struct { // a client that has gone cannot be told
		Code              problem.Code
		Message, Resource string
		RequestID         string `xml:"RequestId"`
	}{p.Code, p.Message, c.r.URL.Path, c.id})
	return p
}

func describesContent(key string) bool {
	key = strings.ToLower(key)
	return key == "etag" || key == "expires" || key == "cache-control" || key == "location" ||
		strings.HasPrefix(key, "content-") || strings.HasPrefix(key, metaPrefix) || strings.HasPrefix(key, "x-amz-checksum-")
}

// reword replaces an error of one kind, where an operation has its own words for it.
func reword(err, kind error, code problem.Code, message string) error {
	if errors.Is(err, kind) {
		return code.With("%s", message)
	}
	return err
}

// explain turns any error into a problem.
func (c *call) explain(err error) *problem.Error {
	switch bodyErr := c.body.Err(); {
	case errors.Is(bodyErr, requestbody.ErrStalled):
		return &problem.Error{Code: problem.RequestTimeout, Message: "The request body stopped arriving. Send the request again."}
	case bodyErr != nil:
		return &problem.Error{Code: problem.IncompleteBody, Message: "The request body was cut short. Send the request again.", Cause: bodyErr.Error()}
	case c.ClientGone(err):
		return &problem.Error{Code: problem.ClientGone, Message: "The client went away.", Cause: err.Error()}
	}
	if p, ok := errors.AsType[*problem.Error](err); ok {
		return p
	}
	if refusal, ok := errors.AsType[exchange.Throttled](err); ok {
		return &problem.Error{Code: problem.SlowDown, Message: refusal.Error()}
	}
	e, ok := errors.AsType[*bucket.Error](err)
	if !ok {
		return &problem.Error{Code: problem.InternalError, Message: "The server failed. Its log has the cause, under this request's id.", Cause: err.Error()}
	}
	p := &problem.Error{Code: storeCode(e.Kind), Message: e.Message}
	if e.Cause != nil {
		p.Cause = e.Cause.Error()
	} else if p.Code.Status() >= http.StatusInternalServerError {
		p.Cause = e.Message
	}
	return p
}

// storeCode maps the kinds of the store's errors.
func storeCode(kind error) problem.Code {
	for known, code := range map[error]problem.Code{
		bucket.ErrNotFound:         problem.NoSuchKey,
		bucket.ErrInvalid:          problem.InvalidArgument,
		bucket.ErrInvalidID:        problem.InvalidArgument,
		bucket.ErrUnsupportedType:  problem.InvalidArgument,
		bucket.ErrChecksumMismatch: problem.PayloadMismatch,
		bucket.ErrTooLarge:         problem.EntityTooLarge,
		bucket.ErrQuota:            problem.QuotaExceeded,
		bucket.ErrReadOnly:         problem.AccessDenied,
		bucket.ErrLocked:           problem.ServiceUnavailable,
		bucket.ErrPrecondition:     problem.OperationAborted,
		bucket.ErrFull:             problem.InsufficientStorage,
		bucket.ErrUnavailable:      problem.ServiceUnavailable,
	} {
		if errors.Is(kind, known) {
			return code
		}
	}
	return problem.InternalError
}

// instant is a time as S3's documents write it.
type instant time.Time

func (t instant) MarshalText() ([]byte, error) {
	return time.Time(t).UTC().AppendFormat(nil, "2006-01-02T15:04:05.000Z"), nil
}

// exact is a key, or a part of one. Package xml would replace the characters that
// XML 1.0 lacks, and so name another key. S3 writes them as references.
type exact string

func (text exact) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	var escaped struct {
		Text []byte `xml:",innerxml"`
	}
	for _, r := range text {
		if r < ' ' || r == '<' || r == '>' || r == '&' || r == 0xfffe || r == 0xffff {
			escaped.Text = fmt.Appendf(escaped.Text, "&#x%X;", r)
		} else {
			escaped.Text = append(escaped.Text, string(r)...)
		}
	}
	return e.EncodeElement(escaped, start)
}

// owner is the tenant, which owns each of its buckets and objects.
type owner struct{ ID, DisplayName string }

func (c *call) owner() *owner { return &owner{c.scope.Tenant.String(), c.scope.Tenant.String()} }
