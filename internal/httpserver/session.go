package httpserver

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// inSize takes a head and a small body in one read.
	inSize = 8 << 10
	// watchAfter is how long a request may run before anyone looks whether its
	// client is still there. Looking costs more than a small request does.
	watchAfter = 50 * time.Millisecond
	// resetDelay lets a client read its response before the close of a socket with
	// unread data resets the connection.
	resetDelay = 500 * time.Millisecond
)

// session is a connection in the lane.
type session struct {
	lane   *lane
	conn   *conn
	remote string
	in     *bufio.Reader
	parser headParser
	header http.Header // of each response in turn

	mu      sync.Mutex
	idle    bool
	current *body // of the running request; nil between requests
	// alarm starts a watch. It is left set between requests, so that a busy
	// connection seldom touches it.
	alarm    *time.Timer
	alarmSet bool
	watching chan struct{} // closed when the watch has ended
}

func newSession(ln *lane, c *conn) *session {
	s := &session{lane: ln, conn: c, remote: c.RemoteAddr().String(), in: bufio.NewReaderSize(c, inSize), header: http.Header{}, alarmSet: true}
	s.alarm = time.AfterFunc(watchAfter, s.watch)
	return s
}

func (s *session) serve() {
	defer s.alarm.Stop()
	opts := &s.lane.opts
	for patience, method := opts.HeaderTimeout, ""; s.await(patience); patience = opts.IdleTimeout {
		data, _ := s.in.Peek(s.in.Buffered())
		if method == http.MethodPost && bytes.HasPrefix(data, []byte("\r\n")) { // as old clients end a form
			_, _ = s.in.Discard(len("\r\n"))
			method = ""
			continue
		}
		var r http.Request
		size := s.parser.parse(data[:min(len(data), opts.HeaderSize)], &r)
		if size == 0 {
			s.conn.unread = data
			s.lane.hand(accepted{conn: s.conn})
			return
		}
		_, _ = s.in.Discard(size) // they are in the buffer
		if method = r.Method; !s.answer(&r) {
			break
		}
	}
	s.conn.Close()
}

// await reports whether the next request has begun to arrive.
func (s *session) await(patience time.Duration) bool {
	_ = s.conn.SetReadDeadline(time.Now().Add(patience)) // a closed socket fails the read too
	s.setIdle(true)
	if s.lane.stopping.Load() {
		return false
	}
	_, err := s.in.Peek(1)
	s.setIdle(false)
	return err == nil && !s.lane.stopping.Load()
}

func (s *session) setIdle(idle bool) {
	s.mu.Lock()
	s.idle = idle
	s.mu.Unlock()
}

func (s *session) closeIfIdle() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.idle {
		s.conn.Close()
	}
}

// answer runs the handler, and reports whether another request may follow.
func (s *session) answer(head *http.Request) bool {
	ctx, cancel := context.WithCancel(context.Background())
	r := head.WithContext(ctx)
	b := &body{in: s.in, lost: cancel}
	b.left.Store(r.ContentLength)
	w := &response{s: s, request: b, head: r.Method == http.MethodHead, last: r.Close, length: -1}
	if r.RemoteAddr, r.Body = s.remote, http.NoBody; r.ContentLength > 0 {
		r.Body = b
	}
	if r.ContentLength > int64(s.in.Buffered()) {
		_ = s.conn.SetReadDeadline(time.Time{}) // the body's limits are the handler's
	}
	clear(s.header)

	s.begin(b)
	whole := s.handle(w, r) && w.finish()
	s.end()
	cancel()
	if whole && b.left.Load() > 0 && s.conn.CloseWrite() == nil {
		time.Sleep(resetDelay)
	}
	return whole && !w.last
}

// handle reports false if the handler panicked.
func (s *session) handle(w http.ResponseWriter, r *http.Request) (returned bool) {
	defer func() {
		v := recover()
		if err, _ := v.(error); v != nil && !errors.Is(err, http.ErrAbortHandler) {
			s.lane.opts.Logger.Error().Interface("panic", v).Bytes("stack", debug.Stack()).Msg("a handler panicked")
		}
	}()
	s.lane.handler.ServeHTTP(w, r)
	return true
}

func (s *session) begin(b *body) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current = b; !s.alarmSet {
		s.alarmSet = true
		s.alarm.Reset(watchAfter)
	}
}

// end takes the connection back from the watch, if one has started.
func (s *session) end() {
	s.mu.Lock()
	watching := s.watching
	s.current, s.watching = nil, nil
	s.mu.Unlock()
	if watching != nil {
		_ = s.conn.SetReadDeadline(time.Unix(1, 0))
		<-watching
	}
}

// watch ends the running request's context if the client goes away. Until the
// body has been read, reading it shows that.
func (s *session) watch() {
	s.mu.Lock()
	b := s.current
	if s.alarmSet = b != nil && b.left.Load() > 0; s.alarmSet {
		s.alarm.Reset(watchAfter)
	}
	if b == nil || s.alarmSet {
		s.mu.Unlock()
		return
	}
	watching := make(chan struct{})
	defer close(watching)
	s.watching = watching
	_ = s.conn.SetReadDeadline(time.Time{})
	s.mu.Unlock()
	if _, err := s.in.Peek(1); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		b.lost()
	}
}

// body is a request's body. Once left is 0 it never touches in again.
type body struct {
	in   *bufio.Reader
	left atomic.Int64
	lost context.CancelFunc // ends the request's context
}

func (b *body) Read(p []byte) (int, error) {
	left := b.left.Load()
	if left == 0 {
		return 0, io.EOF
	}
	n, err := b.in.Read(p[:min(int64(len(p)), left)])
	switch {
	case b.left.Add(-int64(n)) == 0:
		return n, io.EOF
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		err = io.ErrUnexpectedEOF
	}
	b.lost()
	return n, err
}

func (b *body) Close() error { return nil }
