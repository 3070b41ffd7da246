// Package httpserver runs net/http's server with Cubby's limits, TLS and
// graceful stop. It knows no routes.
package httpserver

import (
	"context"
	"crypto/tls"
	"errors"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/rs/zerolog"
)

// Options are a server's limits. All must be positive.
type Options struct {
	HeaderSize    int           // the request line and headers
	HeaderTimeout time.Duration // to send them
	IdleTimeout   time.Duration // between requests
	// SilenceTimeout ends a response that the client has stopped reading.
	SilenceTimeout time.Duration
	// StopTimeout is how long requests in flight get to finish at a stop.
	StopTimeout time.Duration

	TLS    *tls.Config // nil for plain HTTP
	Logger zerolog.Logger
}

// Serve answers requests on l until ctx ends, and then lets those in flight
// finish. It speaks HTTP/1.1 only: there a stalled client shows on its own
// socket, and large transfers are not held to a flow-control window.
func Serve(ctx context.Context, l net.Listener, handler http.Handler, opts Options) error {
	server := &http.Server{
		Handler:           handler,
		MaxHeaderBytes:    opts.HeaderSize,
		ReadHeaderTimeout: opts.HeaderTimeout,
		IdleTimeout:       opts.IdleTimeout,
		Protocols:         new(http.Protocols),
		ErrorLog:          log.New(errorLog{opts.Logger}, "", 0),
	}
	server.Protocols.SetHTTP1(true)
	server.ConnContext = withConn
	l = listener{l, opts.SilenceTimeout}
	if opts.TLS != nil {
		l = tls.NewListener(l, opts.TLS)
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()
	var failure error
	select {
	case failure = <-failed:
	case <-ctx.Done():
	}

	opts.Logger.Info().Msg("stopping")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), opts.StopTimeout)
	defer cancel()
	if err := server.Shutdown(grace); !errors.Is(err, context.DeadlineExceeded) {
		return errors.Join(failure, err)
	}
	opts.Logger.Warn().Stringer("waited", opts.StopTimeout).Msg("cutting off the requests that are still running")
	return errors.Join(failure, server.Close())
}

type errorLog struct{ zerolog.Logger }

func (l errorLog) Write(p []byte) (int, error) {
	l.Warn().Str("error", strings.TrimSpace(string(p))).Msg("connection failed")
	return len(p), nil
}
