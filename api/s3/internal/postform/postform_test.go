package postform_test

import (
	"encoding/base64"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api/s3/internal/postform"
	"github.com/cubby/cubby/api/s3/internal/problem"
)

func field(name, value string) string {
	return "--cut\r\nContent-Disposition: form-data; name=" + name + "\r\n\r\n" + value + "\r\n"
}

// upload returns the file of a form that meets its policy.
func upload(t *testing.T, body string) (content []byte, ok bool) {
	form, err := postform.Read(strings.NewReader(body), "multipart/form-data; boundary=cut")
	if err == nil {
		err = form.Check("photos", time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	if err == nil {
		content, err = io.ReadAll(form)
	}
	if _, known := errors.AsType[*problem.Error](err); err != nil && !known {
		t.Fatalf("%v is not one of S3's errors", err)
	}
	return content, err == nil
}

const policy = `{"expiration":"2031-01-01T00:00:00Z","conditions":[{"bucket":"photos"},["starts-with","$key","up/"],["content-length-range",2,"5"]]}`

func signed(policy string) string {
	return field("policy", base64.StdEncoding.EncodeToString([]byte(policy)))
}

func FuzzNoFormEscapesItsPolicy(f *testing.F) {
	f.Add(field("key", "up/a") + field("file", "abc") + "--cut--")
	f.Add(field("key", "up/${filename}") + field(`file; filename="../x"`, "abcdef") + "--cut--")
	f.Fuzz(func(t *testing.T, rest string) {
		if content, ok := upload(t, signed(policy)+rest); ok && (len(content) < 2 || len(content) > 5) {
			t.Fatalf("the file %q passed", content)
		}
	})
}

func FuzzNoPolicyAdmitsAFieldThatItDoesNotName(f *testing.F) {
	f.Add(policy)
	f.Add(`{"expiration":"2031-01-01T00:00:00Z","conditions":[null,{},[null,1,{}]]}`)
	f.Fuzz(func(t *testing.T, policy string) {
		if _, ok := upload(t, signed(policy)+field("key", "up/a")+field("x-amz-meta-jq7zk2w9", "")+field("file", "abc")+"--cut--"); ok {
			t.Fatal("the form passed")
		}
	})
}

func TestAFormThatIsCutShortIsRefused(t *testing.T) {
	whole := signed(policy) + field("key", "up/a") + field("file", "abcd") + "--cut--"
	if content, _ := upload(t, whole); string(content) != "abcd" {
		t.Fatalf("the whole form gave %q", content)
	}
	for end := range len(whole) {
		if content, ok := upload(t, whole[:end]); ok && string(content) != "abcd" {
			t.Errorf("its first %d bytes gave %q", end, content)
		}
	}
}
