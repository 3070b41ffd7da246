package lockmgr

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/gofrs/flock"
)

const (
	// Waits poll, because a blocking lock call cannot be cancelled.
	firstPoll = 100 * time.Microsecond
	lastPoll  = 2 * time.Millisecond

	// patience bounds how long a free lock is left to the process whose turn
	// it is: that process may have been suspended.
	patience = 100 * time.Millisecond
)

// waiter is the state of one Acquire call.
type waiter struct {
	ctx   context.Context
	since time.Time // zero until it has had to wait
	delay time.Duration
}

// enter waits for the gate's slot, and reports false if the context ends first.
func (w *waiter) enter(g *gate) bool {
	select {
	case g.slot <- struct{}{}:
		return true
	default:
	}
	w.since = time.Now()
	select {
	case g.slot <- struct{}{}:
		return true
	case <-w.ctx.Done():
		return false
	}
}

// pause sleeps until the next poll, and reports false if the context has ended.
func (w *waiter) pause() bool {
	if w.since.IsZero() {
		w.since = time.Now()
	}
	w.delay = min(max(2*w.delay, firstPoll), lastPoll)
	time.Sleep(w.delay)
	return w.ctx.Err() == nil
}

// takeInTurn takes the lock without overtaking another process that waits.
//
// A busy process retakes a lock within microseconds, so one that polls would
// starve. A waiter therefore holds a second lock, the turnstile, which everyone
// must pass first. Its file exists only while somebody waits, so an uncontended
// caller pays one failed stat for it. It gives order, never exclusion.
func (m *Manager) takeInTurn(w *waiter, name string) (*Lock, error) {
	path := m.path(name) + ".next"
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if l, err := m.take(name); !errors.Is(err, ErrHeld) {
			return l, err
		}
	}
	var turnstile *flock.Flock
	defer func() {
		if turnstile != nil {
			_ = unlinkAndUnlock(turnstile) // the next waiter clears a left-over
		}
	}()
	for began := time.Now(); ; {
		myTurn := turnstile != nil
		if !myTurn {
			var err error
			turnstile, err = lockTurnstile(path)
			// Where no turnstile can be made, as on a full disk, go without.
			myTurn = !errors.Is(err, ErrHeld)
			if err == nil {
				w.delay = 0
			}
		}
		if myTurn || time.Since(began) > patience {
			if l, err := m.take(name); !errors.Is(err, ErrHeld) {
				return l, err
			}
		}
		if !w.pause() {
			return nil, m.gaveUp(w.ctx, name)
		}
	}
}

func lockTurnstile(path string) (*flock.Flock, error) {
	kernel, file, _, err := lockPath(path, os.O_CREATE)
	if err != nil {
		return nil, err
	}
	_ = file.Close() // nothing was written
	return kernel, nil
}
