package api

import (
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/outbound"
	"github.com/cubby/cubby/tenant"
)

func noWebhook(err error) error {
	return reword(err, bucket.ErrNotFound, codeNoWebhook, "The tenant has no webhook with this id. List its webhooks to see their ids.")
}

func (s *server) listWebhooks(c *call, id tenant.ID) error {
	hooks, err := s.store.Webhooks(c.ctx(), id)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, struct {
		Status   string           `json:"status"`
		Webhooks []bucket.Webhook `json:"webhooks"`
	}{"success", append([]bucket.Webhook{}, hooks...)})
}

func (s *server) getWebhook(c *call, id tenant.ID) error {
	hooks, err := s.store.Webhooks(c.ctx(), id)
	if err != nil {
		return err
	}
	for _, hook := range hooks {
		if hook.ID == c.params[1] {
			return c.reply(http.StatusOK, hook)
		}
	}
	return noWebhook(bucket.ErrNotFound)
}

func (s *server) createWebhook(c *call, id tenant.ID) error {
	var request struct {
		URL   string   `json:"url"`
		Types []string `json:"types"`
	}
	if err := c.readJSON(&request, 16<<10); err != nil {
		return err
	}
	if err := outbound.CheckURL(request.URL, s.opts.AllowPrivateWebhooks); err != nil {
		return codeInvalidRequest.with("%.300s", sentence(err.Error()))
	}
	hook, err := s.store.CreateWebhook(c.ctx(), id, request.URL, request.Types)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, hook)
}

func (s *server) deleteWebhook(c *call, id tenant.ID) error {
	c.WriteHeader(http.StatusNoContent)
	return noWebhook(s.store.DeleteWebhook(c.ctx(), id, c.params[1]))
}

func (s *server) replayWebhook(c *call, id tenant.ID) error {
	var request struct {
		After string `json:"after"`
	}
	if err := c.readJSON(&request, 4<<10); err != nil {
		return err
	}
	hook, err := s.store.ReplayWebhook(c.ctx(), id, c.params[1], request.After)
	if err != nil {
		return noWebhook(err)
	}
	return c.reply(http.StatusOK, hook)
}
