package lockmgr

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/gofrs/flock"
)

// Lock is a held lock. The first call of Release, Abandon or Remove gives it
// up, whatever it returns; later calls do nothing, so one can be deferred.
type Lock struct {
	m       *Manager
	name    string
	gate    *gate
	kernel  *flock.Flock
	file    *os.File // flock does not share its handle, so the record has its own
	unclean bool
	done    atomic.Bool
}

// Unclean reports whether what the lock protects may be half done. It is true
// unless the last holder called Release: it died or called Abandon, or the file
// was new, empty or garbled.
func (l *Lock) Unclean() bool { return l.unclean }

// Release unlocks, and tells the next holder that all is in order. If that
// cannot be written, it still succeeds and the next holder is Unclean.
func (l *Lock) Release() error { return l.end(stateReleased, false) }

// Abandon unlocks, and leaves the next holder Unclean.
func (l *Lock) Abandon() error { return l.end(stateAbandoned, false) }

// Remove releases the lock and deletes its file. Waiters move on to a new file.
// On Windows the file stays if a waiter has it open.
func (l *Lock) Remove() error { return l.end(stateReleased, true) }

func (l *Lock) end(state string, remove bool) error {
	if l.done.Swap(true) {
		return nil
	}
	_ = l.mark(state) // on failure the file still says "held", which errs on the safe side
	err := l.file.Close()
	if remove {
		err = errors.Join(err, unlinkAndUnlock(l.kernel))
	} else {
		err = errors.Join(err, l.kernel.Unlock())
	}
	<-l.gate.slot
	l.m.leave(l.name, l.gate)
	if err != nil {
		return fmt.Errorf("unlock %q: %w", l.name, err)
	}
	return nil
}

// mark overwrites the record. Failing that it empties the file, which needs no
// space and reads as unclean. It fails only if the old record is still there.
func (l *Lock) mark(state string) error {
	m := l.m
	_, err := l.file.WriteAt(m.self.encode(state, m.seq.Add(1)), recordOffset)
	if failedBefore := m.unwritable.Swap(err != nil); err == nil {
		return nil
	} else if !failedBefore {
		m.log.Warn().Err(err).Str("lock", l.name).Msg("cannot write the lock's record; every holder will recover until it can be written")
	}
	if l.file.Truncate(0) != nil {
		return err
	}
	return nil
}

// take makes one attempt at the lock. The caller has the gate's slot.
func (m *Manager) take(name string) (*Lock, error) {
	path := m.path(name)
	kernel, file, size, err := lockPath(path, 0)
	created := errors.Is(err, fs.ErrNotExist)
	if created {
		if err = os.MkdirAll(m.dir, 0o700); err == nil {
			kernel, file, size, err = lockPath(path, os.O_CREATE)
		}
	}
	if errors.Is(err, ErrHeld) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("lock %q: %w", name, err)
	}

	last, ok := parseRecord(readRaw(file))
	if size > recordOffset+recordSize {
		ok = false
		_ = file.Truncate(recordOffset + recordSize) // if this fails, the next holder is unclean too
	}
	l := &Lock{m: m, name: name, kernel: kernel, file: file, unclean: !ok || last.State != stateReleased}
	expectedEmpty := size == 0 && (created || m.unwritable.Load())
	if err := l.mark(stateHeld); err != nil && !l.unclean {
		// The file still says "released", so a crash would go unnoticed.
		return nil, fmt.Errorf("lock %q: %w", name, errors.Join(err, file.Close(), kernel.Unlock()))
	}
	if l.unclean && !expectedEmpty {
		m.healings.Add(1)
		event := m.log.Warn().Str("lock", name)
		if ok {
			event.Str("host", last.Host).Int("pid", last.PID).Str("state", last.State).Time("since", last.Time).
				Msg("took over a lock that its last holder did not release")
		} else {
			event.Msg("healed an empty or garbled lock file")
		}
	}
	return l, nil
}

// lockPath locks the file that is at path now, and returns it open with its
// size. The lock on a file unlinked between our open and our lock call excludes
// nobody, so such a lock is dropped and the attempt repeated.
func lockPath(path string, create int) (*flock.Flock, *os.File, int64, error) {
	for {
		kernel := flock.New(path, flock.SetFlag(os.O_RDWR|openFlags|create))
		ok, err := kernel.TryLock()
		if err != nil && !beingDeleted(err) {
			return nil, nil, 0, err
		}
		if !ok {
			return nil, nil, 0, ErrHeld
		}
		file, size, err := reopen(kernel)
		if err == nil {
			return kernel, file, size, nil
		}
		if unlockErr := kernel.Unlock(); unlockErr != nil || !errors.Is(err, fs.ErrNotExist) {
			return nil, nil, 0, errors.Join(err, unlockErr)
		}
	}
}

// reopen opens the locked file by its path, or returns fs.ErrNotExist if the
// path no longer leads to it.
func reopen(kernel *flock.Flock) (*os.File, int64, error) {
	locked, err := kernel.Stat()
	if err != nil {
		return nil, 0, err
	}
	file, err := os.OpenFile(kernel.Path(), os.O_RDWR|openFlags, 0)
	if err != nil {
		return nil, 0, err
	}
	current, err := file.Stat()
	if err == nil && !os.SameFile(locked, current) {
		err = fs.ErrNotExist
	}
	if err != nil {
		_ = file.Close() // nothing was written
		return nil, 0, err
	}
	return file, current.Size(), nil
}
