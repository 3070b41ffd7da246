package feed

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// listEvery is how soon another process's change to a webhook is noticed, and how soon
// a process takes over from one that has stopped.
const listEvery = 500 * time.Millisecond

// Delivery is described where package bucket exports it.
type Delivery struct {
	URL, Secret string
	ID          string
	Body        []byte
	AfterGap    bool
}

// Dispatcher runs a courier for each webhook. One process of a store does so for all of
// them, since in a cluster each lock takes a connection.
type Dispatcher struct {
	Store *maintain.Store
	Hub   *Hub
	Send  func(context.Context, Delivery) error
	// Wake says that a webhook has changed.
	Wake <-chan struct{}
	// Failing counts the running couriers whose last delivery failed.
	Failing *atomic.Int64
}

// Run delivers whenever there are webhooks and no other process does, until ctx ends.
func (d *Dispatcher) Run(ctx context.Context) {
	for failing := false; ; {
		rows, err := d.Store.Catalog.Read(ctx).ActiveWebhooks()
		if len(rows) > 0 {
			_, err = d.Store.Locker.Exclusive(ctx, "webhooks", d.lead)
		}
		if err != nil && !failing && ctx.Err() == nil {
			d.Store.Log.Error().Err(err).Msg("could not deliver webhooks; will keep trying")
		}
		if failing = err != nil; !d.rest(ctx) {
			return
		}
	}
}

func (d *Dispatcher) rest(ctx context.Context) bool {
	select {
	case <-time.After(listEvery):
	case <-d.Wake:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

type webhookKey struct {
	tenant int64
	id     string
}

// running is a courier, as its dispatcher sees it.
type running struct {
	replays int64
	stop    context.CancelFunc
	done    chan struct{}
}

// lead keeps the couriers in step with the webhooks, for as long as there are any.
func (d *Dispatcher) lead(ctx context.Context) error {
	var all sync.WaitGroup
	defer all.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	couriers := map[webhookKey]running{}
	for {
		rows, err := d.Store.Catalog.Read(ctx).ActiveWebhooks()
		if len(rows) == 0 || err != nil {
			return err
		}
		wanted := make(map[webhookKey]running, len(rows))
		for _, row := range rows {
			key := webhookKey{row.TenantKey, row.ID}
			if old, ok := couriers[key]; ok && old.replays == row.Replays {
				wanted[key] = old
				delete(couriers, key)
			} else {
				wanted[key] = d.start(ctx, &all, row, old.done)
			}
		}
		for _, unwanted := range couriers {
			unwanted.stop()
		}
		if couriers = wanted; !d.rest(ctx) {
			return nil
		}
	}
}

// start runs a courier once its predecessor, if it has one, has ended.
func (d *Dispatcher) start(ctx context.Context, all *sync.WaitGroup, row *catalog.Webhook, predecessor <-chan struct{}) running {
	ctx, stop := context.WithCancel(ctx)
	r := running{row.Replays, stop, make(chan struct{})}
	all.Go(func() {
		defer close(r.done)
		if predecessor != nil {
			<-predecessor
		}
		log := d.Store.Log.With().Str("tenant", row.Tenant.String()).Str("webhook", row.ID).Logger()
		(&courier{Dispatcher: d, log: log, row: *row, saved: row.Progress}).run(ctx)
	})
	return r
}
