package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"
)

// The kinds of failure, for [errors.Is].
var (
	ErrNotFound            = errors.New("not found")
	ErrUnauthorized        = errors.New("the key or the identity is wrong or missing")
	ErrForbidden           = errors.New("the key does not allow this")
	ErrInvalid             = errors.New("invalid request")
	ErrInvalidNDJSON       = errors.New("invalid NDJSON")
	ErrChecksumMismatch    = errors.New("the content does not match its checksum")
	ErrUnsupportedType     = errors.New("the type is not allowed")
	ErrTooLarge            = errors.New("too large")
	ErrQuotaExceeded       = errors.New("the quota is used up")
	ErrReadOnly            = errors.New("the server is read-only")
	ErrNotAppendable       = errors.New("the file is not a log")
	ErrLocked              = errors.New("the file is locked")
	ErrIdempotencyConflict = errors.New("the idempotency key was used for another batch")
	ErrPreconditionFailed  = errors.New("the file has changed")
	ErrPathExists          = errors.New("another file has the path")
	ErrCursorExpired       = errors.New("events after the cursor are no longer kept")
	ErrNotImage            = errors.New("the file is not a picture that the server can read")
	ErrImageTooLarge       = errors.New("the picture is too large to decode")
	ErrRateLimited         = errors.New("too many requests")
	ErrStorageFull         = errors.New("the server's disk is full")
	// ErrUnavailable means that the server could not be reached, broke off, or
	// cannot work for now. A write that fails so may have taken effect.
	ErrUnavailable = errors.New("the server is unavailable")
)

// Error is a refusal by the server, or by a proxy before it.
type Error struct {
	Status    int    `json:"-"`
	Code      string `json:"code"` // such as FILE_NOT_FOUND; empty from a proxy
	Message   string `json:"message"`
	RequestID string `json:"requestId"` // finds the request in the server's log

	retryAfter time.Duration
}

func (e *Error) Error() string {
	switch {
	case e.Code == "":
		return e.Message
	case e.Status >= http.StatusInternalServerError:
		return fmt.Sprintf("%s (%s, request %s)", e.Message, e.Code, e.RequestID)
	}
	return fmt.Sprintf("%s (%s)", e.Message, e.Code)
}

// Unwrap returns the kind of the failure, or nil if it is of none.
func (e *Error) Unwrap() error {
	switch e.Code {
	// A 404 of any other sort means a wrong URL, and says nothing of a file.
	case "FILE_NOT_FOUND", "KEY_NOT_FOUND", "LINK_NOT_FOUND", "UPLOAD_NOT_FOUND", "WEBHOOK_NOT_FOUND":
		return ErrNotFound
	case "INVALID_REQUEST", "INVALID_FILE_ID", "INVALID_CHECKSUM", "INVALID_IDENTITY":
		return ErrInvalid
	case "INVALID_NDJSON":
		return ErrInvalidNDJSON
	case "CHECKSUM_MISMATCH":
		return ErrChecksumMismatch
	case "UNSUPPORTED_MIME_TYPE":
		return ErrUnsupportedType
	case "QUOTA_EXCEEDED":
		return ErrQuotaExceeded
	case "READ_ONLY":
		return ErrReadOnly
	case "NOT_AN_IMAGE":
		return ErrNotImage
	case "IMAGE_TOO_LARGE":
		return ErrImageTooLarge
	case "NOT_APPENDABLE":
		return ErrNotAppendable
	case "PATH_EXISTS":
		return ErrPathExists
	case "CURSOR_EXPIRED":
		return ErrCursorExpired
	case "LOCKED":
		return ErrLocked
	case "IDEMPOTENCY_CONFLICT":
		return ErrIdempotencyConflict
	}
	switch e.Status {
	case http.StatusUnauthorized:
		return ErrUnauthorized
	case http.StatusForbidden:
		return ErrForbidden
	case http.StatusPreconditionFailed:
		return ErrPreconditionFailed
	case http.StatusRequestEntityTooLarge:
		return ErrTooLarge
	case http.StatusTooManyRequests:
		return ErrRateLimited
	case http.StatusInsufficientStorage:
		return ErrStorageFull
	case http.StatusRequestTimeout, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return ErrUnavailable
	}
	return nil
}

// readError turns a response into its error, and closes it.
func readError(response *http.Response) *Error {
	defer response.Body.Close()
	e := &Error{}
	if json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(e) != nil || e.Code == "" {
		e = &Error{Message: fmt.Sprintf("%s answered %d %s", response.Request.URL.Host, response.StatusCode, http.StatusText(response.StatusCode))}
		if location := response.Header.Get("Location"); location != "" {
			e.Message += fmt.Sprintf(", pointing to %.200q: use the server's final address", location)
		}
	}
	e.Status = response.StatusCode
	if seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 31); err == nil {
		e.retryAfter = time.Duration(seconds) * time.Second
	}
	return e
}

// kindError gives an error a kind without adding to its words.
type kindError struct{ kind, cause error }

func (e *kindError) Error() string { return e.cause.Error() }

func (e *kindError) Unwrap() []error { return []error{e.kind, e.cause} }
