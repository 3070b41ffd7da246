package httpserver

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
)

// lane serves plain requests itself, which costs less than net/http does.
// As a net.Listener it yields each connection at its first request that is
// not plain, with that request unread.
type lane struct {
	net.Listener
	handler http.Handler
	opts    Options

	handed chan accepted
	closed chan struct{}
	// stopping is set before closed is closed.
	stopping atomic.Bool

	mu       sync.Mutex
	sessions map[*session]struct{}
	running  sync.WaitGroup
}

type accepted struct {
	conn net.Conn
	err  error
}

func startLane(l net.Listener, handler http.Handler, opts Options) *lane {
	ln := &lane{
		Listener: l, handler: handler, opts: opts,
		handed: make(chan accepted), closed: make(chan struct{}), sessions: map[*session]struct{}{},
	}
	ln.running.Go(func() {
		for {
			c, err := l.Accept()
			// An error goes to net/http too, which knows those to wait out.
			if tcp, ok := c.(*conn); ok {
				ln.start(tcp)
			} else if !ln.hand(accepted{c, err}) {
				return
			}
		}
	})
	return ln
}

func (ln *lane) start(c *conn) {
	s := newSession(ln, c)
	ln.mu.Lock()
	ln.sessions[s] = struct{}{}
	ln.mu.Unlock()
	ln.running.Go(func() {
		s.serve()
		ln.mu.Lock()
		delete(ln.sessions, s)
		ln.mu.Unlock()
	})
}

// hand reports false, having closed the connection, if the lane is closed.
func (ln *lane) hand(a accepted) bool {
	select {
	case ln.handed <- a:
		return true
	case <-ln.closed:
		if a.conn != nil {
			a.conn.Close()
		}
		return false
	}
}

func (ln *lane) Accept() (net.Conn, error) {
	select {
	case a := <-ln.handed:
		return a.conn, a.err
	case <-ln.closed:
		return nil, net.ErrClosed
	}
}

// Close stops accepting, and closes each connection once it is idle.
func (ln *lane) Close() error {
	if ln.stopping.Swap(true) {
		return nil
	}
	close(ln.closed)
	err := ln.Listener.Close()
	ln.each((*session).closeIfIdle)
	return err
}

// shutdown closes the lane, and waits for its requests until ctx ends. It then
// cuts them off, and returns ctx's error.
func (ln *lane) shutdown(ctx context.Context) error {
	err := ln.Close()
	finished := make(chan struct{})
	go func() {
		ln.running.Wait()
		close(finished)
	}()
	select {
	case <-finished:
		return err
	case <-ctx.Done():
		ln.each(func(s *session) { s.conn.Close() })
		return errors.Join(err, ctx.Err())
	}
}

func (ln *lane) each(do func(*session)) {
	ln.mu.Lock()
	defer ln.mu.Unlock()
	for s := range ln.sessions {
		do(s)
	}
}
