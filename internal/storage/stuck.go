package storage

import "errors"

// ErrStuck is wrapped by the error of a Flush that brought all but some names up
// to date. Those are tried again later.
var ErrStuck = errors.New("S3 refuses some changes")
