package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// Settings are a tenant's limits. A zero field sets no limit.
type Settings struct {
	MaxBytes          int64    `json:"maxBytes"`
	MaxFiles          int64    `json:"maxFiles"`
	MaxUserBytes      int64    `json:"maxUserBytes"`
	MaxUserFiles      int64    `json:"maxUserFiles"`
	MaxFileSize       int64    `json:"maxFileSize"`
	AllowedTypes      []string `json:"allowedTypes"` // such as "application/pdf" or "image/*"
	RequestsPerSecond float64  `json:"requestsPerSecond"`
	MaxInFlight       int      `json:"maxInFlight"`
	// KeepDeletedSeconds is how long a deleted or replaced file stays in the trash.
	// Zero keeps none.
	KeepDeletedSeconds int64 `json:"keepDeletedSeconds"`
	// PublicLinks lets files have public links. While it is off, existing ones do not work.
	PublicLinks bool `json:"publicLinks"`
	// KeepEventsSeconds is how long events are kept. Zero records none, unless the
	// tenant has a webhook: then they are kept for seven days.
	KeepEventsSeconds int64 `json:"keepEventsSeconds"`
}

// Tenant is a tenant's settings and usage.
type Tenant struct {
	ID string `json:"id"`
	Settings
	// Custom is false while the tenant has the server's default settings.
	Custom bool   `json:"custom"`
	Usage  Amount `json:"usage"`
}

// User is one user of a tenant.
type User struct {
	ID string `json:"id"`
	// Bucket is the user's name in the S3 protocol.
	Bucket string `json:"bucket"`
	Usage  Amount `json:"usage"`
}

// Key is a tenant key.
type Key struct {
	ID string `json:"id"`
	// Secret is what a client sends. Only [Admin.CreateKey] returns it.
	Secret    string    `json:"key,omitempty"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"createdAt"`
}

// Admin holds the calls that need a server key.
type Admin struct{ c *Client }

// Admin returns the calls that administer tenants. They ignore c's scope.
func (c *Client) Admin() Admin { return Admin{c.As("", "")} }

// call addresses the tenants' path, followed by these segments.
func (a Admin) call(ctx context.Context, r request, in, out any, segments ...string) (err error) {
	if r.path, err = tenantsPath(segments...); err != nil {
		return err
	}
	return a.c.call(ctx, r, in, out)
}

func tenantsPath(segments ...string) (string, error) {
	// A proxy resolves such a segment, and erasing user ".." would erase the tenant.
	if i := slices.IndexFunc(segments, func(s string) bool { return s == "" || s == "." || s == ".." }); i >= 0 {
		return "", invalid("the id %q cannot stand in a URL", segments[i])
	}
	path := "/api/v1/admin/tenants"
	for _, segment := range segments {
		path += "/" + url.PathEscape(segment)
	}
	return path, nil
}

// Tenants lists every tenant.
func (a Admin) Tenants(ctx context.Context) ([]Tenant, error) {
	var answer struct{ Tenants []Tenant }
	err := a.call(ctx, request{method: http.MethodGet}, nil, &answer)
	return answer.Tenants, err
}

// Tenant describes one tenant.
func (a Admin) Tenant(ctx context.Context, tenant string) (t Tenant, err error) {
	err = a.call(ctx, request{method: http.MethodGet}, nil, &t, tenant)
	return t, err
}

// SetSettings replaces all of a tenant's settings. To change only some, use
// [Admin.ChangeSettings].
func (a Admin) SetSettings(ctx context.Context, tenant string, settings Settings) (t Tenant, err error) {
	settings.AllowedTypes = append([]string{}, settings.AllowedTypes...) // never null
	err = a.call(ctx, request{method: http.MethodPut}, settings, &t, tenant)
	return t, err
}

// ChangeSettings lets change edit a tenant's settings. It keeps the others, also
// those of a later server that [Settings] has no field for. It reads and then
// writes, so of two calls at once, one's change may be lost.
func (a Admin) ChangeSettings(ctx context.Context, tenant string, change func(*Settings)) (t Tenant, err error) {
	var current json.RawMessage
	if err := a.call(ctx, request{method: http.MethodGet}, nil, &current, tenant); err != nil {
		return t, err
	}
	var settings Settings
	var fields map[string]json.RawMessage
	if json.Unmarshal(current, &settings) != nil || json.Unmarshal(current, &fields) != nil || fields == nil {
		return t, errors.New("the server's answer is not a tenant")
	}
	before, _ := settings.fields() // they came from JSON
	change(&settings)
	after, err := settings.fields()
	if err != nil {
		return t, invalid("%w", err)
	}
	for name, value := range after {
		if !bytes.Equal(value, before[name]) {
			fields[name] = value
		}
	}
	err = a.call(ctx, request{method: http.MethodPut}, fields, &t, tenant)
	return t, err
}

func (s Settings) fields() (fields map[string]json.RawMessage, err error) {
	s.AllowedTypes = append([]string{}, s.AllowedTypes...) // never null
	encoded, err := json.Marshal(s)
	if err == nil {
		err = json.Unmarshal(encoded, &fields)
	}
	return fields, err
}

// EraseTenant deletes a tenant's files, settings and keys.
func (a Admin) EraseTenant(ctx context.Context, tenant string) error {
	return a.call(ctx, request{method: http.MethodDelete}, nil, nil, tenant)
}

// Users lists a tenant's users.
func (a Admin) Users(ctx context.Context, tenant string) ([]User, error) {
	var answer struct{ Users []User }
	err := a.call(ctx, request{method: http.MethodGet}, nil, &answer, tenant, "users")
	return answer.Users, err
}

// EraseUser deletes a user's files.
func (a Admin) EraseUser(ctx context.Context, tenant, user string) error {
	return a.call(ctx, request{method: http.MethodDelete}, nil, nil, tenant, "users", user)
}

// Keys lists a tenant's keys, without their secrets.
func (a Admin) Keys(ctx context.Context, tenant string) ([]Key, error) {
	var answer struct{ Keys []Key }
	err := a.call(ctx, request{method: http.MethodGet}, nil, &answer, tenant, "keys")
	return answer.Keys, err
}

// CreateKey makes a key that acts for one tenant. Its secret is never shown again.
func (a Admin) CreateKey(ctx context.Context, tenant, name string) (key Key, err error) {
	err = a.call(ctx, request{method: http.MethodPost, repeat: ifUnheard}, map[string]string{"name": name}, &key, tenant, "keys")
	return key, err
}

// RevokeKey ends a key's use.
func (a Admin) RevokeKey(ctx context.Context, tenant, id string) error {
	return a.call(ctx, request{method: http.MethodDelete}, nil, nil, tenant, "keys", id)
}
