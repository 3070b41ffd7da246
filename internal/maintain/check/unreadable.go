package check

import (
	"errors"
	"fmt"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
)

// unreadable is the problem of a name that could not be checked. Nothing is known
// of its bytes, so it is neither marked nor repaired.
const unreadable = "unreadable"

// isolate runs the check of one name. If only that name cannot be read, that is a
// finding, and the pass goes on.
func (c *checker) isolate(name string, check func() error) error {
	var err error
	for range 2 { // a short outage may have ended just before the proof
		if err = check(); err == nil || c.ctx.Err() != nil || !fromStoredFiles(err) || c.proveStorage() != nil {
			return err
		}
	}
	c.note(Finding{Problem: unreadable, Name: name, Detail: err.Error()})
	return nil
}

// fromStoredFiles tells a failed read from a failure of the catalog or of a commit.
func fromStoredFiles(err error) bool {
	_, explained := errors.AsType[*fail.Error](err)
	return !explained && !errors.Is(err, catalog.ErrUnavailable) && !errors.Is(err, catalog.ErrCorrupt) &&
		!errors.Is(fail.Explain(err), fail.ErrFull)
}

// proveStorage reads the one file that every store has. While that fails, what
// seems missing or unreadable says nothing about any one file.
func (c *checker) proveStorage() error {
	if _, err := c.s.Tree.ReadFile(c.ctx, record.FormatName); err != nil {
		return fmt.Errorf("%w: %s", storage.ErrUnavailable, err.Error())
	}
	return nil
}
