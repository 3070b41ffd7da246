// Package fail is the store's errors: their kinds, and the words that a client
// gets for a failure of the catalog or the back end. Package bucket exports them.
package fail

import (
	"context"
	"errors"
	"fmt"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
)

// The kinds of [Error]. Package bucket says what each is for.
var (
	ErrNotFound            = errors.New("not found")
	ErrInvalid             = errors.New("invalid request")
	ErrInvalidID           = errors.New("invalid file id")
	ErrInvalidChecksum     = errors.New("invalid checksum")
	ErrChecksumMismatch    = errors.New("checksum mismatch")
	ErrInvalidNDJSON       = errors.New("invalid NDJSON")
	ErrUnsupportedType     = errors.New("type not allowed")
	ErrTooLarge            = errors.New("too large")
	ErrQuota               = errors.New("quota exceeded")
	ErrReadOnly            = errors.New("read-only")
	ErrNotAppendable       = errors.New("not appendable")
	ErrLocked              = errors.New("locked")
	ErrIdempotencyConflict = errors.New("idempotency conflict")
	ErrPathExists          = errors.New("path exists")
	ErrNotEmpty            = errors.New("not empty")
	ErrPrecondition        = errors.New("precondition failed")
	ErrCursorExpired       = errors.New("cursor expired")
	ErrNotStored           = errors.New("original not stored")
	ErrContentMissing      = errors.New("content missing")
	ErrDamaged             = errors.New("content damaged")
	ErrFull                = errors.New("storage full")
	ErrUnavailable         = errors.New("unavailable")
	ErrStorage             = errors.New("storage error")
)

// Error is a refusal or a failure of the store.
type Error struct {
	// Kind is one of the package's Err values.
	Kind error
	// Message says what was wrong and what to do. It is fit for a client.
	Message string
	// Cause is for the log, since it may hold a server path. It may be nil.
	Cause error
}

func (e *Error) Error() string {
	if e.Cause == nil {
		return e.Message
	}
	return e.Message + " (" + e.Cause.Error() + ")"
}

// Unwrap returns the kind and the cause.
func (e *Error) Unwrap() []error {
	if e.Cause == nil {
		return []error{e.Kind}
	}
	return []error{e.Kind, e.Cause}
}

// Refuse returns an [*Error] without a cause.
func Refuse(kind error, format string, args ...any) error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// NoFile is the answer for a file that is missing, has expired or is another's.
func NoFile() error {
	return &Error{Kind: ErrNotFound, Message: "There is no such file for this tenant and user."}
}

// Damaged is the answer for bytes that are not what their record says.
func Damaged(cause error) error {
	return &Error{ErrDamaged, "The file's stored content is damaged. Upload it again, or restore it from a backup.", cause}
}

// Closed is the answer while the store is closing.
func Closed() error {
	return Refuse(ErrUnavailable, "The store is closing. Send the request again.")
}

// Explain turns an error of the catalog or the back end into an [*Error].
func Explain(err error) error {
	if _, done := errors.AsType[*Error](err); done || err == nil {
		return err
	}
	switch {
	case errors.Is(err, catalog.ErrUnavailable):
		return &Error{ErrUnavailable, "PostgreSQL is unavailable. Try again shortly.", err}
	case errors.Is(err, storage.ErrUnavailable):
		return &Error{ErrUnavailable, "S3 is unavailable. Try again shortly.", err}
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, storage.ErrFull), errors.Is(err, catalog.ErrFull), disk.IsFull(err):
		return &Error{ErrFull, "The server's storage is full. Delete files, or try again when there is room.", err}
	case errors.Is(err, storage.ErrOldVersion):
		return &Error{ErrUnavailable, "This needs storage format 2, and an earlier version of Cubby is still running on the store. Stop or upgrade it, then try again.", err}
	case errors.Is(err, storage.ErrBusy):
		return &Error{ErrLocked, "Another process has held the store's lock for too long. Try again.", err}
	case errors.Is(err, catalog.ErrCorrupt):
		return &Error{ErrStorage, "The catalog is corrupt. Restarting the server rebuilds it.", err}
	}
	return &Error{ErrStorage, "The server's storage failed. Its log has the cause.", err}
}
