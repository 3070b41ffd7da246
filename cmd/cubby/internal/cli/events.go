package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"iter"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cubby/cubby/client"
)

// Events prints the user's events, one on each line.
func (s *Session) Events(ctx context.Context, opts client.EventsOptions) error {
	if latest, err := s.client.LatestCursor(ctx); err != nil {
		return err
	} else if latest == "" {
		s.note("The tenant has recorded no events. Give it a webhook, or run cubby tenant set with --keep-events.")
	}
	return s.printEvents(s.client.Events(ctx, opts))
}

// TenantEvents prints the events of all of a tenant's users.
func (s *Session) TenantEvents(ctx context.Context, tenant string, opts client.EventsOptions) error {
	return s.printEvents(s.client.Admin().Events(ctx, tenant, opts))
}

func (s *Session) printEvents(events iter.Seq2[client.Event, error]) error {
	for e, err := range events {
		if err == nil {
			err = s.result(json.RawMessage(e.JSON), []string{e.ID, moment(e.Timestamp), e.Type, e.Data.User, subject(e.Data)})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// subject names what an event is about.
func subject(data client.EventData) string {
	var about struct {
		ID, Title, Error string
		JobID            string `json:"job_id"`
	}
	for _, object := range []json.RawMessage{data.Document, data.Job} {
		_ = json.Unmarshal(object, &about) // most events have neither
	}
	return strings.TrimSpace(cmp.Or(data.File.ID, about.ID, about.JobID) + "  " + cmp.Or(data.File.Path, data.File.Name, about.Title, about.Error))
}

// Webhooks lists a tenant's webhooks.
func (s *Session) Webhooks(ctx context.Context, tenant string) error {
	hooks, err := s.client.Admin().Webhooks(ctx, tenant)
	if err != nil {
		return err
	}
	return results(s, hooks, []string{"ID", "URL", "TYPES", "BEHIND", "STATE"}, func(w client.Webhook) []string {
		return []string{w.ID, w.URL, typeList(w.Types), humanize.Comma(w.Lag), webhookState(w)}
	})
}

func webhookState(w client.Webhook) string {
	state := "ok"
	if w.Paused {
		state = "paused"
	} else if !w.NextAttemptAt.IsZero() {
		state = w.LastError + "; next try at " + moment(w.NextAttemptAt)
	}
	if w.Missed > 0 {
		state += "; missed " + count(w.Missed, "event")
	}
	if !w.LastGapAt.IsZero() {
		state += "; a gap at " + moment(w.LastGapAt)
	}
	return state
}

// CreateWebhook prints a new webhook's secret alone, for a script to take.
func (s *Session) CreateWebhook(ctx context.Context, tenant string, opts client.WebhookOptions) error {
	hook, err := s.client.Admin().CreateWebhook(ctx, tenant, opts)
	if err != nil {
		return err
	}
	if !s.json {
		defer s.note("Keep this secret: it is not shown again. The webhook's id is %s.", hook.ID)
	}
	return s.result(hook, []string{hook.Secret})
}

// DeleteWebhook deletes a webhook.
func (s *Session) DeleteWebhook(ctx context.Context, tenant, id string) error {
	return s.client.Admin().DeleteWebhook(ctx, tenant, id)
}

// ReplayWebhook has a webhook go on after a cursor.
func (s *Session) ReplayWebhook(ctx context.Context, tenant, id, after string) error {
	hook, err := s.client.Admin().ReplayWebhook(ctx, tenant, id, after)
	if err != nil {
		return err
	}
	return s.result(hook, []string{"It has " + count(hook.Lag, "event") + " to go through."})
}

func eventPeriod(seconds int64) string {
	if seconds == 0 {
		return "7 days, while there is a webhook"
	}
	return period(seconds)
}
