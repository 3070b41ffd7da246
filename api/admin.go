package api

import (
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

type usageView struct {
	Bytes     int64 `json:"bytes"`
	Files     int64 `json:"files"`
	KeptBytes int64 `json:"keptBytes,omitempty"`
	KeptFiles int64 `json:"keptFiles,omitempty"`
}

type tenantView struct {
	ID tenant.ID `json:"id"`
	tenant.Settings
	Custom bool      `json:"custom"`
	Usage  usageView `json:"usage"`
}

func viewTenant(t bucket.TenantInfo) tenantView {
	t.Settings.AllowedTypes = append([]string{}, t.Settings.AllowedTypes...) // never null
	return tenantView{t.ID, t.Settings, t.Custom, usageView(t.Usage)}
}

type userView struct {
	ID     tenant.ID `json:"id"`
	Bucket string    `json:"bucket"`
	Usage  usageView `json:"usage"`
}

type keyView struct {
	ID        string    `json:"id"`
	Secret    string    `json:"key,omitempty"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"createdAt"`
}

// forTenant parses the tenant in the path for a handler.
func forTenant(handle func(*call, tenant.ID) error) func(*call) error {
	return func(c *call) error {
		id, err := parseIdentity("The tenant in the path", c.params[0])
		if err != nil {
			return err
		}
		return handle(c, id)
	}
}

func (s *server) listTenants(c *call) error {
	return replyList(c, `{"status":"success","tenants":`, "}", s.store.Tenants(c.ctx()), viewTenant)
}

func (s *server) getTenant(c *call, id tenant.ID) error {
	info, err := s.store.Tenant(c.ctx(), id)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, viewTenant(info))
}

// putTenant replaces the settings. One that is left out takes the configured
// default, so forgetting a quota does not lift it.
func (s *server) putTenant(c *call, id tenant.ID) error {
	type body struct {
		tenant.Settings
		// What GET answers can be sent back.
		ID     json.RawMessage `json:"id"`
		Custom json.RawMessage `json:"custom"`
		Usage  json.RawMessage `json:"usage"`
	}
	request := body{Settings: s.store.DefaultSettings()}
	request.AllowedTypes = slices.Clone(request.AllowedTypes) // the decoder writes into it
	raw, err := c.jsonText(maxJSON)
	if err != nil {
		return err
	}
	// A script whose settings came out empty must not reset the tenant's.
	if len(raw) == 0 || string(raw) == "null" {
		return codeInvalidRequest.with(`Send the settings as JSON, such as {"maxBytes":1073741824}.`)
	}
	if err := decodeJSON(raw, &request); err != nil {
		return err
	}
	if err := request.Validate(); err != nil {
		return codeInvalidRequest.with("%.300s.", err)
	}
	if err := s.store.SetSettings(c.ctx(), id, request.Settings); err != nil {
		return err
	}
	return s.getTenant(c, id)
}

func (s *server) eraseTenant(c *call, id tenant.ID) error {
	c.WriteHeader(http.StatusNoContent)
	return s.store.EraseTenant(c.ctx(), id)
}

func (s *server) listUsers(c *call, id tenant.ID) error {
	return replyList(c, `{"status":"success","users":`, "}", s.store.Users(c.ctx(), id),
		func(u bucket.UserInfo) userView { return userView{u.ID, u.ID.Bucket(), usageView(u.Usage)} })
}

func (s *server) eraseUser(c *call, id tenant.ID) error {
	user, err := parseIdentity("The user in the path", c.params[1])
	if err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return s.store.EraseUser(c.ctx(), tenant.Scope{Tenant: id, User: user})
}

func (s *server) listKeys(c *call, id tenant.ID) error {
	keys, err := s.store.Keys(c.ctx(), id)
	if err != nil {
		return err
	}
	views := make([]keyView, len(keys))
	for i, key := range keys {
		views[i] = keyView{ID: key.ID, Name: key.Name, CreatedAt: key.CreatedAt}
	}
	return c.reply(http.StatusOK, struct {
		Status string    `json:"status"`
		Keys   []keyView `json:"keys"`
	}{"success", views})
}

func (s *server) createKey(c *call, id tenant.ID) error {
	var request struct {
		Name string `json:"name"`
	}
	if err := c.readJSON(&request, 4<<10); err != nil {
		return err
	}
	key, secret, err := s.store.CreateKey(c.ctx(), id, request.Name)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, keyView{key.ID, secret, key.Name, key.CreatedAt})
}

func (s *server) revokeKey(c *call, id tenant.ID) error {
	c.WriteHeader(http.StatusNoContent)
	err := s.store.RevokeKey(c.ctx(), id, c.params[1])
	return reword(err, bucket.ErrNotFound, codeNoKey, "The tenant has no key with this id. List its keys to see their ids.")
}
