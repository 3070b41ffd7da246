package api

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/formfile"
	"github.com/cubby/cubby/internal/web/payload"
	"github.com/cubby/cubby/internal/web/requestbody"
)

// code is a kind of error as clients see it.
type code struct {
	name   string
	status int
}

var (
	codeInvalidRequest  = code{"INVALID_REQUEST", http.StatusBadRequest}
	codeInvalidIdentity = code{"INVALID_IDENTITY", http.StatusBadRequest}
	codeMissingIdentity = code{"MISSING_IDENTITY", http.StatusUnauthorized}
	codeUnauthorized    = code{"UNAUTHORIZED", http.StatusUnauthorized}
	codeForbidden       = code{"FORBIDDEN", http.StatusForbidden}
	codeNoRoute         = code{"NOT_FOUND", http.StatusNotFound}
	codeNoFile          = code{"FILE_NOT_FOUND", http.StatusNotFound}
	codeNoKey           = code{"KEY_NOT_FOUND", http.StatusNotFound}
	codeNoLink          = code{"LINK_NOT_FOUND", http.StatusNotFound}
	codeNoUpload        = code{"UPLOAD_NOT_FOUND", http.StatusNotFound}
	codeNoWebhook       = code{"WEBHOOK_NOT_FOUND", http.StatusNotFound}
	codeNoMethod        = code{"METHOD_NOT_ALLOWED", http.StatusMethodNotAllowed}
	codeTimeout         = code{"REQUEST_TIMEOUT", http.StatusRequestTimeout}
	codeLinkUsed        = code{"LINK_USED", http.StatusConflict}
	codeWrongOffset     = code{"OFFSET_MISMATCH", http.StatusConflict}
	codePrecondition    = code{"PRECONDITION_FAILED", http.StatusPreconditionFailed}
	codeTooLarge        = code{"FILE_TOO_LARGE", http.StatusRequestEntityTooLarge}
	codeBadRange        = code{"RANGE_NOT_SATISFIABLE", http.StatusRequestedRangeNotSatisfiable}
	codeRateLimited     = code{"RATE_LIMITED", http.StatusTooManyRequests}
	codeClientGone      = code{"CLIENT_GONE", 499} // for the log: nobody is there to read it
	codeStorage         = code{"STORAGE_ERROR", http.StatusInternalServerError}
	codeInternal        = code{"INTERNAL_ERROR", http.StatusInternalServerError}
	codeUnavailable     = code{"UNAVAILABLE", http.StatusServiceUnavailable}
)

// storeCode maps the kinds of the store's errors.
func storeCode(kind error) code {
	for _, row := range []struct {
		kind error
		code code
	}{
		{bucket.ErrNotFound, codeNoFile},
		{bucket.ErrNotStored, codeNoFile},
		{bucket.ErrInvalidID, code{"INVALID_FILE_ID", http.StatusBadRequest}},
		{bucket.ErrInvalid, codeInvalidRequest},
		{bucket.ErrInvalidChecksum, code{"INVALID_CHECKSUM", http.StatusBadRequest}},
		{bucket.ErrChecksumMismatch, code{"CHECKSUM_MISMATCH", http.StatusBadRequest}},
		{bucket.ErrInvalidNDJSON, code{"INVALID_NDJSON", http.StatusBadRequest}},
		{bucket.ErrUnsupportedType, code{"UNSUPPORTED_MIME_TYPE", http.StatusBadRequest}},
		{bucket.ErrTooLarge, codeTooLarge},
		{bucket.ErrQuota, code{"QUOTA_EXCEEDED", http.StatusForbidden}},
		{bucket.ErrReadOnly, code{"READ_ONLY", http.StatusForbidden}},
		{bucket.ErrNotAppendable, code{"NOT_APPENDABLE", http.StatusConflict}},
		{bucket.ErrPathExists, code{"PATH_EXISTS", http.StatusConflict}},
		{bucket.ErrLocked, code{"LOCKED", http.StatusConflict}},
		{bucket.ErrIdempotencyConflict, code{"IDEMPOTENCY_CONFLICT", http.StatusConflict}},
		{bucket.ErrNotImage, code{"NOT_AN_IMAGE", http.StatusUnprocessableEntity}},
		{bucket.ErrImageTooLarge, code{"IMAGE_TOO_LARGE", http.StatusUnprocessableEntity}},
		{bucket.ErrPublicLinksOff, codeForbidden},
		{bucket.ErrPrecondition, codePrecondition},
		{bucket.ErrCursorExpired, code{"CURSOR_EXPIRED", http.StatusGone}},
		{bucket.ErrFull, code{"STORAGE_FULL", http.StatusInsufficientStorage}},
		{bucket.ErrUnavailable, codeUnavailable},
	} {
		if errors.Is(kind, row.kind) {
			return row.code
		}
	}
	return codeStorage
}

