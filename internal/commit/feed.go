package commit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// A tenant's events are numbered in its row, which a batch reads anyway and changes under
// the tenant's lock. So their order is that of the commits, whichever process made them.

// eventRowBytes is the size from which a row takes no further event.
const eventRowBytes = 32 << 10

// retainer knows how long tenants keep their events.
type retainer struct {
	keepEvents time.Duration // of a tenant that has no settings
}

// KeepsEvents returns how long a tenant keeps its events, or 0 if it is to record none.
func (r retainer) KeepsEvents(q catalog.Queries, t tenant.ID) (time.Duration, error) {
	note, err := q.Note(record.TenantName(t))
	if note == nil || err != nil {
		return r.keepEvents, err
	}
	own, err := record.ParseTenant(note)
	if err != nil {
		return 0, err
	}
	return own.KeepsEvents(r.keepEvents), nil
}

func (t *TenantAccount) openFeed() {
	if t.Feed.Epoch == 0 {
		t.Feed.Epoch = 1 + rand.Int64N(math.MaxInt64)
	}
}

// closeFeed ends the epoch, since its cursors would miss the writes to come.
func (t *TenantAccount) closeFeed() { t.Feed.Epoch, t.Feed.Floor = 0, t.Feed.Last }

// writeEvents numbers and stores a tenant's events so far. The writes of a batch are
// simultaneous, so those of one user can be put together and share a row.
func (b *Batch) writeEvents(t *TenantAccount) error {
	events := b.events[t]
	delete(b.events, t)
	slices.SortStableFunc(events, func(x, y *record.Event) int { return strings.Compare(x.Scope.User.String(), y.Scope.User.String()) })
	var lines []byte
	for i, event := range events {
		if lines == nil {
			lines = make([]byte, 0, min(768*(len(events)-i), eventRowBytes+1024))
		}
		t.Feed.Last++
		lines = event.AppendLine(lines, record.EventID{Epoch: t.Feed.Epoch, Number: t.Feed.Last})
		if i+1 < len(events) && events[i+1].Scope == event.Scope && len(lines) < eventRowBytes {
			continue
		}
		if err := b.tx.AddEvents(t.Key, catalog.Events{User: event.Scope.User, Last: t.Feed.Last, Created: event.At, Lines: lines}); err != nil {
			return err
		}
		lines = lines[:0]
	}
	return nil
}

// followRecord makes a tenant's feed and webhooks what its record, which may be nil, asks for.
func (b *Batch) followRecord(id tenant.ID, data []byte) error {
	t, err := b.TenantAccount(id)
	r := new(record.Tenant)
	if err == nil && data != nil {
		r, err = record.ParseTenant(data)
	}
	if err == nil {
		err = b.writeEvents(t)
	}
	if err != nil {
		return err
	}
	if r.KeepsEvents(b.keepEvents) > 0 {
		t.openFeed()
	} else if r.Settings != nil || !b.running.quiet { // a tool may not know the servers' default
		t.closeFeed()
	}
	return b.followWebhooks(t, r)
}

func (b *Batch) followWebhooks(t *TenantAccount, r *record.Tenant) error {
	rows, err := b.Webhooks(t.Key)
	if err != nil {
		return err
	}
	known := map[string]*catalog.Webhook{}
	for _, row := range rows {
		if known[row.ID] = row; r.FindWebhook(row.ID) < 0 {
			if err := b.tx.DeleteWebhook(row); err != nil {
				return err
			}
		}
	}
	for _, w := range r.Webhooks {
		row := known[w.ID]
		if row == nil { // it comes from another catalog, which may have had more for it
			row = &catalog.Webhook{TenantKey: t.Key, ID: w.ID, Progress: catalog.Progress{After: t.Feed.Last, GapAt: b.Now, GapUntold: true}}
		} else if row.Paused == w.Paused {
			continue
		}
		row.Paused = w.Paused
		if err := b.tx.SaveWebhook(row); err != nil {
			return err
		}
	}
	return nil
}

// StartWebhook has a new webhook begin with the next event. The same write must put it
// into the tenant's record.
func (b *Batch) StartWebhook(t *TenantAccount, id string) error {
	if err := b.enrolTenant(t); err != nil {
		return err
	}
	if err := b.writeEvents(t); err != nil {
		return err
	}
	return b.tx.SaveWebhook(&catalog.Webhook{TenantKey: t.Key, ID: id, Progress: catalog.Progress{After: t.Feed.Last}})
}

// SaveWebhook stores how far a webhook has come.
func (b *Batch) SaveWebhook(w *catalog.Webhook) error { return b.tx.SaveWebhook(w) }

// ExpireEvents removes up to limit rows of the events that a tenant keeps no longer, and
// reports whether there may be more.
func (b *Batch) ExpireEvents(t *TenantAccount, limit int) (more bool, err error) {
	keep, err := b.KeepsEvents(b.Queries, t.ID)
	if err == nil {
		err = b.writeEvents(t)
	}
	if err != nil {
		return false, err
	}
	if keep == 0 {
		t.closeFeed()
	}
	heads, err := b.EventHeads(t.Key, 0, limit)
	if i := slices.IndexFunc(heads, func(e catalog.Events) bool { return t.Feed.Keeps(e, keep, b.Now) }); i >= 0 {
		heads = heads[:i]
	}
	if len(heads) == 0 || err != nil {
		return false, err
	}
	t.Feed.Floor = max(t.Feed.Floor, heads[len(heads)-1].Last)
	return len(heads) == limit, b.tx.ExpireEvents(t.Key, heads)
}

// EraseEvents removes up to limit rows of a user's events, or of anyone's if user is zero,
// and reports whether there were any. Cursors pass over the place where they were.
func (b *Batch) EraseEvents(t *TenantAccount, user tenant.ID, limit int) (bool, error) {
	if err := b.writeEvents(t); err != nil || t.Feed.Last == 0 {
		return false, err
	}
	return b.tx.EraseEvents(t.Key, user, limit)
}

// AwaitPublished returns once the files of every commit so far are in place. A commit's
// events can be read a moment before that, and whoever hears of a file will ask for it.
// Unlike Barrier it commits nothing, and callers that come together share one wait.
func (p *Pipeline) AwaitPublished(ctx context.Context) error {
	if p.opts.ReadOnly {
		return nil
	}
	asked := time.Now()
	select {
	case p.awaiting <- struct{}{}:
		defer func() { <-p.awaiting }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if p.publishedAt.After(asked) {
		return nil
	}
	session, err := p.opts.Backend.Begin(ctx)
	if err != nil {
		return fail.Explain(err)
	}
	p.publishedAt = time.Now()
	session.End()
	return nil
}
