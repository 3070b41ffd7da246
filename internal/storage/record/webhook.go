package record

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"
	"time"

	"github.com/cubby/cubby/tenant"
)

// Webhook is where a tenant's events are sent.
type Webhook struct {
	ID  string `json:"id"`
	URL string `json:"url"`
	// Types are those that it wants, each a type or a family such as "file.*". Empty means all.
	Types     []string  `json:"types,omitempty"`
	CreatedAt time.Time `json:"createdAt"`
	// Paused is set in a backup, whose receiver belongs to the store that it was made from.
	Paused bool `json:"paused,omitempty"`
}

// Wants reports whether events of a type are sent.
func (w Webhook) Wants(eventType string) bool {
	family, _, _ := strings.Cut(eventType, ".")
	return len(w.Types) == 0 || slices.Contains(w.Types, eventType) || slices.Contains(w.Types, family+".*")
}

// Secret returns what signs the deliveries. It is derived, so that a tenant's folder
// holds no secret.
func (w Webhook) Secret(t tenant.ID, seed []byte) string {
	mac := hmac.New(sha256.New, seed)
	mac.Write([]byte("webhook\x00" + t.String() + "\x00" + w.ID))
	return "whsec_" + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// FindWebhook returns the index of a webhook, or -1.
func (t *Tenant) FindWebhook(id string) int {
	return slices.IndexFunc(t.Webhooks, func(w Webhook) bool { return w.ID == id })
}

// keepForWebhooks is how long events are kept if only a webhook asks for them.
const keepForWebhooks = 7 * 24 * time.Hour

// KeepsEvents returns for how long, given the time of a tenant without settings. It
// is 0 if the tenant records none.
func (t *Tenant) KeepsEvents(byDefault time.Duration) time.Duration {
	keep := byDefault
	if t.Settings != nil {
		keep = time.Duration(t.Settings.KeepEventsSeconds) * time.Second
	}
	if keep == 0 && len(t.Webhooks) > 0 {
		return keepForWebhooks
	}
	return keep
}

// Format returns the earliest format that can hold the record.
func (t *Tenant) Format() int {
	if len(t.S3Keys) > 0 || t.KeepsEvents(0) > 0 || t.Settings != nil && (t.Settings.KeepDeletedSeconds > 0 || t.Settings.PublicLinks) {
		return 2
	}
	return 1
}
