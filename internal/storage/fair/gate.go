package fair

import (
	"context"
	"sync"
)

// Gate lets a limited number in at a time. Those who wait get in by turns of their keys.
type Gate[K comparable] struct {
	// Total bounds how many are in, unless it is 0, and Each how many of one key.
	Total, Each int

	mu      sync.Mutex
	in      map[K]int
	count   int
	waiting Queue[K, *waiter]
}

type waiter struct {
	admitted chan struct{}
	gone     bool
}

func (g *Gate[K]) hasRoom(key K) bool {
	return g.in[key] < g.Each && (g.Total == 0 || g.count < g.Total)
}

func (g *Gate[K]) admit(key K) {
	if g.in == nil {
		g.in = map[K]int{}
	}
	g.in[key]++
	g.count++
}

// Enter waits for a place. Unless it fails, the caller must Leave.
func (g *Gate[K]) Enter(ctx context.Context, key K) error {
	g.mu.Lock()
	if g.hasRoom(key) { // whoever waits could not take this place
		g.admit(key)
		g.mu.Unlock()
		return nil
	}
	w := &waiter{admitted: make(chan struct{})}
	g.waiting.Push(key, w)
	g.mu.Unlock()
	select {
	case <-w.admitted:
		return nil
	case <-ctx.Done():
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-w.admitted:
		g.leave(key)
	default:
		w.gone = true
	}
	return ctx.Err()
}

// Leave gives a place up.
func (g *Gate[K]) Leave(key K) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.leave(key)
}

func (g *Gate[K]) leave(key K) {
	if g.in[key]--; g.in[key] == 0 {
		delete(g.in, key)
	}
	for g.count--; ; {
		next, w, ok := g.waiting.Pop(func(k K, _ *waiter) bool { return g.hasRoom(k) })
		if !ok {
			return
		}
		if !w.gone {
			g.admit(next)
			close(w.admitted)
			return
		}
	}
}

// Full reports whether Enter would wait.
func (g *Gate[K]) Full(key K) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return !g.hasRoom(key)
}
