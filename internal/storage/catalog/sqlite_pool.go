package catalog

import (
	"context"
	"errors"
	"sync"
)

const (
	// readConnections bounds memory: each has a page cache of its own. They are opened
	// as they are needed.
	readConnections = 8
	// scanConnections of them may be listing files. Up to three more may be busy for
	// long in the background, with lookup.json and the scrub.
	scanConnections = 3
)

var errClosed = errors.New("the catalog is closed")

// sqlitePool is a session that lends each statement a connection.
type sqlitePool struct {
	connect func(context.Context) (*sqliteConn, error)
	lent    chan struct{}

	mu     sync.Mutex
	idle   []*sqliteConn // the warmest last
	closed bool
}

func (p *sqlitePool) exec(ctx context.Context, statement string, args []any) error {
	return p.lend(ctx, func(c *sqliteConn) error { return c.exec(ctx, statement, args) })
}

func (p *sqlitePool) query(ctx context.Context, statement string, args []any, found func(row) bool) error {
	return p.lend(ctx, func(c *sqliteConn) error { return c.query(ctx, statement, args, found) })
}

func (p *sqlitePool) lend(ctx context.Context, use func(*sqliteConn) error) error {
	select {
	case p.lent <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	defer func() { <-p.lent }()
	c, err := p.take(ctx)
	if err != nil {
		return err
	}
	returned := false // a panic leaves the connection in the middle of a statement
	defer func() { p.giveBack(c, returned) }()
	err = use(c)
	returned = true
	return err
}

func (p *sqlitePool) take(ctx context.Context) (c *sqliteConn, _ error) {
	p.mu.Lock()
	closed := p.closed
	if n := len(p.idle); n > 0 {
		c, p.idle = p.idle[n-1], p.idle[:n-1]
	}
	p.mu.Unlock()
	switch {
	case closed:
		return nil, errClosed
	case c == nil:
		return p.connect(ctx)
	}
	return c, nil
}

func (p *sqlitePool) giveBack(c *sqliteConn, sound bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if sound && !p.closed {
		p.idle = append(p.idle, c)
	} else {
		_ = c.close() // it has only read
	}
}

// close leaves the connections that are lent to close as they come back.
func (p *sqlitePool) close() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		err = errors.Join(err, c.close())
	}
	p.idle, p.closed = nil, true
	return err
}
