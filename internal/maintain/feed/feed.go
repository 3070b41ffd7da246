// Package feed reads the events that commits have recorded, waits for more, removes the
// old ones, and takes each webhook through them. It knows no HTTP: a delivery is handed
// to a function.
package feed

import (
	"bytes"
	"context"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// pageBytes is about what a reader holds at once.
const pageBytes = 128 << 10

// Event is one line of the feed, without its newline.
type Event struct {
	ID   record.EventID
	JSON []byte
}

// Page is the events that follow a place.
type Page struct {
	Events []Event
	// Next is the place to go on from, and Latest the end of the feed.
	Next, Latest record.EventID
}

// Latest returns the end of a tenant's feed. t may be nil.
func Latest(t *catalog.Tenant) record.EventID {
	if t == nil || t.Erasing || t.Feed.Epoch == 0 {
		return record.EventID{}
	}
	return record.EventID{Epoch: t.Feed.Epoch, Number: t.Feed.Last}
}

// Check refuses a place after which not every event is kept: of one user, unless that is
// zero. t may be nil.
func Check(q catalog.Queries, t *catalog.Tenant, user tenant.ID, after record.EventID) (err error) {
	const advice = " List what is stored, and go on from the latest event."
	if latest := Latest(t); after.Epoch != latest.Epoch || after.Number > latest.Number {
		return fail.Refuse(fail.ErrCursorExpired, "The cursor is not of this feed, or the feed has been turned off, erased or lost with the catalog since."+advice)
	}
	floor := t.Feed.Floor
	if after.Number < floor && !user.IsZero() { // the expiry of others' events is no loss
		floor, err = q.EventFloor(t, user)
	}
	if err == nil && after.Number < floor {
		return fail.Refuse(fail.ErrCursorExpired, "Events after the cursor have expired."+advice)
	}
	return err
}

// Read returns the next events of a scope, or of its whole tenant if it has no user.
func Read(ctx context.Context, s *maintain.Store, of tenant.Scope, after record.EventID) (Page, error) {
	q := s.Catalog.Read(ctx)
	t, err := q.Tenant(of.Tenant)
	if err != nil {
		return Page{}, err
	}
	page := Page{Next: Latest(t), Latest: Latest(t)}
	if after == page.Latest {
		return page, nil
	}
	if page.Latest.Epoch == 0 {
		return Page{}, Check(q, t, of.User, after)
	}
	from := max(after.Number, t.Feed.Floor)
	rows, err := q.EventsBetween(t.Key, of.User, from, t.Feed.Last, pageBytes)
	if err != nil {
		return Page{}, err
	}
	// Only now, since events may have expired while they were read.
	if after.Epoch != 0 {
		if t, err = q.Tenant(of.Tenant); err == nil {
			err = Check(q, t, of.User, after)
		}
	}
	if len(rows) == 0 || err != nil {
		return page, err
	}
	for _, row := range rows {
		lines := bytes.Split(bytes.TrimSuffix(row.Lines, []byte{'\n'}), []byte{'\n'})
		for i, line := range lines {
			if page.Next.Number = row.Last - int64(len(lines)-1-i); page.Next.Number > from {
				page.Events = append(page.Events, Event{page.Next, line})
			}
		}
	}
	return page, s.Commits.AwaitPublished(ctx)
}

// expiryPage is how many rows one commit removes.
const expiryPage = 128

// Expire removes the events that their tenants keep no longer.
func Expire(ctx context.Context, s *maintain.Store) error {
	q := s.Catalog.Read(ctx)
	if first, err := q.NextTenantWithEvents(0); first == nil || err != nil {
		return err
	}
	_, err := s.Locker.Exclusive(ctx, "events", func(ctx context.Context) error {
		// Each round takes one page of each tenant, so that none waits for another's backlog.
		for key, again := int64(0), false; ; {
			t, err := q.NextTenantWithEvents(key)
			if err != nil || t == nil && !again {
				return err
			}
			if t == nil {
				key, again = 0, false
				continue
			}
			more, err := expireSome(ctx, s, t)
			if err != nil {
				return err
			}
			key, again = t.Key, again || more
		}
	})
	return err
}

func expireSome(ctx context.Context, s *maintain.Store, t *catalog.Tenant) (more bool, err error) {
	q := s.Catalog.Read(ctx)
	keep, err := s.Commits.KeepsEvents(q, t.ID)
	if err != nil {
		return false, err
	}
	if oldest, err := q.EventHeads(t.Key, 0, 1); len(oldest) == 0 || err != nil || t.Feed.Keeps(oldest[0], keep, time.Now()) {
		return false, err
	}
	err = s.Commits.Do(ctx, t.ID, commit.Frees, func(b *commit.Batch) error {
		account, err := b.TenantAccount(t.ID)
		if err == nil {
			more, err = b.ExpireEvents(account, expiryPage)
		}
		return err
	})
	return more, err
}
