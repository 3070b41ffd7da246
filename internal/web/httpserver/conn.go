package httpserver

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"time"
)

// listener hands out connections that give up on a client that stops reading.
type listener struct {
	net.Listener
	silence time.Duration
}

func (l listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	tcp, ok := accepted.(*net.TCPConn)
	if !ok {
		return accepted, err
	}
	c := &conn{TCPConn: tcp, silence: l.silence}
	c.arm()
	return c, nil
}

// conn fails a write that has moved no byte for the length of silence.
//
// It keeps a short deadline on the socket and renews it only when a write runs
// into it, so a request costs no timer. Sitting beneath TLS, it can resume a
// write that timed out, which no http.ResponseWriter can.
type conn struct {
	*net.TCPConn
	silence time.Duration
	fixed   atomic.Bool // the deadline is a caller's, and final

	// gathered is written and not yet sent. See [Write].
	gathered  *bytes.Buffer
	gathering bool
}

// arm's error is that of a closed socket, which the next write reports.
func (c *conn) arm() { _ = c.TCPConn.SetWriteDeadline(time.Now().Add(c.silence / 4)) }

func (c *conn) SetWriteDeadline(t time.Time) error {
	if !t.IsZero() {
		c.fixed.Store(true)
		return c.TCPConn.SetWriteDeadline(t)
	}
	if c.fixed.Swap(false) {
		c.arm()
	}
	return nil
}

func (c *conn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

func (c *conn) send(p []byte) (int, error) {
	var total int
	var quietSince time.Time
	for {
		n, err := c.TCPConn.Write(p[total:])
		total += n
		if err == nil || !c.resume(err, n > 0, &quietSince) {
			return total, err
		}
	}
}

// ReadFrom sends a part of a file with sendfile, and anything else with Write.
func (c *conn) ReadFrom(r io.Reader) (int64, error) {
	if c.gathered != nil {
		if _, err := c.Write(nil); err != nil {
			return 0, err
		}
	}
	var file io.Seeker
	part, ok := r.(*io.LimitedReader)
	if ok {
		file, ok = part.R.(io.Seeker)
	}
	// Windows does not say how far an interrupted TransmitFile got.
	if !ok || runtime.GOOS == "windows" {
		return io.Copy(struct{ io.Writer }{c}, r)
	}
	c.cork(true)
	defer c.cork(false)
	var total int64
	var quietSince time.Time
	for {
		before := part.N
		n, err := c.TCPConn.ReadFrom(part)
		total += n
		if err == nil || !c.resume(err, n > 0, &quietSince) {
			return total, err
		}
		// Where package net copied instead, it may have read more than it sent.
		if unsent := before - part.N - n; unsent > 0 {
			if _, err := file.Seek(-unsent, io.SeekCurrent); err != nil {
				return total, err
			}
			part.N += unsent
		}
	}
}

// resume reports whether a write that ended in err should go on.
func (c *conn) resume(err error, moved bool, quietSince *time.Time) bool {
	if !errors.Is(err, os.ErrDeadlineExceeded) || c.fixed.Load() {
		return false
	}
	if moved || quietSince.IsZero() {
		*quietSince = time.Now()
	} else if time.Since(*quietSince) >= c.silence {
		return false
	}
	c.arm()
	return true
}
