package feed

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

const (
	firstRetry, lastRetry = time.Second, time.Hour
	// saveEvery spares each delivery a commit of its own. What was delivered since the
	// last save is delivered again after a crash. A page of events is held no longer
	// either, so that an erasure or the webhook's deletion takes effect.
	saveEvery = 250 * time.Millisecond
	// lastSaveWait bounds what a stop spends on saving.
	lastSaveWait = 2 * time.Second
)

// Backoff returns the wait after so many failures in a row.
func Backoff(failures int) time.Duration { return min(firstRetry<<min(failures-1, 20), lastRetry) }

// courier takes one webhook through its tenant's feed, one event at a time.
type courier struct {
	*Dispatcher
	log zerolog.Logger
	row catalog.Webhook

	saved   catalog.Progress
	savedAt time.Time
}

// errSuperseded means that the webhook has been deleted or replayed, which the dispatcher
// is about to see.
var errSuperseded = errors.New("the webhook has changed")

func (c *courier) run(ctx context.Context) {
	next, stop := c.Hub.Watch(c.row.Tenant)
	defer stop()
	var failing int64
	defer func() { c.Failing.Add(-failing) }()
	for ctx.Err() == nil {
		changed := next()
		more, err := c.deliverSome(ctx)
		was := failing
		if failing = 0; errors.As(err, new(refusal)) {
			failing = 1
		}
		c.Failing.Add(failing - was)
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, errSuperseded):
			background.Sleep(ctx, listEvery)
		case err != nil:
			c.retryLater(ctx, err)
		case more:
			c.saveIfDue(ctx)
		default:
			c.idle(ctx, changed)
		}
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastSaveWait)
	defer cancel()
	c.save(last)
}

// refusal is a receiver's failure, as against the store's own.
type refusal struct{ error }

func (c *courier) retryLater(ctx context.Context, cause error) {
	p, wait := &c.row.Progress, firstRetry
	if _, refused := errors.AsType[refusal](cause); refused {
		p.Failures++
		wait = Backoff(p.Failures)
		c.log.Warn().Err(cause).Int("failures", p.Failures).Stringer("retryIn", wait).Msg("could not deliver an event")
	}
	p.Error, p.ErrorAt = cause.Error(), record.Time(time.Now())
	p.RetryAt = p.ErrorAt.Add(wait)
	c.save(ctx)
	background.Sleep(ctx, wait)
}

// idle waits for the feed to change, and saves meanwhile.
func (c *courier) idle(ctx context.Context, changed <-chan struct{}) {
	for {
		var due <-chan time.Time
		if c.saveIfDue(ctx); c.saved != c.row.Progress {
			due = time.After(saveEvery - time.Since(c.savedAt))
		}
		select {
		case <-due:
		case <-changed:
			return
		case <-ctx.Done():
			return
		}
	}
}

// deliverSome delivers up to a page, and reports whether more may be waiting.
func (c *courier) deliverSome(ctx context.Context) (more bool, err error) {
	q, p := c.Store.Catalog.Read(ctx), &c.row.Progress
	t, err := q.Tenant(c.row.Tenant)
	if err != nil || Latest(t).Number <= p.After {
		return false, err
	}
	if missed := p.CatchUp(t.Feed, record.Time(time.Now())); missed > 0 {
		c.log.Error().Int64("events", missed).Msg("events expired before a webhook could deliver them")
	}
	page, err := Read(ctx, c.Store, tenant.Scope{Tenant: t.ID}, record.EventID{Epoch: t.Feed.Epoch, Number: p.After})
	if err != nil {
		return false, err
	}
	// Only now, so that no event from after the webhook's deletion is sent.
	hook, secret, err := c.target(ctx, q)
	if err != nil {
		return false, err
	}
	began := time.Now()
	for _, event := range page.Events {
		if hook.Wants(record.EventType(event.JSON)) {
			if err := c.Send(ctx, Delivery{hook.URL, secret, event.ID.String(), event.JSON, p.GapUntold}); err != nil {
				return false, refusal{err}
			}
			p.DeliveredAt, p.Failures, p.GapUntold = record.Time(time.Now()), 0, false
		}
		if p.After, p.RetryAt = event.ID.Number, (time.Time{}); time.Since(began) > saveEvery {
			return true, nil
		}
	}
	p.After, p.RetryAt = page.Next.Number, time.Time{}
	return page.Next != page.Latest, nil
}

// current returns errSuperseded unless the webhook is as the courier found it.
func (c *courier) current(q catalog.Queries) error {
	row, err := q.Webhook(c.row.TenantKey, c.row.ID)
	if err == nil && (row == nil || row.Paused || row.Replays != c.row.Replays) {
		return errSuperseded
	}
	return err
}

func (c *courier) target(ctx context.Context, q catalog.Queries) (hook record.Webhook, secret string, err error) {
	if err := c.current(q); err != nil {
		return hook, "", err
	}
	r, err := walk.Record(ctx, c.Store.Tree, q, record.TenantName(c.row.Tenant), record.ParseTenant)
	if err != nil {
		return hook, "", err
	}
	i := r.FindWebhook(c.row.ID)
	if i < 0 {
		return hook, "", errSuperseded
	}
	signing, err := walk.Record(ctx, c.Store.Tree, q, record.SigningName, record.ParseSigning)
	if err != nil {
		return hook, "", err
	}
	if len(signing.S3Seed) < record.SigningKeySize { // without it, anyone could derive the secret
		return hook, "", refusal{errors.New("the store has lost the seed of its secrets: restore " + record.SigningName + ", or make the webhook again")}
	}
	return r.Webhooks[i], r.Webhooks[i].Secret(c.row.Tenant, signing.S3Seed), nil
}

func (c *courier) saveIfDue(ctx context.Context) {
	if time.Since(c.savedAt) >= saveEvery {
		c.save(ctx)
	}
}

// save lets a failure pass: it is tried again, and at worst events are delivered twice.
func (c *courier) save(ctx context.Context) {
	if c.saved == c.row.Progress {
		return
	}
	err := c.Store.Commits.Do(ctx, c.row.Tenant, commit.Frees, func(b *commit.Batch) error {
		if err := c.current(b.Queries); errors.Is(err, errSuperseded) {
			return nil
		} else if err != nil {
			return err
		}
		return b.SaveWebhook(&c.row)
	})
	if c.savedAt = time.Now(); err == nil {
		c.saved = c.row.Progress
	}
}
