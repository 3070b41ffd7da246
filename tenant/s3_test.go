package tenant_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/tenant"
)

func TestABucketsNameNeverChanges(t *testing.T) {
	for user, want := range map[string]string{
		"alice": "alice", "a.b-c": "a.b-c", "Bob": "u--ijxwe", "me": "u--nvsq", "10.0.0.1": "u--geyc4mbogaxdc", "u--ijxwe": "u--ouws22lkpb3wk",
		strings.Repeat("A", 38): "u--ifaucqkbifaucqkbifaucqkbifaucqkb-q5x4lp3l3ydfv7vfiowowzc44e",
	} {
		if id, _ := tenant.ParseID(user); id.Bucket() != want {
			t.Errorf("%s: got %s, want %s", user, id.Bucket(), want)
		}
	}
}

func FuzzEveryIdHasABucketAndAnAccessKeyThatLeadBackToIt(f *testing.F) {
	for _, seed := range []string{"alice", "auth0|5F", "u--ijxwe", "u--", "a" + strings.Repeat("ü", 100), strings.Repeat("a", 64)} {
		f.Add(seed)
	}
	valid := regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)
	f.Fuzz(func(t *testing.T, text string) {
		if id, whole := tenant.ParseBucket(text); whole && id.Bucket() != text {
			t.Fatalf("%q passed for the bucket %s", text, id.Bucket())
		}
		id, err := tenant.ParseID(text)
		if err != nil {
			return
		}
		back, whole := tenant.ParseBucket(id.Bucket())
		if !valid.MatchString(id.Bucket()) || back.IsZero() || whole != (back == id) || !strings.HasPrefix(text, back.String()) {
			t.Fatalf("the bucket %s led to %q, %v", id.Bucket(), back, whole)
		}
		if owner, ok := tenant.S3KeyOwner(tenant.NewS3Key(id, tenant.ID{}, "", time.Time{}).AccessKeyID); !ok || owner != id {
			t.Fatalf("the access key led to %q", owner)
		}
	})
}
