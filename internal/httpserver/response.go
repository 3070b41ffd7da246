package httpserver

import (
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/http/httpguts"
)

// maxHeld is the most of a body that waits, to leave in one write with its head.
const maxHeld = 32 << 10

// buffers is what a response has not yet sent. It has none between flushes, so
// that a quiet stream costs little.
type buffers struct {
	wire []byte
	body []byte // not yet framed
}

var spareBuffers = sync.Pool{New: func() any { return new(buffers) }}

// response is the lane's http.ResponseWriter. It sends no informational status
// and no trailer, and guesses no Content-Type.
type response struct {
	s       *session
	request *body
	head    bool // the request's method is HEAD
	last    bool // the connection closes after it

	status          int
	length, written int64 // length is -1 if the handler states none
	// framed is set once the head says where the body ends.
	framed, chunked bool
	held            *buffers
	err             error
}

func (w *response) Header() http.Header { return w.s.header }

// SetReadDeadline serves [http.ResponseController].
func (w *response) SetReadDeadline(t time.Time) error { return w.s.conn.SetReadDeadline(t) }

// SetWriteDeadline serves [http.ResponseController].
func (w *response) SetWriteDeadline(t time.Time) error { return w.s.conn.SetWriteDeadline(t) }

func (w *response) buffers() *buffers {
	if w.held == nil {
		w.held = spareBuffers.Get().(*buffers)
	}
	return w.held
}

func (w *response) bodiless() bool {
	return w.status == http.StatusNoContent || w.status == http.StatusNotModified
}

func (w *response) WriteHeader(status int) {
	if w.status != 0 {
		return
	}
	var fields Fields
	for _, key := range slices.Sorted(maps.Keys(w.s.header)) {
		if httpguts.ValidHeaderFieldName(key) {
			for _, value := range w.s.header[key] {
				fields = append(fields, Field{key, value})
			}
		}
	}
	w.writeHead(status, fields)
}

// writeHead holds back the fields that frame the response, for frame to write.
func (w *response) writeHead(status int, fields Fields) {
	if w.status != 0 || status < http.StatusOK {
		return
	}
	w.status = status
	b := w.buffers()
	wire := strconv.AppendInt(append(b.wire, "HTTP/1.1 "...), int64(status), 10)
	wire = append(append(wire, ' '), http.StatusText(status)...)
	wire = append(AppendTime(append(wire, "\r\nDate: "...), time.Now()), "\r\n"...)
	for _, f := range fields {
		switch f.Key {
		case "Content-Length":
			if length, err := strconv.ParseUint(f.Value, 10, 63); err == nil {
				w.length = int64(length)
			}
		case "Connection":
			w.last = w.last || strings.EqualFold(f.Value, "close")
		case "Transfer-Encoding", "Date":
		default:
			wire = appendField(wire, f.Key, f.Value)
		}
	}
	b.wire = wire
}

// frame ends the head. If the handler has returned, the length is known.
func (w *response) frame(returned bool) {
	b := w.buffers()
	if w.length < 0 && returned && (!w.head || w.written > 0) {
		w.length = w.written
	}
	switch {
	case w.bodiless():
	case w.length >= 0:
		b.wire = append(strconv.AppendInt(append(b.wire, "Content-Length: "...), w.length, 10), "\r\n"...)
	case !w.head:
		b.wire, w.chunked = appendField(b.wire, "Transfer-Encoding", "chunked"), true
	}
	// The rest of an unread body must never be taken for a request.
	if w.last = w.last || w.request.left.Load() > 0 || w.s.lane.stopping.Load(); w.last {
		b.wire = appendField(b.wire, "Connection", "close")
	}
	b.wire, w.framed = append(b.wire, "\r\n"...), true
}

func (w *response) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	switch {
	case w.err != nil || len(p) == 0:
		return 0, w.err
	case w.bodiless():
		return 0, http.ErrBodyNotAllowed
	case w.length >= 0 && int64(len(p)) > w.length-w.written:
		return 0, http.ErrContentLength
	}
	if w.written += int64(len(p)); w.head {
		return len(p), nil
	}
	if b := w.buffers(); len(b.body)+len(p) <= maxHeld {
		b.body = append(b.body, p...)
		return len(p), nil
	}
	if err := w.send(p, false); err != nil {
		return 0, err
	}
	return len(p), nil
}

// send writes what is held and then more, as one chunk.
func (w *response) send(more []byte, returned bool) error {
	w.WriteHeader(http.StatusOK)
	if !w.framed {
		w.frame(returned)
	}
	b := w.buffers()
	size := int64(len(b.body) + len(more))
	if w.chunked && size > 0 {
		b.wire = append(strconv.AppendInt(b.wire, size, 16), "\r\n"...)
	}
	if b.wire = append(b.wire, b.body...); len(more) > maxHeld {
		w.write(b.wire)
		w.write(more)
		b.wire, more = b.wire[:0], nil
	}
	if b.wire = append(b.wire, more...); w.chunked && size > 0 {
		b.wire = append(b.wire, "\r\n"...)
	}
	if w.chunked && returned {
		b.wire = append(b.wire, "0\r\n\r\n"...)
	}
	w.write(b.wire)
	b.wire, b.body, w.held = b.wire[:0], b.body[:0], nil
	spareBuffers.Put(b)
	return w.err
}

func (w *response) write(p []byte) {
	if w.err == nil && len(p) > 0 {
		_, w.err = w.s.conn.Write(p)
	}
}

// FlushError serves [http.ResponseController].
func (w *response) FlushError() error { return w.send(nil, false) }

// ReadFrom sends a part of a file with sendfile, if the body has room for it.
func (w *response) ReadFrom(r io.Reader) (int64, error) {
	w.WriteHeader(http.StatusOK)
	if part, ok := r.(*io.LimitedReader); !ok || part.N > w.length-w.written || w.head || w.bodiless() {
		return io.Copy(struct{ io.Writer }{w}, r)
	}
	w.s.conn.cork(true)
	defer w.s.conn.cork(false)
	if err := w.send(nil, false); err != nil {
		return 0, err
	}
	n, err := w.s.conn.ReadFrom(r)
	w.written, w.err = w.written+n, err
	return n, err
}

// finish sends the rest, and reports whether the response was whole.
func (w *response) finish() bool {
	err := w.send(nil, true)
	_ = w.SetWriteDeadline(time.Time{}) // the next response starts without the handler's
	return err == nil && (w.head || w.bodiless() || w.written >= w.length)
}