func payloadCode(fault payload.Fault) code {
	switch fault {
	case payload.Mismatch:
		return storeCode(bucket.ErrChecksumMismatch)
	case payload.Bloated:
		return codeTooLarge
	}
	return codeInvalidRequest
}

// problem is an error that is ready to be told to the client.
type problem struct {
	code
	message string
	cause   string // for the log alone: it may hold a server path
}

func (p *problem) Error() string { return p.message }

func (k code) with(format string, args ...any) *problem {
	return &problem{code: k, message: fmt.Sprintf(format, args...)}
}

// reword replaces an error of one kind, where a route has its own words for it.
func reword(err, kind error, k code, message string) error {
	if errors.Is(err, kind) {
		return &problem{code: k, message: message}
	}
	return err
}

// explain turns any error into a problem.
func (c *call) explain(err error) problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return *p
	}
	if fault, ok := errors.AsType[formfile.Error](err); ok {
		return problem{code: codeInvalidRequest, message: sentence(fault.Error())}
	}
	switch bodyErr := c.body.wire.Err(); {
	case errors.Is(bodyErr, requestbody.ErrStalled):
		return *codeTimeout.with("The request body stopped arriving. Send the request again.")
	case bodyErr != nil:
		return problem{codeInvalidRequest, "The request body was cut short. Send the request again.", bodyErr.Error()}
	case c.ClientGone(err):
		return problem{codeClientGone, "The client went away.", err.Error()}
	}
	if fault, ok := errors.AsType[*payload.Error](err); ok {
		return problem{code: payloadCode(fault.Fault), message: fault.Message}
	}
	e, ok := errors.AsType[*bucket.Error](err)
	if !ok {
		return problem{codeInternal, "The server failed. Its log has the cause, under this request's id.", err.Error()}
	}
	p := problem{code: storeCode(e.Kind), message: e.Message}
	if e.Cause != nil {
		p.cause = e.Cause.Error()
	} else if p.status >= http.StatusInternalServerError {
		p.cause = e.Message
	}
	return p
}

// sentence makes a message of an error's text.
func sentence(s string) string { return strings.ToUpper(s[:1]) + s[1:] + "." }

// fail answers with err, unless the response has started.
func (c *call) fail(err error) *problem {
	p := c.explain(err)
	if c.Started() {
		return &p
	}
	for _, key := range []string{
		"Content-Disposition", "Etag", "Last-Modified", "Repr-Digest", "Location", "X-File-Id", "X-Offset", "X-Next-Offset", "X-Latest-Cursor",
	} {
		delete(c.Header(), key)
	}
	if p.code != codeBadRange {
		delete(c.Header(), "Content-Range")
	}
	c.set("Cache-Control", "no-store")

	var body any
	state := "error"
	switch {
	case p.status == http.StatusUnauthorized:
		state = "unauthorized"
		c.set("Www-Authenticate", `Bearer realm="cubby"`)
	case p.code == codeUnavailable:
		c.set("Retry-After", "1")
	case p.code == codeTooLarge && c.under(simplePath):
		p.status = http.StatusBadRequest // what that API's clients expect
	}
	if c.under(documentsPath) || c.under(jobsPath) {
		body = map[string]string{"error": p.message}
	} else {
		body = errorBody{state, p.name, p.message, c.id}
	}
	_ = c.reply(p.status, body) // a client that has gone cannot be told
	return &p
}

type errorBody struct {
	Status    string `json:"status"`
	Code      string `json:"code"`
	Message   string `json:"message"`
	RequestID string `json:"requestId"`
}

func (c *call) under(path string) bool {
	return c.route != nil && strings.HasPrefix(c.route.pattern, path)
}
