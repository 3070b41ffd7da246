// Package lockmgr owns lock files: named locks that exclude goroutines and
// processes on one host, and that tell each holder whether the one before it
// finished its work.
//
// Exclusion comes from the kernel alone, which frees a dead holder's lock. The
// record in the file only informs: no clock, pid or damage to it ever takes a
// lock from a live holder. The record is not synced, so after a power cut it
// proves nothing, and a program must also recover when it starts.
//
// The package does not know what a lock protects or how to recover it.
package lockmgr

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
)

// ErrHeld is what TryAcquire returns when a live holder has the lock.
var ErrHeld = errors.New("the lock is held")

// Options configures a Manager. The zero value is ready to use.
type Options struct {
	// Logger hears about healed lock files and records that cannot be written.
	Logger zerolog.Logger
}

// Stats counts what a Manager has met since New.
type Stats struct {
	// Waits is the number of Acquire calls that had to wait.
	Waits int64
	// Healings is the number of locks taken over from a holder that did not
	// release, or from an empty or garbled file. A new file is not counted.
	Healings int64
	// WaitTime is the total length of the waits.
	WaitTime time.Duration
}

// Manager hands out the locks of one directory. It is safe for concurrent use,
// and keeps no file open except for locks that are held or waited for.
type Manager struct {
	dir  string
	log  zerolog.Logger
	self record

	mu    sync.Mutex
	gates map[string]*gate

	seq                       atomic.Uint64
	waits, healings, waitTime atomic.Int64
	unwritable                atomic.Bool // the last record could not be written
}

// gate queues this Manager's goroutines for one name, in order of arrival, so
// that only the first of them polls the file.
type gate struct {
	slot  chan struct{}
	users int // guarded by Manager.mu
}

// New returns a Manager for dir, which it creates, private to the user, if need be.
func New(dir string, opts Options) (*Manager, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("create the lock directory: %w", err)
	}
	return &Manager{dir: dir, log: opts.Logger, self: identity(), gates: map[string]*gate{}}, nil
}

// Acquire waits for the lock kept in the file <name>.lock. Goroutines and
// processes that want it take turns. If ctx ends first, the error wraps
// ctx.Err() and names the holder, but no path.
func (m *Manager) Acquire(ctx context.Context, name string) (*Lock, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, m.gaveUp(ctx, name)
	}
	w := waiter{ctx: ctx}
	defer func() {
		if !w.since.IsZero() {
			m.waits.Add(1)
			m.waitTime.Add(int64(time.Since(w.since)))
		}
	}()
	g := m.join(name)
	if !w.enter(g) {
		m.leave(name, g)
		return nil, m.gaveUp(ctx, name)
	}
	l, err := m.takeInTurn(&w, name)
	return m.admit(name, g, l, err)
}

// TryAcquire takes the lock without waiting, or returns ErrHeld.
func (m *Manager) TryAcquire(name string) (*Lock, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	g := m.join(name)
	select {
	case g.slot <- struct{}{}:
	default:
		m.leave(name, g)
		return nil, ErrHeld
	}
	l, err := m.take(name)
	return m.admit(name, g, l, err)
}

// Stamp returns an opaque value that changes whenever anyone takes or releases
// the lock, or "" if it has no file. It takes no lock and is cheap to poll.
func (m *Manager) Stamp(name string) string {
	if checkName(name) != nil {
		return ""
	}
	f, err := os.OpenFile(m.path(name), os.O_RDONLY|openFlags, 0)
	if err != nil {
		return ""
	}
	defer f.Close()
	raw := readRaw(f)
	if len(raw) == recordSize {
		return string(raw)
	}
	// Holders that cannot write their record empty the file, which moves its time.
	info, err := f.Stat()
	if err != nil {
		return string(raw)
	}
	return string(raw) + info.ModTime().UTC().Format(time.RFC3339Nano)
}

// Stats returns the counters so far.
func (m *Manager) Stats() Stats {
	return Stats{Waits: m.waits.Load(), Healings: m.healings.Load(), WaitTime: time.Duration(m.waitTime.Load())}
}

// admit passes the gate's slot to the new lock, or frees it if there is none.
func (m *Manager) admit(name string, g *gate, l *Lock, err error) (*Lock, error) {
	if err != nil {
		<-g.slot
		m.leave(name, g)
		return nil, err
	}
	l.gate = g
	return l, nil
}

func (m *Manager) join(name string) *gate {
	m.mu.Lock()
	defer m.mu.Unlock()
	g := m.gates[name]
	if g == nil {
		g = &gate{slot: make(chan struct{}, 1)}
		m.gates[name] = g
	}
	g.users++
	return g
}

func (m *Manager) leave(name string, g *gate) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if g.users--; g.users == 0 {
		delete(m.gates, name)
	}
}

func (m *Manager) gaveUp(ctx context.Context, name string) error {
	if r, ok := parseRecord([]byte(m.Stamp(name))); ok && r.State == stateHeld {
		return fmt.Errorf("lock %q is held by pid %d on host %q since %s: %w",
			name, r.PID, r.Host, r.Time.Format(time.RFC3339), ctx.Err())
	}
	return fmt.Errorf("gave up waiting for lock %q, whose holder is not recorded: %w", name, ctx.Err())
}

func (m *Manager) path(name string) string {
	return m.dir + string(filepath.Separator) + name + ".lock"
}

func checkName(name string) error {
	if name == "" || strings.ContainsAny(name, "/\\:\x00") {
		return fmt.Errorf("lock name %q is not a plain file name", name)
	}
	return nil
}
