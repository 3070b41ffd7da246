package bucket

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain/feed"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	maxWebhooks   = 20
	maxWebhookURL = 2048
)

// Webhook says where a tenant's events are sent, and how that is going. Its JSON is
// the HTTP API's.
type Webhook struct {
	ID  string `json:"id"`
	URL string `json:"url"`
	// Types are types of events, or families such as "file.*". Empty means all.
	Types     []string  `json:"types"`
	CreatedAt time.Time `json:"createdAt"`
	// Secret signs the deliveries. Only [Store.CreateWebhook] returns it.
	Secret string `json:"secret,omitempty"`
	// Paused is set for one that came with a backup, until it is replayed.
	Paused bool `json:"paused"`

	// Cursor is the last event that it is done with. Lag counts the tenant's later
	// events, of any type, and LagSeconds is the age of the first.
	Cursor          string    `json:"cursor,omitempty"`
	Lag             int64     `json:"lag"`
	LagSeconds      int64     `json:"lagSeconds"`
	LastDeliveredAt time.Time `json:"lastDeliveredAt,omitzero"`
	// Failures counts the tries since the last success. LastError outlasts a success.
	Failures      int       `json:"failures"`
	LastError     string    `json:"lastError,omitempty"`
	LastErrorAt   time.Time `json:"lastErrorAt,omitzero"`
	NextAttemptAt time.Time `json:"nextAttemptAt,omitzero"`
	// Missed counts the events, of any type, that expired before their turn. LastGapAt
	// is when that was last found, or when the webhook came into a new catalog.
	Missed    int64     `json:"missed"`
	LastGapAt time.Time `json:"lastGapAt,omitzero"`
}

// Delivery is one try to bring one event to a webhook.
type Delivery struct {
	URL, Secret string
	// ID is the event's, and Body its JSON.
	ID   string
	Body []byte
	// AfterGap is set if events before this one may never be delivered.
	AfterGap bool
}

func (s *Store) startDelivering() {
	d := &feed.Dispatcher{Store: s.parts, Hub: &s.feeds, Wake: s.webhookChanged, Failing: &s.webhooksFailing, Send: func(ctx context.Context, d feed.Delivery) error {
		return s.opts.SendWebhook(ctx, Delivery(d))
	}}
	s.jobs.Go(func() { d.Run(s.jobs.Life()) })
}

func errNoWebhook() error { return fail.Refuse(ErrNotFound, "The tenant has no webhook with this id.") }

func checkWebhook(hook record.Webhook) error {
	for _, wanted := range hook.Types {
		if one := (record.Webhook{Types: []string{wanted}}); !slices.ContainsFunc(record.EventTypes(), one.Wants) {
			return fail.Refuse(ErrInvalid, "%.60q is no type of event. Choose from %s, or give a family such as file.*.", wanted, strings.Join(record.EventTypes(), ", "))
		}
	}
	return Limits{NameSize: maxWebhookURL}.checkLabel("webhook's URL", hook.URL)
}

// CreateWebhook has a tenant's events sent to url from now on, by [Options.SendWebhook].
// The secret is not stored: it is derived as that of an S3 key is.
func (s *Store) CreateWebhook(ctx context.Context, t tenant.ID, url string, types []string) (Webhook, error) {
	hook := record.Webhook{
		ID: strings.ToLower(rand.Text()[:16]), URL: url, Types: slices.Compact(slices.Sorted(slices.Values(types))), CreatedAt: record.Time(time.Now()),
	}
	if err := cmp.Or(checkTenant(t), checkWebhook(hook)); err != nil {
		return Webhook{}, err
	}
	seed, err := s.secretSeed(ctx)
	if err != nil {
		return Webhook{}, err
	}
	view, err := s.changeWebhook(ctx, t, hook.ID, func(b *commit.Batch, a *commit.TenantAccount, r *record.Tenant) error {
		if len(r.Webhooks) >= maxWebhooks {
			return fail.Refuse(ErrQuota, "The tenant has %d webhooks, which is the limit. Delete one first.", maxWebhooks)
		}
		r.Webhooks = append(r.Webhooks, hook)
		return b.StartWebhook(a, hook.ID)
	})
	if err == nil {
		view.Secret = hook.Secret(t, seed)
	}
	return view, err
}

