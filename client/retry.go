package client

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"time"
)

// safety says when a request may be sent again.
type safety int

const (
	// always suits a request that has the same effect however often it arrives.
	always safety = iota
	// ifUnheard suits one that would do its work twice. It is repeated only if it
	// never left, or the server turned it away.
	ifUnheard
	never
)

const (
	longestPause = 5 * time.Second
	// patience is how long a request waits in all when it is told to slow down.
	// Those waits use up no attempts: the server is well, and has named its price.
	patience = time.Minute
)

// tries is the account of one operation's failures.
type tries struct {
	safety    safety
	attempts  int
	firstWait time.Duration

	failed    int
	throttled time.Duration
	inDoubt   bool // a try may have taken effect
}

func (c *Client) newTries(s safety) *tries {
	if c.opts.Attempts <= 1 {
		s = never
	}
	return &tries{safety: s, attempts: c.opts.Attempts, firstWait: c.opts.RetryWait}
}

// headway starts the count anew, so that a long transfer outlives any number
// of breaks as long as it moves between them.
func (t *tries) headway() { t.failed, t.throttled = 0, 0 }

// pause waits for the next try after err, or returns why there is none.
func (t *tries) pause(ctx context.Context, err error) error {
	unheard := errors.Is(err, ErrRateLimited) || errors.Is(err, ErrLocked) || neverConnected(err)
	passing := unheard || errors.Is(err, ErrUnavailable)
	if !passing || misconfigured(err) || t.safety == never || t.safety == ifUnheard && !unheard {
		return err
	}
	t.inDoubt = t.inDoubt || !unheard

	wait := min(t.firstWait<<min(t.failed, 16), longestPause)
	wait -= rand.N(wait/2 + 1)
	if refusal, ok := errors.AsType[*Error](err); ok {
		wait += refusal.retryAfter
	}
	if errors.Is(err, ErrRateLimited) {
		t.throttled += wait
	} else {
		t.failed++
	}
	if t.failed >= t.attempts || t.throttled > patience || wait > patience {
		return err
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return &kindError{ctx.Err(), err}
	}
}

func neverConnected(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "dial"
}

// misconfigured reports whether err is one that waiting does not mend.
func misconfigured(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	name, unresolved := errors.AsType[*net.DNSError](err)
	return untrusted || unresolved && name.IsNotFound || errors.Is(err, http.ErrSchemeMismatch)
}
