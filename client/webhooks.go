package client

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Webhook says where a tenant's events are sent, and how that is going.
type Webhook struct {
	ID        string    `json:"id"`
	URL       string    `json:"url"`
	Types     []string  `json:"types"` // empty means all
	CreatedAt time.Time `json:"createdAt"`
	// Secret is for [VerifyDelivery]. Only [Admin.CreateWebhook] returns it.
	Secret string `json:"secret,omitempty"`
	// Paused is set for one that came with a backup, until it is replayed.
	Paused bool `json:"paused"`

	// Cursor is the last event that it is done with. Lag counts the later ones.
	Cursor          string    `json:"cursor,omitempty"`
	Lag             int64     `json:"lag"`
	LagSeconds      int64     `json:"lagSeconds"`
	LastDeliveredAt time.Time `json:"lastDeliveredAt,omitzero"`
	// Failures counts the tries since the last success. LastError outlasts a success.
	Failures      int       `json:"failures"`
	LastError     string    `json:"lastError,omitempty"`
	LastErrorAt   time.Time `json:"lastErrorAt,omitzero"`
	NextAttemptAt time.Time `json:"nextAttemptAt,omitzero"`
	// Missed counts the events that expired before their turn. LastGapAt is when
	// events last did, or may have been lost with a catalog.
	Missed    int64     `json:"missed"`
	LastGapAt time.Time `json:"lastGapAt,omitzero"`
}

// WebhookOptions describe a new webhook.
type WebhookOptions struct {
	URL string `json:"url"`
	// Types are types of events, or families such as "file.*". Empty means all.
	Types []string `json:"types,omitempty"`
}

// Webhooks lists a tenant's webhooks, without their secrets.
func (a Admin) Webhooks(ctx context.Context, tenant string) ([]Webhook, error) {
	var answer struct{ Webhooks []Webhook }
	err := a.call(ctx, request{method: http.MethodGet}, nil, &answer, tenant, "webhooks")
	return answer.Webhooks, err
}

// Webhook describes one webhook, without its secret.
func (a Admin) Webhook(ctx context.Context, tenant, id string) (hook Webhook, err error) {
	err = a.call(ctx, request{method: http.MethodGet}, nil, &hook, tenant, "webhooks", id)
	return hook, err
}

// CreateWebhook has a tenant's events sent from now on. Its secret is never shown again.
func (a Admin) CreateWebhook(ctx context.Context, tenant string, opts WebhookOptions) (hook Webhook, err error) {
	err = a.call(ctx, request{method: http.MethodPost, repeat: ifUnheard}, opts, &hook, tenant, "webhooks")
	return hook, err
}

// DeleteWebhook ends a webhook's deliveries.
func (a Admin) DeleteWebhook(ctx context.Context, tenant, id string) error {
	return a.call(ctx, request{method: http.MethodDelete}, nil, nil, tenant, "webhooks", id)
}

// ReplayWebhook has a webhook go on at once after an event's ID or [LatestEvent], or
// from the oldest event that is kept if after is empty. That also ends a pause.
func (a Admin) ReplayWebhook(ctx context.Context, tenant, id, after string) (hook Webhook, err error) {
	err = a.call(ctx, request{method: http.MethodPost, repeat: ifUnheard}, map[string]string{"after": after}, &hook, tenant, "webhooks", id, "replay")
	return hook, err
}

const (
	// deliveryAge is how far a delivery's time may be from this machine's.
	deliveryAge = 5 * time.Minute
	// maxDelivery has room for the largest name and metadata, however they are escaped.
	maxDelivery = 16 << 20
)

// VerifyDelivery reads a request to a webhook's receiver, and returns its event if it was
// signed with secret within five minutes of now. Otherwise the error is [ErrUnauthorized].
// An event can be delivered more than once, under the same ID.
func VerifyDelivery(secret string, r *http.Request) (Event, error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(secret), "whsec_"))
	if err != nil || len(key) == 0 {
		return Event{}, invalid("that is no webhook's secret: give the whsec_… that making the webhook returned")
	}
	id, stamp := r.Header.Get("Webhook-Id"), r.Header.Get("Webhook-Timestamp")
	if seconds, err := strconv.ParseInt(stamp, 10, 64); err != nil || time.Since(time.Unix(seconds, 0)).Abs() > deliveryAge {
		return Event{}, &kindError{ErrUnauthorized, errors.New("the delivery has no time, or one that is more than five minutes from now")}
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxDelivery))
	if err != nil {
		return Event{}, fmt.Errorf("read the delivery: %w", err)
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + stamp + "."))
	mac.Write(body)
	want := []byte("v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	if !slices.ContainsFunc(strings.Fields(r.Header.Get("Webhook-Signature")), func(got string) bool { return hmac.Equal([]byte(got), want) }) {
		return Event{}, &kindError{ErrUnauthorized, errors.New("the delivery was not signed with this secret")}
	}
	event := Event{JSON: body}
	if err := json.Unmarshal(body, &event); err != nil {
		return Event{}, invalid("the delivery is no event: %w", err)
	}
	return event, nil
}
