package feed

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/tenant"
)

const (
	// stampEvery is how often commits are looked for, which costs no query.
	stampEvery = 5 * time.Millisecond
	// recheckEvery makes up for a signal that was lost.
	recheckEvery = time.Second
)

// Hub tells readers when a tenant's feed has changed, whichever process changed it.
// However many they are, one goroutine asks the catalog, and only while some wait.
type Hub struct {
	Catalog *catalog.DB
	Jobs    *background.Group
	// Stamp changes soon after any process has committed events.
	Stamp func() string

	mu      sync.Mutex
	tenants map[tenant.ID]*watched
	polling bool
}

type watched struct {
	readers int
	feed    *catalog.Feed // nil until it has been read
	changed chan struct{} // closed and replaced at each change
}

// Watch starts watching a tenant, until stop is called. Each call of next returns a
// channel that is closed after the next change, or sooner. Take it before reading.
func (h *Hub) Watch(t tenant.ID) (next func() <-chan struct{}, stop func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.tenants == nil {
		h.tenants = map[tenant.ID]*watched{}
	}
	w := h.tenants[t]
	if w == nil {
		w = &watched{changed: make(chan struct{})}
		h.tenants[t] = w
	}
	if w.readers++; !h.polling && h.Jobs.Life().Err() == nil {
		h.polling = true
		h.Jobs.Go(h.poll)
	}
	next = func() <-chan struct{} {
		h.mu.Lock()
		defer h.mu.Unlock()
		return w.changed
	}
	return next, sync.OnceFunc(func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if w.readers--; w.readers == 0 {
			delete(h.tenants, t)
		}
	})
}

func (h *Hub) poll() {
	var stamp string
	var checked time.Time
	for rest := stampEvery; background.Sleep(h.Jobs.Life(), rest); {
		rest = stampEvery
		latest, now := h.Stamp(), time.Now()
		if latest == stamp && now.Sub(checked) < recheckEvery {
			continue
		}
		stamp, checked = latest, now
		h.mu.Lock()
		tenants := slices.Collect(maps.Keys(h.tenants))
		h.polling = len(tenants) > 0
		h.mu.Unlock()
		if len(tenants) == 0 {
			return
		}
		if feeds, err := h.Catalog.Read(h.Jobs.Life()).Feeds(tenants); err == nil {
			h.announce(tenants, feeds)
		}
		rest = min(max(stampEvery, 4*time.Since(now)), recheckEvery)
	}
}

func (h *Hub) announce(tenants []tenant.ID, feeds map[tenant.ID]catalog.Feed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, t := range tenants {
		if w, feed := h.tenants[t], feeds[t]; w != nil && (w.feed == nil || *w.feed != feed) {
			close(w.changed)
			w.feed, w.changed = &feed, make(chan struct{})
		}
	}
}
