// Package liveness watches a remote service, so that calls fail promptly while
// it is away and need no time limits of their own while it is there. It knows
// no protocol.
package liveness

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// patience is how long a service may be silent before it counts as away.
	patience = 5 * time.Second
	whileUp  = time.Second
	// whileDown is also the least rest between two probes.
	whileDown = 100 * time.Millisecond
)

// Monitor probes a service. When a probe fails, it closes the connections that
// it dialled, which ends the calls that hang on them.
type Monitor struct {
	suspected chan struct{}
	stop      context.CancelFunc
	stopped   sync.WaitGroup

	mu    sync.Mutex
	cause error // nil while the service is there
	// era ends when the service goes away.
	era    context.Context
	endEra context.CancelFunc
	conns  map[*conn]struct{}
}

// New returns a monitor that takes the service to be there until Watch finds otherwise.
func New() *Monitor {
	m := &Monitor{suspected: make(chan struct{}, 1), stop: func() {}, conns: map[*conn]struct{}{}}
	m.era, m.endEra = context.WithCancel(context.Background())
	return m
}

// Watch probes until Close, and tells changed when the service goes or comes
// back. probe must not use Dial.
func (m *Monitor) Watch(probe func(context.Context) error, changed func(cause error)) {
	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	m.stopped.Go(func() {
		for m.rest(ctx) {
			err := examine(ctx, probe)
			if ctx.Err() == nil && m.set(err) {
				changed(err)
			}
		}
	})
}

func (m *Monitor) rest(ctx context.Context) bool {
	select {
	case <-time.After(whileDown):
	case <-ctx.Done():
	}
	if m.Err() == nil {
		select {
		case <-time.After(whileUp):
		case <-m.suspected:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// examine gives a quick failure a second chance, since the probe's own
// connection may have gone stale.
func examine(ctx context.Context, probe func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := probe(ctx)
	if err != nil && ctx.Err() == nil {
		err = probe(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("no answer in %v", patience)
	}
	return err
}

func (m *Monitor) set(cause error) (changed bool) {
	m.mu.Lock()
	changed = (cause == nil) != (m.cause == nil)
	m.cause = cause
	var hanging []*conn
	if cause != nil {
		m.endEra()
		hanging = slices.Collect(maps.Keys(m.conns))
	} else if changed {
		m.era, m.endEra = context.WithCancel(context.Background())
	}
	m.mu.Unlock()
	for _, c := range hanging {
		c.Close()
	}
	return changed
}

// Err returns why the service is away, or nil.
func (m *Monitor) Err() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.cause
}

// Suspect asks for a probe soon, because a call has failed.
func (m *Monitor) Suspect() {
	select {
	case m.suspected <- struct{}{}:
	default:
	}
}

// Dial connects to the service, unless it is away.
func (m *Monitor) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	m.mu.Lock()
	era, cause := m.era, m.cause
	m.mu.Unlock()
	if cause != nil {
		return nil, cause
	}
	attempt, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(era, cancel)()
	raw, err := (&net.Dialer{Timeout: patience}).DialContext(attempt, network, address)

	m.mu.Lock()
	defer m.mu.Unlock()
	if era.Err() != nil {
		if err == nil {
			raw.Close()
		}
		return nil, fmt.Errorf("dial %s: %w", address, net.ErrClosed)
	}
	if err != nil {
		return nil, err
	}
	c := &conn{raw, m}
	m.conns[c] = struct{}{}
	return c, nil
}

type conn struct {
	net.Conn
	m *Monitor
}

func (c *conn) Close() error {
	c.m.mu.Lock()
	delete(c.m.conns, c)
	c.m.mu.Unlock()
	return c.Conn.Close()
}

// Close stops probing, and closes the connections.
func (m *Monitor) Close() {
	m.stop()
	m.stopped.Wait()
	m.set(net.ErrClosed)
}
