package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cubby/cubby/client"
)

// The exit codes. Go's runtime takes 2 for a crash.
const (
	exitFailed      = 1
	exitNotFound    = 3
	exitDenied      = 4
	exitRefused     = 5
	exitUnavailable = 6
	exitCorrupt     = 7
	exitUsage       = 80 // as for a wrong flag
	exitInterrupted = 130
)

// ExitCodes describes them for the help.
const ExitCodes = "Exit codes: 0 done, 1 failed, 3 not found, 4 wrong key or identity, 5 refused (quota, size, type, content), " +
	"6 server unavailable, 7 checksum mismatch, 80 wrong usage, 130 interrupted."

type exitError struct {
	message string
	code    int
}

func (e *exitError) Error() string { return e.message }

func (e *exitError) ExitCode() int { return e.code }

func usageError(format string, args ...any) error {
	return &exitError{fmt.Sprintf(format, args...), exitUsage}
}

func exitCode(err error) int {
	if e, ok := errors.AsType[*exitError](err); ok {
		return e.code
	}
	is := func(kinds ...error) bool {
		return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	switch {
	case is(context.Canceled):
		return exitInterrupted
	case is(client.ErrNotFound):
		return exitNotFound
	case is(client.ErrUnauthorized, client.ErrForbidden):
		return exitDenied
	case is(client.ErrQuotaExceeded, client.ErrTooLarge, client.ErrUnsupportedType, client.ErrReadOnly, client.ErrStorageFull,
		client.ErrInvalidNDJSON, client.ErrNotAppendable, client.ErrIdempotencyConflict, client.ErrPreconditionFailed, client.ErrPathExists):
		return exitRefused
	case is(client.ErrUnavailable, client.ErrRateLimited, client.ErrLocked):
		return exitUnavailable
	case is(client.ErrChecksumMismatch):
		return exitCorrupt
	case is(client.ErrInvalid):
		return exitUsage
	}
	return exitFailed
}

// explain speaks of flags where the server speaks of headers.
func explain(err error) string {
	refusal, refused := errors.AsType[*client.Error](err)
	switch {
	case errors.Is(err, context.Canceled):
		return "interrupted"
	case refused && refusal.Code == "MISSING_IDENTITY":
		return "say whose files these are: give --tenant and --user, or set CUBBY_TENANT and CUBBY_USER"
	case refused && refusal.Code == "UNAUTHORIZED":
		return "the API key is missing, wrong or revoked: set CUBBY_API_KEY, or give --key"
	case errors.Is(err, client.ErrPathExists):
		return printable(err.Error()) + " (give --replace to replace it)"
	case !refused && errors.Is(err, client.ErrUnavailable):
		return printable(err.Error()) + " (is the server running at --url or CUBBY_URL?)"
	}
	return printable(err.Error())
}

// failures lets a command that has many items go on past a bad one.
type failures struct {
	s    *Session
	mu   sync.Mutex
	n    int64
	code int
}

// add reports an item's failure. It returns err if the other items would fare
// no better.
func (f *failures) add(item string, err error) error {
	if err == nil {
		return nil
	}
	code := exitCode(err)
	if code == exitDenied || code == exitUnavailable || code == exitInterrupted || errors.Is(err, client.ErrReadOnly) {
		return err
	}
	f.s.note("cubby: %s: %s", item, explain(err))
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.n++; f.n == 1 {
		f.code = code
	} else if f.code != code {
		f.code = exitFailed
	}
	return nil
}

func (f *failures) err() error {
	if f.n == 0 {
		return nil
	}
	return &exitError{count(f.n, "file") + " failed", f.code}
}

// each calls do for every item, and goes on as far as [failures] allows.
func (s *Session) each(items []string, do func(item string) error) error {
	if len(items) == 1 {
		return do(items[0])
	}
	failed := failures{s: s}
	for _, item := range items {
		if err := failed.add(item, do(item)); err != nil {
			return err
		}
	}
	return failed.err()
}
