// Package throttle holds each tenant to its rate of requests and to its number
// of requests in flight, so that one cannot starve the others.
package throttle

import (
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/cubby/cubby/tenant"
)

const (
	// minSweep is the number of tenants below which none is forgotten.
	minSweep = 1024
	// maxIdle bounds the tenants remembered only for the tokens they have spent.
	maxIdle = 32 * 1024
)

// Throttle counts requests by tenant. Its memory follows the number of tenants
// that are busy now, not the number ever seen. The zero Throttle is ready.
type Throttle struct {
	mu      sync.Mutex
	tenants map[tenant.ID]*state
	sweepAt int
}

type state struct {
	limiter  *rate.Limiter // nil without a rate limit
	inFlight int
}

// Slot is an admitted request's place among those in flight.
type Slot struct {
	throttle *Throttle
	state    *state
}

// Refusal says which limit a request met.
type Refusal struct {
	InFlight   bool // the cap on requests in flight, rather than the rate
	RetryAfter time.Duration
}

// Admit counts a request against the limits in s, or refuses it. A second's
// worth of requests may arrive at once.
func (t *Throttle) Admit(id tenant.ID, s tenant.Settings, now time.Time) (Slot, *Refusal) {
	if s.RequestsPerSecond == 0 && s.MaxInFlight == 0 {
		return Slot{}, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	st := t.tenants[id]
	if st == nil {
		if len(t.tenants) >= t.sweepAt {
			t.sweep(now)
		}
		st = &state{}
		t.tenants[id] = st
	}
	if s.MaxInFlight > 0 && st.inFlight >= s.MaxInFlight {
		return Slot{}, &Refusal{InFlight: true, RetryAfter: time.Second}
	}
	if perSecond := s.RequestsPerSecond; perSecond > 0 {
		if st.limiter == nil || st.limiter.Limit() != rate.Limit(perSecond) {
			st.limiter = rate.NewLimiter(rate.Limit(perSecond), int(math.Ceil(min(perSecond, math.MaxInt32))))
		}
		if !st.limiter.AllowN(now, 1) {
			seconds := min((1-st.limiter.TokensAt(now))/perSecond, math.MaxInt32)
			return Slot{}, &Refusal{RetryAfter: time.Duration(max(1, math.Ceil(seconds))) * time.Second}
		}
	}
	st.inFlight++
	return Slot{t, st}, nil
}

// Release gives the place back. It does nothing on the zero Slot.
func (s Slot) Release() {
	if s.state == nil {
		return
	}
	s.throttle.mu.Lock()
	s.state.inFlight--
	s.throttle.mu.Unlock()
}

// sweep forgets the tenants that would be treated no differently if they were
// new. It builds a new map because a map never shrinks.
func (t *Throttle) sweep(now time.Time) {
	kept := map[tenant.ID]*state{}
	for id, st := range t.tenants {
		owes := st.limiter != nil && st.limiter.TokensAt(now) < float64(st.limiter.Burst())
		if st.inFlight > 0 || owes && len(kept) < maxIdle {
			kept[id] = st
		}
	}
	t.tenants, t.sweepAt = kept, max(minSweep, 2*len(kept))
}
