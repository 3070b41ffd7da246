package bucket_test

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
)

func FuzzFileIDsAndChecksums(f *testing.F) {
	const id = "3f2b8c1e-0000-4000-8000-00000000abcd"
	for _, s := range []string{id, strings.ToUpper(id), "{" + id + "}", "urn:uuid:" + id, id[:14] + "1" + id[15:], "../" + id[3:], strings.Repeat("aB", 32)} {
		f.Add(s)
	}
	isID := regexp.MustCompile(`^[[:xdigit:]]{8}-[[:xdigit:]]{4}-4[[:xdigit:]]{3}-[89abAB][[:xdigit:]]{3}-[[:xdigit:]]{12}$`)
	isChecksum := regexp.MustCompile(`^[[:xdigit:]]{64}$`)
	f.Fuzz(func(t *testing.T, s string) {
		if id, err := bucket.ParseFileID(s); (err == nil) != isID.MatchString(s) || err == nil && id.String() != strings.ToLower(s) {
			t.Fatalf("ParseFileID(%q) = %s, %v", s, id, err)
		}
		if sum, err := bucket.ParseChecksum(s); (err == nil) != isChecksum.MatchString(s) || err == nil && sum.String() != strings.ToLower(s) {
			t.Fatalf("ParseChecksum(%q) = %s, %v", s, sum, err)
		}
	})
}

// Error is an alias, so a check of the exported API does not see its fields.
func TestAnErrorKeepsItsFields(t *testing.T) {
	var err error = &bucket.Error{Kind: bucket.ErrQuota, Message: "Full.", Cause: io.EOF}
	if !errors.Is(err, bucket.ErrQuota) || !errors.Is(err, io.EOF) || err.Error() != "Full. (EOF)" {
		t.Errorf("got %v", err)
	}
}
