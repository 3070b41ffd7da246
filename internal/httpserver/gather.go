package httpserver

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
)

// A body within these sizes overflows net/http's 4 KiB buffer together with its
// header, and is too small for sendfile.
const (
	minGathered = 3 << 10
	maxGathered = 32 << 10
)

type connKey struct{}

func withConn(ctx context.Context, accepted net.Conn) context.Context {
	if c, plain := accepted.(*conn); plain {
		return context.WithValue(ctx, connKey{}, c)
	}
	return ctx
}

var gatherBuffers = sync.Pool{New: func() any { return new([]byte) }}

// WriteWhole writes p, the whole body of the response to r. On a plain
// connection of [Serve], the header and the body leave in one system call.
func WriteWhole(w http.ResponseWriter, r *http.Request, p []byte) (int, error) {
	if len(p) < minGathered || len(p) > maxGathered {
		return w.Write(p)
	}
	c, ok := r.Context().Value(connKey{}).(*conn)
	if !ok {
		return w.Write(p)
	}
	buffer := gatherBuffers.Get().(*[]byte)
	defer gatherBuffers.Put(buffer)
	*buffer, c.gathered = (*buffer)[:0], buffer
	n, err := w.Write(p)
	flushed := http.NewResponseController(w).Flush()
	c.gathered = nil
	if _, lost := c.Write(*buffer); lost != nil {
		// net/http believes that the response has gone, and would send the next.
		return 0, errors.Join(lost, c.Close())
	}
	return n, errors.Join(err, flushed)
}
