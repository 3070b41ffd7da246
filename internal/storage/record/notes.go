package record

import (
	"fmt"
	"time"

	"github.com/cubby/cubby/tenant"
)

// Tenant is what .tenant.json holds.
type Tenant struct {
	ID tenant.ID `json:"tenant"`
	// Settings is nil while the configured defaults apply.
	Settings *tenant.Settings `json:"settings,omitempty"`
	Keys     []tenant.Key     `json:"keys,omitempty"`
	S3Keys   []tenant.S3Key   `json:"s3Keys,omitempty"`
	Webhooks []Webhook        `json:"webhooks,omitempty"`
}

// Encode returns the record as JSON.
func (t *Tenant) Encode() []byte { return encode(t) }

// ParseTenant is the inverse of [Tenant.Encode].
func ParseTenant(data []byte) (*Tenant, error) {
	t, err := decode[Tenant](data)
	if err != nil {
		return nil, err
	}
	if t.ID.IsZero() {
		return nil, fmt.Errorf("%w: it names no tenant", ErrInvalid)
	}
	for i := range t.Keys {
		if err := settleTime(&t.Keys[i].CreatedAt); err != nil {
			return nil, err
		}
	}
	for i := range t.S3Keys {
		if err := settleTime(&t.S3Keys[i].CreatedAt); err != nil {
			return nil, err
		}
	}
	for i := range t.Webhooks {
		if err := settleTime(&t.Webhooks[i].CreatedAt); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Scope is what .scope.json holds. Only a user that was created by name has one.
type Scope struct {
	Tenant  tenant.ID `json:"tenant"`
	User    tenant.ID `json:"user"`
	Created time.Time `json:"createdAt"`
	// Versioning is "on", "paused", or empty if it has never been on.
	Versioning string `json:"versioning,omitempty"`
}

// Encode returns the record as JSON.
func (s *Scope) Encode() []byte { return encode(s) }

// ParseScope is the inverse of [Scope.Encode].
func ParseScope(data []byte) (*Scope, error) {
	s, err := decode[Scope](data)
	if err != nil {
		return nil, err
	}
	return s, settleTime(&s.Created)
}

// Claim returns the tenant and user that a record of any kind names, if any.
func Claim(data []byte) tenant.Scope {
	if scope, err := decode[tenant.Scope](data); err == nil {
		return *scope
	}
	return tenant.Scope{}
}

// Signing holds the keys that sign links, newest first.
type Signing struct {
	Keys [][]byte `json:"keys"`
	// S3Seed is what the secrets of S3 keys and webhooks are derived from. A rotation keeps it.
	S3Seed []byte `json:"s3Seed,omitempty"`
}

// SigningKeySize is the length of a signing key.
const SigningKeySize = 32

// Encode returns the record as JSON.
func (s *Signing) Encode() []byte { return encode(s) }

// ParseSigning is the inverse of [Signing.Encode].
func ParseSigning(data []byte) (*Signing, error) {
	s, err := decode[Signing](data)
	if err != nil {
		return nil, err
	}
	if len(s.Keys) == 0 {
		return nil, fmt.Errorf("%w: it holds no key", ErrInvalid)
	}
	for _, key := range s.Keys {
		if len(key) < SigningKeySize {
			return nil, fmt.Errorf("%w: a key is shorter than %d bytes", ErrInvalid, SigningKeySize)
		}
	}
	return s, nil
}

// Identity tells one store from another. A store that has been copied has one
// under IDName, and its copies have the same under CopyOfName.
type Identity struct {
	ID string `json:"id"`
}

// Encode returns the record as JSON.
func (i *Identity) Encode() []byte { return encode(i) }

// ParseIdentity is the inverse of [Identity.Encode].
func ParseIdentity(data []byte) (*Identity, error) { return decode[Identity](data) }

type marker struct {
	Format int `json:"format"`
}

// Marker returns the content of the format marker.
func Marker() []byte { return encode(marker{Format}) }

// IsLatest reports whether a format marker is this version's.
func IsLatest(data []byte) bool {
	m, err := decode[marker](data)
	return err == nil && m.Format == Format
}

// CheckMarker refuses data that this version must not touch.
func CheckMarker(data []byte) error {
	m, err := decode[marker](data)
	switch {
	case err != nil || m.Format < 1:
		return fmt.Errorf(`%s is unreadable: restore it; for this version it holds {"format": %d}`, FormatName, Format)
	case m.Format > Format:
		return fmt.Errorf("the data is in format %d, and this version of Cubby reads up to format %d: upgrade Cubby", m.Format, Format)
	}
	return nil
}
