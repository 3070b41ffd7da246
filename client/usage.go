package client

import (
	"context"
	"net/http"
)

// Amount is what a tenant or a user holds.
type Amount struct {
	Bytes int64 `json:"bytes"`
	Files int64 `json:"files"`
	// KeptBytes and KeptFiles are in the trash, and no part of Bytes and Files. The
	// bytes count toward quotas too.
	KeptBytes int64 `json:"keptBytes,omitempty"`
	KeptFiles int64 `json:"keptFiles,omitempty"`
}

// Quota is what a tenant or a user holds and may hold. A limit of 0 is none.
type Quota struct {
	ID string `json:"id"`
	Amount
	MaxBytes int64 `json:"maxBytes"`
	MaxFiles int64 `json:"maxFiles"`
}

// Usage is a scope's standing against its limits.
type Usage struct {
	User         Quota    `json:"user"`
	Tenant       Quota    `json:"tenant"`
	MaxFileSize  int64    `json:"maxFileSize"`
	AllowedTypes []string `json:"allowedTypes"` // empty if all are
	// KeepDeletedSeconds and PublicLinks are as in the tenant's [Settings].
	KeepDeletedSeconds int64 `json:"keepDeletedSeconds"`
	PublicLinks        bool  `json:"publicLinks"`
}

// Usage returns what the client's user and tenant hold, and their limits.
func (c *Client) Usage(ctx context.Context) (usage Usage, err error) {
	err = c.call(ctx, request{method: http.MethodGet, path: "/api/v1/usage"}, nil, &usage)
	return usage, err
}
