package tenant

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"time"
)

const keyPrefix = "cubby_"

// Key is what is stored of a tenant key. The secret cannot be had from it.
type Key struct {
	ID        string    `json:"id"`
	Name      string    `json:"name,omitempty"`
	SHA256    string    `json:"sha256"`
	CreatedAt time.Time `json:"createdAt"`
}

// NewKey makes a key for a tenant and returns it with its secret. The secret
// holds 130 random bits, so a plain hash protects it, and names its tenant, so
// checking it reads one tenant's keys.
func NewKey(tenant ID, name string, now time.Time) (Key, string) {
	secret := keyPrefix + base64.RawURLEncoding.EncodeToString([]byte(tenant.name)) + "." + rand.Text()
	return Key{ID: strings.ToLower(rand.Text()[:16]), Name: name, SHA256: hashSecret(secret), CreatedAt: now}, secret
}

// KeyOwner returns the tenant that a secret claims to belong to. The claim
// counts only once one of that tenant's keys [Key.Matches] the secret.
func KeyOwner(secret string) (ID, bool) {
	rest, ok := strings.CutPrefix(secret, keyPrefix)
	if !ok {
		return ID{}, false
	}
	owner, _, _ := strings.Cut(rest, ".")
	name, err := base64.RawURLEncoding.DecodeString(owner)
	if err != nil {
		return ID{}, false
	}
	id, err := ParseID(string(name))
	return id, err == nil
}

// Matches reports, in constant time, whether secret is this key's.
func (k Key) Matches(secret string) bool {
	return subtle.ConstantTimeCompare([]byte(k.SHA256), []byte(hashSecret(secret))) == 1
}

func hashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}
