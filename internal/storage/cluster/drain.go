package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// draining is one run through the outbox. An entry that fails stays there for the
// next run, and holds up only what must not overtake it.
type draining struct {
	*Store

	mu sync.Mutex
	// stuck is the entries that this run leaves, by key, and cause is why the first failed.
	stuck map[int64]*catalog.OutboxEntry
	cause error
	// erasures is the folders of the stuck entries that erase one.
	erasures []string
}

// drain runs the entries up to last, and reports whether it had the lock to.
func (s *Store) drain(ctx context.Context, last int64) (bool, error) {
	if err := s.objects.Err(); err != nil {
		return false, err
	}
	return s.db.Exclusive(ctx, outboxLock, func(ctx context.Context) error {
		d := &draining{Store: s, stuck: map[int64]*catalog.OutboxEntry{}}
		for {
			page, err := s.db.Outbox(ctx, last, slices.Collect(maps.Keys(d.stuck)), outboxPage)
			if err == nil && len(page) > 0 {
				err = d.runPage(ctx, page)
			}
			switch {
			case err != nil:
				return err
			case len(page) > 0:
			case d.cause != nil:
				return fmt.Errorf("%w (%d wait): %w", storage.ErrStuck, len(d.stuck), d.cause)
			default:
				return nil
			}
		}
	})
}

// runPage runs an erasure by itself, or else the entries up to the next one.
func (d *draining) runPage(ctx context.Context, page []*catalog.OutboxEntry) error {
	if i := slices.IndexFunc(page, func(e *catalog.OutboxEntry) bool { return e.Action == catalog.Erase }); i >= 0 {
		page = page[:max(i, 1)]
	}
	// The retry of an erasure would remove whatever had been written there meanwhile.
	page = slices.DeleteFunc(page, func(e *catalog.OutboxEntry) bool {
		waits := slices.ContainsFunc(d.erasures, func(folder string) bool { return isBelow(e.Name, folder) })
		if waits {
			d.leave(e, nil)
		}
		return waits
	})
	if len(page) == 0 {
		return nil
	}
	latest := map[string]*catalog.OutboxEntry{}
	for _, e := range page {
		latest[e.Name] = e
	}
	// A stuck entry that a later one overrules must never be tried again.
	var overruled []int64
	erasure := page[0].Action == catalog.Erase
	for key, e := range d.stuck {
		if e.Action != catalog.Erase && (latest[e.Name] != nil || erasure && isBelow(e.Name, page[0].Name)) {
			overruled = append(overruled, key)
			delete(d.stuck, key)
		}
	}
	var err error
	if erasure {
		err = d.outcome(ctx, page[0], d.erase(ctx, page[0].Name))
	} else {
		err = d.run(ctx, latest)
	}
	if err != nil {
		return err
	}
	done := slices.DeleteFunc(keysOf(page), func(key int64) bool { return d.stuck[key] != nil })
	return d.db.DeleteFromOutbox(ctx, append(done, overruled...))
}

func isBelow(name, folder string) bool { return strings.HasPrefix(name, folder+"/") }

// outcome takes an entry's result, and returns an error only if no other
// entry could succeed either.
func (d *draining) outcome(ctx context.Context, e *catalog.OutboxEntry, err error) error {
	if err == nil || ctx.Err() != nil || d.objects.Err() != nil || errors.Is(err, catalog.ErrUnavailable) {
		return err
	}
	d.leave(e, err)
	return nil
}

func (d *draining) leave(e *catalog.OutboxEntry, cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stuck[e.Key], d.cause = &catalog.OutboxEntry{Action: e.Action, Name: e.Name}, cmp.Or(d.cause, cause)
	if e.Action == catalog.Erase {
		d.erasures = append(d.erasures, e.Name)
	}
}

func keysOf(entries []*catalog.OutboxEntry) []int64 {
	keys := make([]int64, len(entries))
	for i, e := range entries {
		keys[i] = e.Key
	}
	return keys
}

// run does the last entry about each name. Deletions come after the rest, so that
// none meets a segment that is written and has no row yet.
func (d *draining) run(ctx context.Context, latest map[string]*catalog.OutboxEntry) error {
	var puts, deletes []*catalog.OutboxEntry
	for e := range maps.Values(latest) {
		if e.Action == catalog.Put {
			puts = append(puts, e)
		} else {
			deletes = append(deletes, e)
		}
	}
	for some := range slices.Chunk(puts, dataPage) {
		if err := d.runPuts(ctx, keysOf(some)); err != nil {
			return err
		}
	}
	return inParallel(ctx, deletes, func(ctx context.Context, e *catalog.OutboxEntry) error {
		if strings.HasSuffix(e.Name, segmentsSuffix) {
			return d.outcome(ctx, e, d.deleteBelow(ctx, e.Name))
		}
		return d.outcome(ctx, e, d.deleteUnlessUsed(ctx, e.Name))
	})
}

func (d *draining) runPuts(ctx context.Context, keys []int64) error {
	puts, err := d.db.OutboxByKey(ctx, keys)
	if err != nil {
		return err
	}
	contents := make([]string, len(puts))
	for i, e := range puts {
		contents[i] = logOf(e.Name)
	}
	logs, err := d.db.UnsettledLogs(ctx, contents)
	if err != nil {
		return err
	}
	return inParallel(ctx, puts, func(ctx context.Context, e *catalog.OutboxEntry) error {
		if slices.Contains(logs, logOf(e.Name)) {
			return d.outcome(ctx, e, d.settle(ctx, e.Name, e.Data))
		}
		return d.outcome(ctx, e, d.objects.Put(ctx, e.Name, e.Data))
	})
}
