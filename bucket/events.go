package bucket

import (
	"context"
	"time"

	"github.com/cubby/cubby/internal/maintain/feed"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Event is one change, recorded by the commit that made it.
type Event struct {
	// ID is also the cursor for what follows.
	ID string
	// Type is such as "file.created".
	Type string
	// JSON is the event of the HTTP API, on one line.
	JSON []byte
}

// LatestEvent is the cursor that passes over every event so far.
const LatestEvent = "latest"

// Feed reads events in the order of their commits. One goroutine at a time may use it.
type Feed struct {
	s          *Store
	of         tenant.Scope
	after, end record.EventID

	next func() <-chan struct{}
	stop func()
}

// Events opens a scope's feed after a cursor: an event's id, [LatestEvent], or "" for
// all that are kept. If an event after the cursor is no longer kept, the answer is
// [ErrCursorExpired], now or from a later read. The caller closes the feed.
func (s *Store) Events(ctx context.Context, scope tenant.Scope, after string) (*Feed, error) {
	if err := checkScope(scope); err != nil {
		return nil, err
	}
	return s.openFeed(ctx, scope, after)
}

// TenantEvents is [Store.Events] for all the users of a tenant.
func (s *Store) TenantEvents(ctx context.Context, t tenant.ID, after string) (*Feed, error) {
	if err := checkTenant(t); err != nil {
		return nil, err
	}
	return s.openFeed(ctx, tenant.Scope{Tenant: t}, after)
}

func (s *Store) openFeed(ctx context.Context, of tenant.Scope, cursor string) (*Feed, error) {
	if s.db == nil {
		return nil, fail.Refuse(ErrReadOnly, "This server is read-only, and has no events. Ask the server that holds the data.")
	}
	q := s.db.Read(ctx)
	t, err := q.Tenant(of.Tenant)
	if err != nil {
		return nil, fail.Explain(err)
	}
	after, err := parseCursor(cursor, feed.Latest(t))
	if err == nil && after.Epoch != 0 {
		err = feed.Check(q, t, of.User, after)
	}
	if err != nil {
		return nil, fail.Explain(err)
	}
	return &Feed{s: s, of: of, after: after, end: feed.Latest(t)}, nil
}

func parseCursor(cursor string, latest record.EventID) (record.EventID, error) {
	if cursor == LatestEvent {
		return latest, nil
	}
	id, ok := record.ParseEventID(cursor)
	if !ok {
		return id, fail.Refuse(ErrInvalid, "%.60q is no cursor. Give an event's id, or %s.", cursor, LatestEvent)
	}
	return id, nil
}

// End returns the cursor of the tenant's latest event when the feed was opened. It is
// empty if the tenant was recording none.
func (f *Feed) End() string { return f.end.String() }

// Read returns some of the next events up to [Feed.End], or none once it is there.
func (f *Feed) Read(ctx context.Context) ([]Event, error) {
	if f.end.Epoch == 0 || f.after.Number >= f.end.Number {
		return nil, nil
	}
	return f.read(ctx, true)
}

// Follow returns some of the next events, and waits for one if there is none.
func (f *Feed) Follow(ctx context.Context) ([]Event, error) {
	if f.next == nil {
		f.next, f.stop = f.s.feeds.Watch(f.of.Tenant)
	}
	for {
		changed := f.next()
		if events, err := f.read(ctx, false); len(events) > 0 || err != nil {
			return events, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-f.s.jobs.Life().Done():
			return nil, fail.Closed()
		}
	}
}

func (f *Feed) read(ctx context.Context, toEnd bool) (events []Event, err error) {
	page, err := feed.Read(ctx, f.s.parts, f.of, f.after)
	if err != nil {
		return nil, fail.Explain(err)
	}
	if f.after = page.Next; toEnd && f.after.Number > f.end.Number {
		f.after.Number = f.end.Number
	}
	for _, e := range page.Events {
		if e.ID.Number <= f.after.Number {
			events = append(events, Event{e.ID.String(), record.EventType(e.JSON), e.JSON})
		}
	}
	return events, nil
}

// Close releases the feed.
func (f *Feed) Close() {
	if f.stop != nil {
		f.stop()
	}
}

// eventExpiry takes a few queries for each tenant that has events, so it rests for longer
// where they are many.
func (s *Store) eventExpiry() background.Job {
	var due time.Time
	return background.Job{Name: "events", What: "look after the events", Rest: time.Second, Work: func(ctx context.Context) error {
		if s.opts.Defaults.KeepEventsSeconds > 0 { // a version that knows only format 1 would write without events
			if err := s.commits.RaiseFormat(ctx); err != nil {
				return err
			}
		}
		began := time.Now()
		if began.Before(due) {
			return nil
		}
		err := feed.Expire(ctx, s.parts)
		if err == nil {
			due = began.Add(min(20*time.Since(began), time.Minute))
		}
		return err
	}}
}
