package commit

import (
	"context"
	"sync"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/tenant"
)

// queue holds the writes that wait for a commit. Tenants take turns, so a tenant's
// write is in the next commit however many of another's came before it.
type queue struct {
	mu      sync.Mutex
	waiting fair.Queue[tenant.ID, *Write]
	// arrived has a value if a write may have come since the queue was seen empty.
	arrived chan struct{}
	// only, if set, keeps the other writes waiting, and those of their tenants behind them.
	// It belongs to the goroutine that pops.
	only func(tenant.ID, *Write) bool
}

func newQueue() *queue { return &queue{arrived: make(chan struct{}, 1)} }

func (q *queue) push(writes ...*Write) {
	q.mu.Lock()
	for _, w := range writes {
		q.waiting.Push(w.Tenant, w)
	}
	q.mu.Unlock()
	select {
	case q.arrived <- struct{}{}:
	default:
	}
}

// pop returns nil if no write waits.
func (q *queue) pop() *Write {
	q.mu.Lock()
	defer q.mu.Unlock()
	_, w, _ := q.waiting.Pop(q.only)
	return w
}

func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.waiting.Len()
}

// brake slows writers while storage is behind: more as it falls further behind, and a
// tenant by as much as it has writes under way. So one that writes little feels little,
// and the point at which everyone must wait is seldom reached.
type brake struct {
	mu      sync.Mutex
	braking map[tenant.ID]int
}

const (
	// At half of the full pressure, a tenant gets one write in each brakeStep.
	brakeStep = time.Millisecond
	maxBrake  = 5 * time.Second
)

func (b *brake) apply(ctx context.Context, t tenant.ID, writes int, pressure float64) {
	if pressure <= 0 {
		return
	}
	b.mu.Lock()
	if b.braking == nil {
		b.braking = map[tenant.ID]int{}
	}
	b.braking[t] += writes
	ahead := b.braking[t]
	b.mu.Unlock()

	pressure = min(pressure, 0.98)
	background.Sleep(ctx, min(time.Duration(float64(ahead)*pressure/(1-pressure)*float64(brakeStep)), maxBrake))

	b.mu.Lock()
	defer b.mu.Unlock()
	if b.braking[t] -= writes; b.braking[t] == 0 {
		delete(b.braking, t)
	}
}
