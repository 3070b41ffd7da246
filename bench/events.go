package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"time"

	"github.com/cubby/cubby/client"
)

// events measures what recording costs an upload, and how soon a webhook's receiver hears of one.
func (b *bench) events() error {
	settings := filepath.Join(b.dir, "events.yaml")
	if err := os.WriteFile(settings, []byte("webhooks:\n  allow_private: true\n"), 0o600); err != nil {
		return err
	}
	cubby, err := b.startCubby("--config", settings)
	if err != nil {
		return err
	}
	c, err := client.New(client.Options{URL: "http://" + cubby.address, Key: apiKey})
	if err != nil {
		return err
	}
	delivered := make(chan struct{}, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		select {
		case delivered <- struct{}{}:
		default:
		}
	}))
	defer receiver.Close()
	// Both tenants get settings, so that they differ in their events alone.
	for tenant, keep := range map[string]int64{"on": 3600, "off": 0} {
		if _, err := c.Admin().ChangeSettings(b.ctx, tenant, func(s *client.Settings) { s.KeepEventsSeconds = keep }); err != nil {
			return err
		}
	}
	upload := func(tenant string) step { return cubbyTarget(tenant, cubby.address, tenant).upload(smallSize) }
	err = b.compare("4 KiB uploads with events", perSecond(),
		b.contestant("with events", b.busy().of(cubby.address, upload("on"))), b.contestant("without", b.busy().of(cubby.address, upload("off"))))
	if err != nil {
		return err
	}
	_, err = c.Admin().CreateWebhook(b.ctx, "hooked", client.WebhookOptions{URL: receiver.URL})
	untilDelivered := func(c *conn, n int) error {
		if err := upload("hooked")(c, n); err != nil {
			return err
		}
		select {
		case <-delivered:
			return nil
		case <-time.After(time.Minute):
			return errors.New("no event was delivered")
		}
	}
	if err != nil {
		return err
	}
	return b.compare("From an upload's start to its webhook", latency(),
		b.contestant("delivered", b.single().of(cubby.address, untilDelivered)), b.contestant("the upload alone", b.single().of(cubby.address, upload("off"))))
}
