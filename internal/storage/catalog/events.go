package catalog

import (
	"errors"
	"strconv"
	"time"

	"github.com/cubby/cubby/tenant"
)

// Feed is the part of a tenant's row that numbers its events.
type Feed struct {
	// Epoch is random, and new each time that recording begins. It is 0 while
	// nothing is recorded.
	Epoch int64
	// Last is the number of the latest event. Those up to Floor have expired.
	Last, Floor int64
}

const feedColumns = `event_epoch, event_last, event_floor`

// Events is a row that holds consecutive events of one user.
type Events struct {
	User tenant.ID
	// Last is the number of the last of the Lines.
	Last    int64
	Created time.Time
	Lines   []byte
}

// AddEvents inserts a row of events.
func (tx *Tx) AddEvents(tenantKey int64, e Events) error {
	tx.hasEvents = true
	return tx.exec(`INSERT INTO events (tenant_key, seq, user_name, created, lines) VALUES ($1, $2, $3, $4, $5)`,
		tenantKey, e.Last, e.User.String(), e.Created.UnixMilli(), e.Lines)
}

// HasEvents reports whether the transaction has added events.
func (tx *Tx) HasEvents() bool { return tx.hasEvents }

var errEnough = errors.New("enough")

// EventsBetween returns the first rows that end after one number and not after another,
// of one user unless that is zero. It stops at the row that takes them past maxBytes.
func (q Queries) EventsBetween(tenantKey int64, user tenant.ID, after, until int64, maxBytes int) (rows []Events, err error) {
	statement, args := `SELECT user_name, seq, created, lines FROM events WHERE tenant_key = $1 AND seq > $2 AND seq <= $3`, []any{tenantKey, after, until}
	if !user.IsZero() {
		statement, args = statement+` AND user_name = $4`, append(args, user.String())
	}
	err = q.each(func(r row) error {
		var e Events
		if err := r.Scan(id{&e.User}, &e.Last, instant{&e.Created}, &e.Lines); err != nil {
			return err
		}
		rows = append(rows, e)
		if maxBytes -= len(e.Lines); maxBytes <= 0 {
			return errEnough
		}
		return nil
	}, statement+` ORDER BY seq LIMIT 64`, args...)
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

// EventHeads returns a tenant's first rows that end after a number, without their lines.
func (q Queries) EventHeads(tenantKey, after int64, limit int) ([]Events, error) {
	return all(q, func(r row) (e Events, err error) {
		err = r.Scan(id{&e.User}, &e.Last, instant{&e.Created})
		return e, err
	}, `SELECT user_name, seq, created FROM events WHERE tenant_key = $1 AND seq > $2 ORDER BY seq LIMIT $3`, tenantKey, after, limit)
}

// NextTenantWithEvents finds the first such tenant after a key.
func (q Queries) NextTenantWithEvents(afterKey int64) (*Tenant, error) {
	return one(q, scanTenant, selectTenants+`WHERE key = (SELECT MIN(tenant_key) FROM events WHERE tenant_key > $1)`, afterKey)
}

// feedsAtOnce is the one length, besides 1, of the list in a query for feeds. Each
// length would be another statement to keep prepared.
const feedsAtOnce = 64

// Feeds returns those of the tenants that have a row.
func (q Queries) Feeds(tenants []tenant.ID) (map[tenant.ID]Feed, error) {
	feeds, width := map[tenant.ID]Feed{}, feedsAtOnce
	if len(tenants) == 1 {
		width = 1
	}
	for from := 0; from < len(tenants); from += width {
		list, args := "", make([]any, width)
		for i := range args {
			list, args[i] = list+", $"+strconv.Itoa(i+1), tenants[min(from+i, len(tenants)-1)].String()
		}
		rows, err := all(q, scanTenant, selectTenants+`WHERE name IN (`+list[2:]+`)`, args...)
		if err != nil {
			return nil, err
		}
		for _, t := range rows {
			feeds[t.ID] = t.Feed
		}
	}
	return feeds, nil
}

// EventFloor returns the number up to which a user's events may have expired.
func (q Queries) EventFloor(t *Tenant, user tenant.ID) (int64, error) {
	return one(q, value[int64], `SELECT COALESCE((SELECT event_floor FROM scopes WHERE tenant_key = $1 AND name = $2), $3)`,
		t.Key, user.String(), t.Feed.Floor)
}

// ExpireEvents deletes a tenant's first rows, which heads lists, and notes for each
// of their users how far that went.
func (tx *Tx) ExpireEvents(tenantKey int64, heads []Events) error {
	floors := map[tenant.ID]int64{}
	for _, e := range heads {
		floors[e.User] = e.Last
	}
	for user, floor := range floors {
		if err := tx.exec(`UPDATE scopes SET event_floor = $3 WHERE tenant_key = $1 AND name = $2 AND event_floor < $3`, tenantKey, user.String(), floor); err != nil {
			return err
		}
	}
	return tx.exec(`DELETE FROM events WHERE tenant_key = $1 AND seq <= $2`, tenantKey, heads[len(heads)-1].Last)
}

// EraseEvents deletes up to limit rows of a user, or of any user if that is zero. It
// reports whether there were any.
func (tx *Tx) EraseEvents(tenantKey int64, user tenant.ID, limit int) (bool, error) {
	whose, args := `tenant_key = $1`, []any{tenantKey, int64(limit)}
	if !user.IsZero() {
		whose, args = whose+` AND user_name = $3`, append(args, user.String())
	}
	numbers, err := all(tx.Queries, value[int64], `SELECT seq FROM events WHERE `+whose+` ORDER BY seq LIMIT $2`, args...)
	if len(numbers) == 0 || err != nil {
		return false, err
	}
	args[1] = numbers[len(numbers)-1]
	return true, tx.exec(`DELETE FROM events WHERE `+whose+` AND seq <= $2`, args...)
}

// Keeps reports whether a row is still wanted by a tenant that keeps its events so long.
func (f Feed) Keeps(e Events, keep time.Duration, now time.Time) bool {
	return keep > 0 && e.Last > f.Floor && now.Sub(e.Created) < keep
}
