package api

import (
	"net/http"

	"github.com/cubby/cubby/tenant"
)

// quotaView is what a user or a tenant holds and may hold. A limit of 0 is none.
type quotaView struct {
	ID tenant.ID `json:"id"`
	usageView
	MaxBytes int64 `json:"maxBytes"`
	MaxFiles int64 `json:"maxFiles"`
}

func (s *server) usage(c *call) error {
	user, whole, err := s.store.Usage(c.ctx(), c.scope)
	if err != nil {
		return err
	}
	settings, err := s.store.Settings(c.ctx(), c.scope.Tenant)
	if err != nil {
		return err
	}
	maxFileSize := s.store.Limits().FileSize
	if settings.MaxFileSize > 0 {
		maxFileSize = min(maxFileSize, settings.MaxFileSize)
	}
	return c.reply(http.StatusOK, struct {
		Status       string    `json:"status"`
		User         quotaView `json:"user"`
		Tenant       quotaView `json:"tenant"`
		MaxFileSize  int64     `json:"maxFileSize"`
		AllowedTypes []string  `json:"allowedTypes"`
		KeepDeleted  int64     `json:"keepDeletedSeconds"`
		PublicLinks  bool      `json:"publicLinks"`
	}{
		Status:       "success",
		User:         quotaView{c.scope.User, usageView(user), settings.MaxUserBytes, settings.MaxUserFiles},
		Tenant:       quotaView{c.scope.Tenant, usageView(whole), settings.MaxBytes, settings.MaxFiles},
		MaxFileSize:  maxFileSize,
		AllowedTypes: append([]string{}, settings.AllowedTypes...),
		KeepDeleted:  settings.KeepDeletedSeconds,
		PublicLinks:  settings.PublicLinks,
	})
}