// DeleteWebhook removes a webhook. No event that is recorded after that is sent to it.
func (s *Store) DeleteWebhook(ctx context.Context, t tenant.ID, id string) error {
	_, err := s.changeWebhook(ctx, t, id, func(_ *commit.Batch, _ *commit.TenantAccount, r *record.Tenant) error {
		i := r.FindWebhook(id)
		if i < 0 {
			return errNoWebhook()
		}
		r.Webhooks = slices.Delete(r.Webhooks, i, i+1)
		return nil
	})
	return err
}

// ReplayWebhook has a webhook go on at once after a cursor, as [Store.Events] takes it.
// That also ends a pause, and the wait for a retry.
func (s *Store) ReplayWebhook(ctx context.Context, t tenant.ID, id, cursor string) (Webhook, error) {
	return s.changeWebhook(ctx, t, id, func(b *commit.Batch, a *commit.TenantAccount, r *record.Tenant) error {
		row, err := b.Webhook(a.Key, id)
		i := r.FindWebhook(id)
		if row == nil || i < 0 {
			return cmp.Or(err, errNoWebhook())
		}
		after, err := parseCursor(cursor, feed.Latest(&a.Tenant))
		if cursor == "" {
			after.Number = a.Feed.Floor
		} else if err == nil {
			err = feed.Check(b.Queries, &a.Tenant, tenant.ID{}, after)
		}
		if err != nil {
			return err
		}
		row.CatchUp(a.Feed, b.Now)
		row.Replays, row.After, row.Failures, row.RetryAt = row.Replays+1, after.Number, 0, time.Time{}
		r.Webhooks[i].Paused = false
		return b.SaveWebhook(row)
	})
}

// changeWebhook returns the webhook as the change leaves it, if it does.
func (s *Store) changeWebhook(ctx context.Context, t tenant.ID, id string, change tenantWrite) (view Webhook, err error) {
	err = s.withTenant(ctx, t, func(b *commit.Batch, a *commit.TenantAccount, r *record.Tenant) error {
		if err := change(b, a, r); err != nil {
			return err
		}
		err := b.SetRecord(t, record.TenantName(t), r.Encode())
		if i := r.FindWebhook(id); i >= 0 && err == nil {
			view, err = describeWebhook(b.Queries, &a.Tenant, r.Webhooks[i])
		}
		return err
	})
	if err != nil {
		return Webhook{}, err
	}
	select {
	case s.webhookChanged <- struct{}{}:
	default:
	}
	return view, nil
}

// Webhooks returns a tenant's webhooks, oldest first. A read-only directory does not
// know how far they have come.
func (s *Store) Webhooks(ctx context.Context, t tenant.ID) ([]Webhook, error) {
	r, err := s.tenantRecord(ctx, t)
	if r == nil || len(r.Webhooks) == 0 || err != nil {
		return nil, err
	}
	var q catalog.Queries
	var row *catalog.Tenant
	if s.db != nil {
		q = s.db.Read(ctx)
		row, err = q.Tenant(t)
	}
	views := make([]Webhook, len(r.Webhooks))
	for i := 0; i < len(views) && err == nil; i++ {
		views[i], err = describeWebhook(q, row, r.Webhooks[i])
	}
	if err != nil {
		return nil, fail.Explain(err)
	}
	return views, nil
}

// describeWebhook leaves the progress out if t is nil.
func describeWebhook(q catalog.Queries, t *catalog.Tenant, hook record.Webhook) (Webhook, error) {
	view := Webhook{ID: hook.ID, URL: hook.URL, Types: append([]string{}, hook.Types...), CreatedAt: hook.CreatedAt, Paused: hook.Paused}
	if t == nil {
		return view, nil
	}
	row, err := q.Webhook(t.Key, hook.ID)
	if row == nil || err != nil {
		return view, err
	}
	now := record.Time(time.Now())
	row.CatchUp(t.Feed, now) // its courier may not look for an hour
	view.Cursor, view.Lag = record.EventID{Epoch: t.Feed.Epoch, Number: row.After}.String(), max(t.Feed.Last-row.After, 0)
	view.LastDeliveredAt, view.Missed, view.LastGapAt = row.DeliveredAt, row.Missed, row.GapAt
	view.Failures, view.LastError, view.LastErrorAt, view.NextAttemptAt = row.Failures, row.Error, row.ErrorAt, row.RetryAt
	first, err := q.EventHeads(t.Key, row.After, 1)
	if len(first) > 0 {
		view.LagSeconds = max(int64(now.Sub(first[0].Created)/time.Second), 0)
	}
	return view, err
}
