// Package link signs and verifies the tokens of signed links. A token is its
// own record: nothing is stored when one is issued.
package link

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// The errors of [Verify].
var (
	ErrInvalid = errors.New("the link is not valid for this request: use it exactly as it was issued, or ask for a new one")
	ErrExpired = errors.New("the link has expired: ask for a new one")
)

// Action is the one thing that a link allows.
type Action string

// The actions.
const (
	Read   Action = "read"   // the file named by Target
	Upload Action = "upload" // one new file
	Resume Action = "resume" // the resumable upload named by Target
	// Thumbnail is no Read with options, or a version that does not know them would serve the original.
	Thumbnail Action = "thumbnail"
)

// Grant is what a token allows. Its holder can read it, but not change it.
type Grant struct {
	Action  Action    `json:"a"`
	Tenant  tenant.ID `json:"t"`
	User    tenant.ID `json:"u"`
	Target  string    `json:"o,omitempty"`
	Expires int64     `json:"e"` // Unix milliseconds

	Inline    bool                    `json:"i,omitempty"`
	Thumbnail bucket.ThumbnailOptions `json:"h,omitzero"`

	Nonce        string   `json:"n,omitempty"` // makes an upload link good for one use
	MaxSize      int64    `json:"s,omitempty"`
	AllowedTypes []string `json:"y,omitempty"`
	Path         string   `json:"p,omitempty"`
}

// Scope returns the scope that the grant acts in.
func (g Grant) Scope() tenant.Scope { return tenant.Scope{Tenant: g.Tenant, User: g.User} }

// ExpiresAt returns the first moment at which the grant is void.
func (g Grant) ExpiresAt() time.Time { return time.UnixMilli(g.Expires).UTC() }

// Sign returns the token for g. It needs no escaping in a URL.
func Sign(key []byte, g Grant) string {
	plain, _ := json.Marshal(g) // strings and numbers cannot fail
	payload := base64.RawURLEncoding.EncodeToString(plain)
	return payload + "." + signature(key, payload)
}

// Verify returns the grant in token, if one of keys signed it for this action
// and target and it is still good at now.
func Verify(keys [][]byte, token string, action Action, target string, now time.Time) (Grant, error) {
	payload, given, _ := strings.Cut(token, ".")
	signed := false
	for _, key := range keys {
		// Comparing text, not decoded bytes, leaves each token one spelling.
		signed = signed || hmac.Equal([]byte(given), []byte(signature(key, payload)))
	}
	if !signed {
		return Grant{}, ErrInvalid
	}
	var g Grant
	plain, err := base64.RawURLEncoding.DecodeString(payload)
	if err != nil || json.Unmarshal(plain, &g) != nil || g.Action != action || g.Target != target {
		return Grant{}, ErrInvalid
	}
	if !now.Before(g.ExpiresAt()) {
		return Grant{}, ErrExpired
	}
	return g, nil
}

func signature(key []byte, payload string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte("cubby link 1\n" + payload))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
