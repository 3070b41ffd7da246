package httpserver

import (
	"context"
	"crypto/tls"
	"net"
	"time"
)

const hangUpPoll = time.Second

type connKey struct{}

func withConn(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connKey{}, c)
}

// UntilHangUp returns a request's context, for a response that may stay silent
// for ever. net/http stops watching a connection once it has read one more byte
// from it, so a stray CRLF would hide the close that follows.
func UntilHangUp(request context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(request)
	if c, ok := request.Value(connKey{}).(*conn); ok {
		var poll func()
		poll = func() {
			if ctx.Err() != nil || c.hungUp() {
				cancel()
			} else {
				time.AfterFunc(hangUpPoll, poll)
			}
		}
		time.AfterFunc(hangUpPoll, poll)
	}
	return ctx, cancel
}
