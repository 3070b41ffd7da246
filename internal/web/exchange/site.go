package exchange

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/metrics"
	"github.com/cubby/cubby/internal/web/throttle"
	"github.com/cubby/cubby/tenant"
)

// Site is what the handlers of one server have in common, so that a tenant's
// requests count against one limit by whichever protocol they come.
type Site struct {
	Store          *bucket.Store
	Stopping       context.Context
	Requests       *metrics.Requests
	Logger         zerolog.Logger
	CORSOrigins    []string
	SilenceTimeout time.Duration

	throttle throttle.Throttle
}

// Host is a handler that others can be served beside.
type Host interface{ Site() *Site }

// Throttled says which of its tenant's limits a request met, in words for the client.
type Throttled string

func (t Throttled) Error() string { return string(t) }

// Admit holds a request to its tenant's limits. A refusal is [Throttled], and
// sets the response's Retry-After.
func (s *Site) Admit(ctx context.Context, x *Response, t tenant.ID, now time.Time) (throttle.Slot, error) {
	settings, err := s.Store.Settings(ctx, t)
	if err != nil {
		return throttle.Slot{}, err
	}
	slot, refusal := s.throttle.Admit(t, settings, now)
	if refusal == nil {
		return slot, nil
	}
	x.Header().Set("Retry-After", strconv.FormatInt(int64(refusal.RetryAfter/time.Second), 10))
	if refusal.InFlight {
		return slot, Throttled(fmt.Sprintf("The tenant has %d requests in flight, which is its limit. Retry when one has finished.", settings.MaxInFlight))
	}
	return slot, Throttled(fmt.Sprintf("The tenant is over its limit of %g requests a second. Retry in %s.", settings.RequestsPerSecond, refusal.RetryAfter))
}
