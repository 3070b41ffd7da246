package catalog

import (
	"encoding/json"
	"time"

	"github.com/cubby/cubby/tenant"
)

// Webhook is a webhook's row. What it is, and not how far it has come, is in its
// tenant's record.
type Webhook struct {
	TenantKey int64
	Tenant    tenant.ID
	ID        string
	// Replays counts the times that it was sent back. Progress from before one is void.
	Replays int64
	Paused  bool
	Progress
}

// Progress is how far a webhook has come.
type Progress struct {
	// After is the number of the last event that it is done with.
	After       int64     `json:"after"`
	DeliveredAt time.Time `json:"deliveredAt,omitzero"`
	// Failures counts the tries since the last success. The error outlasts a success.
	Failures int       `json:"failures,omitempty"`
	Error    string    `json:"error,omitempty"`
	ErrorAt  time.Time `json:"errorAt,omitzero"`
	RetryAt  time.Time `json:"retryAt,omitzero"`
	// Missed counts the events that expired before their turn. GapAt is when events
	// were last found to be lost, and GapUntold is set until the receiver has heard.
	Missed    int64     `json:"missed,omitempty"`
	GapAt     time.Time `json:"gapAt,omitzero"`
	GapUntold bool      `json:"gapUntold,omitempty"`
}

// CatchUp moves past the events that have expired, and returns how many they are.
func (p *Progress) CatchUp(feed Feed, now time.Time) int64 {
	missed := feed.Floor - p.After
	if missed <= 0 {
		return 0
	}
	p.After, p.Missed, p.GapAt, p.GapUntold = feed.Floor, p.Missed+missed, now, true
	return missed
}

const selectWebhooks = `SELECT t.key, t.name, w.id, w.replays, w.paused, w.progress FROM webhooks w JOIN tenants t ON t.key = w.tenant_key `

func scanWebhook(r row) (*Webhook, error) {
	var w Webhook
	var progress []byte
	if err := r.Scan(&w.TenantKey, id{&w.Tenant}, &w.ID, &w.Replays, &w.Paused, &progress); err != nil {
		return nil, err
	}
	return &w, json.Unmarshal(progress, &w.Progress)
}

// Webhook finds a tenant's webhook.
func (q Queries) Webhook(tenantKey int64, id string) (*Webhook, error) {
	return one(q, scanWebhook, selectWebhooks+`WHERE w.tenant_key = $1 AND w.id = $2`, tenantKey, id)
}

// Webhooks returns a tenant's.
func (q Queries) Webhooks(tenantKey int64) ([]*Webhook, error) {
	return all(q, scanWebhook, selectWebhooks+`WHERE w.tenant_key = $1`, tenantKey)
}

// ActiveWebhooks returns those of every tenant that are to be delivered.
func (q Queries) ActiveWebhooks() ([]*Webhook, error) {
	return all(q, scanWebhook, selectWebhooks+`WHERE NOT w.paused AND NOT t.erasing`)
}

// SaveWebhook inserts or replaces w.
func (tx *Tx) SaveWebhook(w *Webhook) error {
	progress, err := json.Marshal(w.Progress)
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO webhooks (tenant_key, id, replays, paused, progress) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (tenant_key, id) DO UPDATE SET replays = excluded.replays, paused = excluded.paused, progress = excluded.progress`,
		w.TenantKey, w.ID, w.Replays, w.Paused, progress)
}

// DeleteWebhook deletes w.
func (tx *Tx) DeleteWebhook(w *Webhook) error {
	return tx.exec(`DELETE FROM webhooks WHERE tenant_key = $1 AND id = $2`, w.TenantKey, w.ID)
}
