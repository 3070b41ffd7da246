package tenant

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"net/netip"
	"strings"
	"time"
)

const (
	// An access key is this prefix, the key's id and its tenant.
	accessKeyPrefix = "CB"
	keyIDLength     = 16

	// An alias is this prefix and the user's id, or if that is too long, the id's
	// start, a hyphen and its hash.
	aliasPrefix   = "u--"
	maxBucketName = 63
	aliasStart    = 20
)

// letters has only the characters that S3's clients allow in names and keys.
var letters = base32.StdEncoding.WithPadding(base32.NoPadding)

// S3Key is what is stored of a key for the S3 protocol. The secret cannot be had from it.
type S3Key struct {
	ID          string `json:"id"`
	AccessKeyID string `json:"accessKeyId"`
	Name        string `json:"name,omitempty"`
	// User, unless it is zero, is the only user that the key acts for.
	User      ID        `json:"user,omitzero"`
	CreatedAt time.Time `json:"createdAt"`
}

// NewS3Key makes a key for a tenant. The access key names the tenant, so
// checking it reads one tenant's keys.
func NewS3Key(tenant, user ID, name string, now time.Time) S3Key {
	id := rand.Text()[:keyIDLength]
	return S3Key{strings.ToLower(id), accessKeyPrefix + id + letters.EncodeToString([]byte(tenant.name)), name, user, now}
}

// S3KeyOwner returns the tenant that an access key claims to belong to.
func S3KeyOwner(accessKeyID string) (ID, bool) {
	rest, ok := strings.CutPrefix(accessKeyID, accessKeyPrefix)
	if !ok || len(rest) < keyIDLength {
		return ID{}, false
	}
	name, decodeErr := letters.DecodeString(rest[keyIDLength:])
	id, err := ParseID(string(name))
	return id, decodeErr == nil && err == nil
}

// Secret derives the key's secret from the store's seed. A signature can be checked
// only with the secret itself, so a stored hash would not do. It has 40 characters,
// as S3's have.
func (k S3Key) Secret(seed []byte) string {
	mac := hmac.New(sha256.New, seed)
	mac.Write([]byte(k.AccessKeyID + "\x00" + k.User.name))
	return letters.EncodeToString(mac.Sum(nil)[:25])
}

// Bucket returns a user's name as an S3 bucket. That is the id itself if S3 allows
// it, and else an alias that starts with "u--".
func (id ID) Bucket() string {
	if isBucketName(id.name) && !strings.HasPrefix(id.name, aliasPrefix) {
		return id.name
	}
	alias := letters.EncodeToString([]byte(id.name))
	if len(aliasPrefix+alias) > maxBucketName {
		sum := sha256.Sum256([]byte(id.name))
		alias = letters.EncodeToString([]byte(id.name[:aliasStart])) + "-" + letters.EncodeToString(sum[:16])
	}
	return aliasPrefix + strings.ToLower(alias)
}

// ParseBucket is the inverse of [ID.Bucket]. The alias of a long id holds only how
// that id starts, and then whole is false. For any other name the id is zero.
func ParseBucket(name string) (id ID, whole bool) {
	text := name
	if alias, ok := strings.CutPrefix(name, aliasPrefix); ok {
		encoded, _, cut := strings.Cut(alias, "-")
		decoded, err := letters.DecodeString(strings.ToUpper(encoded))
		if text = string(decoded); cut && err == nil && len(text) == aliasStart {
			id, _ = ParseID(strings.ToValidUTF8(text, "")) // the cut may have split a character
			return id, false
		}
	}
	if id, err := ParseID(text); err == nil && id.Bucket() == name {
		return id, true
	}
	return ID{}, false
}

func isBucketName(name string) bool {
	if len(name) < 3 || len(name) > maxBucketName {
		return false
	}
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || label[0] == '-' || label[len(label)-1] == '-' || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
			return false
		}
	}
	if name[0] > '9' {
		return true
	}
	_, err := netip.ParseAddr(name)
	return err != nil
}
