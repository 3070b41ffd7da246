package bucket

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// watchEvery is how often other processes' commits are looked for. This
	// process's own are announced at once.
	watchEvery = 2 * time.Millisecond
	// recheckEvery catches what no commit announces, such as an expiry.
	recheckEvery = time.Second
)

// watchHub knows the size of every log that someone follows.
type watchHub struct {
	mu      sync.Mutex
	logs    map[commit.FileKey]*watched
	polling bool
}

type watched struct {
	watchers int
	size     int64
	gone     bool
	changed  chan struct{} // closed and replaced at each change
}

// Watcher waits for a log to grow. It holds no data, so a slow one costs nothing.
type Watcher struct {
	s     *Store
	key   commit.FileKey
	log   *watched
	close sync.Once
}

// Watch starts watching a log. Call it before reading the log, so that no append
// falls between the two, and close it afterwards.
func (s *Store) Watch(scope tenant.Scope, id FileID) *Watcher {
	h, key := &s.watches, commit.FileKey{Scope: scope, ID: uuid.UUID(id)}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.logs == nil {
		h.logs = map[commit.FileKey]*watched{}
	}
	if h.logs[key] == nil {
		h.logs[key] = &watched{changed: make(chan struct{})}
	}
	h.logs[key].watchers++
	if !h.polling && s.jobs.Life().Err() == nil {
		h.polling = true
		s.jobs.Go(s.pollWatched)
	}
	return &Watcher{s: s, key: key, log: h.logs[key]}
}

// Wait returns once the log is longer than size, whichever process appended to
// it, or with [ErrNotFound] once it has been deleted or has expired.
func (w *Watcher) Wait(ctx context.Context, size int64) error {
	for {
		w.s.watches.mu.Lock()
		log := *w.log
		w.s.watches.mu.Unlock()
		if log.gone {
			return fail.NoFile()
		}
		if log.size > size {
			return nil
		}
		select {
		case <-log.changed:
		case <-ctx.Done():
			return ctx.Err()
		case <-w.s.jobs.Life().Done():
			return fail.Closed()
		}
	}
}

// Close stops watching.
func (w *Watcher) Close() {
	w.close.Do(func() {
		h := &w.s.watches
		h.mu.Lock()
		defer h.mu.Unlock()
		if w.log.watchers--; w.log.watchers == 0 {
			delete(h.logs, w.key)
		}
	})
}

// announce tells watchers what a commit published.
func (h *watchHub) announce(published iter.Seq2[commit.FileKey, *record.File]) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for key, f := range published {
		h.note(key, f)
	}
}

// note records a file, or that there is none, with mu held.
func (h *watchHub) note(key commit.FileKey, f *record.File) {
	log := h.logs[key]
	if log == nil || log.gone || f != nil && f.Size <= log.size {
		return
	}
	if log.gone = f == nil; !log.gone {
		log.size = f.Size
	}
	close(log.changed)
	log.changed = make(chan struct{})
}

// pollWatched runs while anything is watched.
func (s *Store) pollWatched() {
	h := &s.watches
	var stamp string
	var checked time.Time
	for rest := watchEvery; background.Sleep(s.jobs.Life(), rest); {
		rest = watchEvery
		latest, now := s.backend.Stamp(), time.Now()
		if latest == stamp && now.Sub(checked) < recheckEvery {
			continue
		}
		stamp, checked = latest, now
		h.mu.Lock()
		keys := slices.Collect(maps.Keys(h.logs))
		h.polling = len(keys) > 0
		h.mu.Unlock()
		if len(keys) == 0 {
			return
		}
		for _, key := range keys {
			if f, err := s.reader.Stat(s.jobs.Life(), key.Scope, key.ID); err == nil || errors.Is(err, ErrNotFound) {
				h.mu.Lock()
				h.note(key, f)
				h.mu.Unlock()
			}
		}
		rest = min(max(watchEvery, 9*time.Since(now)), recheckEvery)
	}
}
