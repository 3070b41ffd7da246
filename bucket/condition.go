package bucket

import (
	"errors"

	"github.com/cubby/cubby/internal/storage/record"
)

// Condition decides, within a write's commit, whether the write may go ahead. It
// is given the file that would change, or nil if there is none, and must be quick.
// Its error comes back as it is. A nil Condition allows every write.
type Condition func(current *File) error

// unmet carries a condition's error through the pipeline.
type unmet struct{ error }

func (c Condition) check(current *record.File) error {
	if c == nil {
		return nil
	}
	var f *File
	if current != nil {
		f = new(describe(current))
	}
	if err := c(f); err != nil {
		return &Error{Kind: ErrPrecondition, Cause: unmet{err}}
	}
	return nil
}

// unwrapCondition returns a condition's own error in place of the one that carried it.
func unwrapCondition(err error) error {
	if refusal, ok := errors.AsType[unmet](err); ok {
		return refusal.error
	}
	return err
}
