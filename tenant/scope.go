package tenant

import "fmt"

// Scope is one user of one tenant. Nothing is visible across scopes.
type Scope struct {
	Tenant, User ID
}

// NewScope parses a tenant id and a user id.
func NewScope(tenant, user string) (Scope, error) {
	t, err := ParseID(tenant)
	if err != nil {
		return Scope{}, fmt.Errorf("tenant: %w", err)
	}
	u, err := ParseID(user)
	if err != nil {
		return Scope{}, fmt.Errorf("user: %w", err)
	}
	return Scope{Tenant: t, User: u}, nil
}

// IsZero reports whether the scope lacks its tenant or its user.
func (s Scope) IsZero() bool { return s.Tenant.IsZero() || s.User.IsZero() }

// Folder returns the scope's folder in a data directory, with a forward slash.
func (s Scope) Folder() string { return s.Tenant.Folder() + "/" + s.User.Folder() }

// String returns a label for people. Ids may hold slashes, so it is no key.
func (s Scope) String() string { return s.Tenant.name + "/" + s.User.name }
