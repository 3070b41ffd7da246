package api

import (
	"crypto/subtle"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/tenant"
)

// access says who may use a route. The zero access is the strictest.
type access int

const (
	admin         access = iota // a server key
	member                      // a scope, and a server key or its tenant's key
	readLink                    // a link to the file in the path
	thumbnailLink               // a link to one thumbnail of the file in the path
	publicLink                  // the token in the path
	uploadLink                  // an upload link
	resumeLink                  // the Location of a tus upload begun through a link
	anyone
)

// authorize lets a request in, and sets the scope that it acts for.
func (s *server) authorize(c *call, now time.Time) error {
	switch c.route.access {
	case anyone:
		return nil
	case readLink:
		return s.checkLink(c, link.Read, now)
	case thumbnailLink:
		return s.checkLink(c, link.Thumbnail, now)
	case publicLink:
		return s.checkPublicLink(c, now)
	case uploadLink:
		return s.checkLink(c, link.Upload, now)
	case resumeLink:
		return s.checkLink(c, link.Resume, now)
	}
	owner, err := s.checkKey(c)
	if err != nil {
		return err
	}
	if c.route.access == admin {
		if !owner.IsZero() {
			return codeForbidden.with("This route needs the server key, not a tenant key.")
		}
		return nil
	}
	scope, err := s.identity(c)
	if err != nil {
		return err
	}
	if !owner.IsZero() && owner != scope.Tenant {
		return codeForbidden.with("This key belongs to another tenant. Send that tenant's id in x-tenant-id.")
	}
	c.scope = scope
	return nil
}

// checkKey returns the tenant that the request's key is confined to, if any.
func (s *server) checkKey(c *call) (tenant.ID, error) {
	if len(s.opts.Keys) == 0 {
		return tenant.ID{}, nil
	}
	key := c.get("X-Api-Key")
	if key == "" {
		if scheme, token, _ := strings.Cut(c.get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
			key = strings.TrimSpace(token)
		}
	}
	if key == "" {
		return tenant.ID{}, codeUnauthorized.with("Send an API key in x-api-key, or as Authorization: Bearer <key>.")
	}
	matches := 0
	for _, serverKey := range s.opts.Keys {
		matches |= subtle.ConstantTimeCompare([]byte(serverKey), []byte(key))
	}
	if matches == 1 {
		return tenant.ID{}, nil
	}
	c.tenantKey = key
	return s.checkTenantKey(c)
}

func (s *server) checkTenantKey(c *call) (tenant.ID, error) {
	owner, err := s.store.Authenticate(c.ctx(), c.tenantKey)
	if errors.Is(err, bucket.ErrNotFound) {
		err = codeUnauthorized.with("The API key is wrong or has been revoked.")
	}
	return owner, err
}

func (s *server) identity(c *call) (scope tenant.Scope, err error) {
	tenants, users := c.r.Header["X-Tenant-Id"], c.r.Header["X-User-Id"]
	if tenants == nil && users == nil && !s.opts.DefaultIdentity.IsZero() {
		return s.opts.DefaultIdentity, nil
	}
	if scope.Tenant, err = identityHeader("x-tenant-id", tenants); err != nil {
		return scope, err
	}
	scope.User, err = identityHeader("x-user-id", users)
	return scope, err
}

func identityHeader(name string, values []string) (tenant.ID, error) {
	if slices.ContainsFunc(values, func(v string) bool { return v != values[0] }) {
		return tenant.ID{}, codeInvalidIdentity.with("%s was sent twice, with different values. Send it once.", name)
	}
	if len(values) == 0 || values[0] == "" {
		return tenant.ID{}, codeMissingIdentity.with("%s is missing. Send x-tenant-id and x-user-id to say whose files these are.", name)
	}
	return parseIdentity(name, values[0])
}

func parseIdentity(name, value string) (tenant.ID, error) {
	id, err := tenant.ParseID(value)
	if err != nil {
		return id, codeInvalidIdentity.with("%s: %v. An id is 1 to 255 bytes of printable UTF-8.", name, err)
	}
	return id, nil
}
