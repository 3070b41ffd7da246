package bucket

import (
	"github.com/cubby/cubby/internal/storage/fail"
)

// The kinds of [Error], for use with errors.Is.
var (
	// ErrNotFound is also the answer for what has expired or is another scope's.
	ErrNotFound            = fail.ErrNotFound
	ErrInvalid             = fail.ErrInvalid
	ErrInvalidID           = fail.ErrInvalidID
	ErrInvalidChecksum     = fail.ErrInvalidChecksum
	ErrChecksumMismatch    = fail.ErrChecksumMismatch
	ErrInvalidNDJSON       = fail.ErrInvalidNDJSON
	ErrUnsupportedType     = fail.ErrUnsupportedType
	ErrTooLarge            = fail.ErrTooLarge
	ErrQuota               = fail.ErrQuota
	ErrReadOnly            = fail.ErrReadOnly
	ErrNotAppendable       = fail.ErrNotAppendable
	ErrLocked              = fail.ErrLocked
	ErrIdempotencyConflict = fail.ErrIdempotencyConflict
	ErrPrecondition        = fail.ErrPrecondition
	// ErrPathExists is for a move to a path that another file has.
	ErrPathExists = fail.ErrPathExists
	// ErrNotEmpty is for removing a user who has files.
	ErrNotEmpty = fail.ErrNotEmpty
	// ErrCursorExpired is for a cursor after which not every event is kept.
	ErrCursorExpired = fail.ErrCursorExpired
	// ErrNotStored is for a document that was imported without its original.
	ErrNotStored = fail.ErrNotStored
	// ErrContentMissing and ErrDamaged are for bytes that have gone from the
	// disk, or changed there. Uploading the same content again repairs both.
	ErrContentMissing = fail.ErrContentMissing
	ErrDamaged        = fail.ErrDamaged
	ErrFull           = fail.ErrFull
	// ErrUnavailable passes by itself: PostgreSQL or S3 is away, or the store is closing.
	ErrUnavailable = fail.ErrUnavailable
	ErrStorage     = fail.ErrStorage
)

// Error is a refusal or a failure of the store. It has three fields, and unwraps
// to the first and the last:
//
//   - Kind is one of the package's Err values.
//   - Message says what was wrong and what to do. It is fit for a client.
//   - Cause is for the log, since it may hold a server path. It may be nil.
type Error = fail.Error
