package s3_test

import (
	"encoding/base64"
	"fmt"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/cubby/cubby/bucket"
)

// policy returns the fields that sign a policy for the bucket alice, in version 4 or 2.
func (f fixture) policy(version int, expires time.Time, conditions string) []string {
	now := time.Now().UTC()
	fields := []string{"AWSAccessKeyId", f.key.AccessKeyID}
	if version == 4 {
		fields = []string{
			"x-amz-algorithm", "AWS4-HMAC-SHA256", "x-amz-date", now.Format("20060102T150405Z"),
			"x-amz-credential", signer.GetCredential(f.key.AccessKeyID, "us-east-1", now, "s3"),
		}
		conditions += fmt.Sprintf(`,{%q:%q},{%q:%q},{%q:%q}`, fields[0], fields[1], fields[2], fields[3], fields[4], fields[5])
	}
	policy := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"expiration":%q,"conditions":[{"bucket":"alice"},%s]}`, expires.UTC().Format(time.RFC3339), conditions))
	if version == 4 {
		return append(fields, "policy", policy, "x-amz-signature", signer.PostPresignSignatureV4(policy, now, f.key.SecretAccessKey, "us-east-1"))
	}
	return append(fields, "policy", policy, "signature", signer.PostPresignSignatureV2(policy, f.key.SecretAccessKey))
}

func (f fixture) form(target, content string, fields ...string) *http.Request {
	f.t.Helper()
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for i := 0; i < len(fields); i += 2 {
		must(f.t, form.WriteField(fields[i], fields[i+1]))
	}
	file, err := form.CreateFormFile("file", "cat.txt")
	must(f.t, err)
	_, err = file.Write([]byte(content))
	must(f.t, err)
	must(f.t, form.WriteField("key", "after the file, which does not count"))
	must(f.t, form.Close())
	return f.request("POST", target, body.String(), "Content-Type", form.FormDataContentType())
}

func TestAFormIsHeldToItsPolicy(t *testing.T) {
	t.Parallel()
	for _, version := range []int{2, 4} {
		f, soon := start(t, bucket.Options{}), time.Now().Add(time.Hour)
		f.do("PUT", "/bob", "").Want(t, 200)
		signed := f.policy(version, soon, `["starts-with","$key","up/"],["content-length-range",2,5],["starts-with","$Content-Type","text/"],`+
			`["starts-with","$success_action_status",""],["starts-with","$success_action_redirect",""]`)
		post := func(target, content string, fields ...string) response {
			return f.send(f.form(target, content, append(fields, signed...)...))
		}
		key, plain := []string{"key", "up/${filename}"}, []string{"key", "up/${filename}", "Content-Type", "text/x-cat"}
		refused(t, post("/alice", "123456", plain...), 400, "EntityTooLarge")
		refused(t, post("/alice", "1", plain...), 400, "EntityTooSmall")
		refused(t, post("/bob", "123", append(plain, "bucket", "alice")...), 403, "AccessDenied")
		refused(t, post("/alice", "123", "key", "elsewhere", "Content-Type", "text/plain"), 403, "AccessDenied")
		refused(t, post("/alice", "123", append(key, "Content-Type", "text/plain, image/svg+xml")...), 403, "AccessDenied")
		refused(t, post("/alice", "123", append(plain, "x-amz-meta-admin", "yes")...), 403, "AccessDenied")
		refused(t, post("/alice", "123", append(plain, "key", "up/twice")...), 400, "MalformedPOSTRequest")
		refused(t, post("/alice", "123", append(plain, "x-ignore-me", strings.Repeat("x", 70_000))...), 400, "MalformedPOSTRequest")
		equal(t, "stored so far", text(t, f.get("/alice"), "Key")+text(t, f.get("/bob"), "Key"), "")

		post("/alice", "123", plain...).Want(t, 204)
		r := f.get("/alice/up/cat.txt")
		equal(t, "stored", r.Body+r.Header.Get("Content-Type"), "123text/x-cat")
		equal(t, "201", text(t, post("/alice", "123", append(plain, "success_action_status", "201")...).Want(t, 201), "Key"), "up/cat.txt")
		equal(t, "303", post("/alice", "123", append(plain, "success_action_redirect", "https://app.example/?a=1")...).Want(t, 303).Header.Get("Location"),
			"https://app.example/?a=1&bucket=alice&key=up%2Fcat.txt&etag=%22202cb962ac59075b964b07152d234b70%22")
	}
}

func TestMetadataThatCannotBeAHeaderIsStoredAndNeverBreaksOne(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	fields := f.policy(2, time.Now().Add(time.Hour), `{"key":"k"},{"x-amz-meta-größe":"1"},["starts-with","$x-amz-meta-note",""]`)
	f.send(f.form("/alice", "", append(fields, "key", "k", "x-amz-meta-größe", "1", "x-amz-meta-note", "a\r\nb")...)).Want(t, 204)
	header := f.get("/alice/k").Header
	equal(t, "shown", header.Get("X-Amz-Missing-Meta")+" "+header.Get("X-Amz-Meta-Note"), "1 =?UTF-8?b?YQ0KYg==?=")
}

func TestOnlyTheConfiguredOriginsMayCall(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	preflight := func(origin string) response {
		return f.send(f.request("OPTIONS", "/alice/key", "", "Origin", origin, "Access-Control-Request-Method", "PUT", "Access-Control-Request-Headers", "x-amz-date"))
	}
	r := preflight("https://app.example").Want(t, 204)
	equal(t, "allowed", r.Header.Get("Access-Control-Allow-Origin")+" "+r.Header.Get("Access-Control-Allow-Headers"), "https://app.example x-amz-date")
	equal(t, "another", preflight("https://other.example").Want(t, 403).Header.Get("Access-Control-Allow-Origin"), "")
	r = f.do("PUT", "/alice/key", "x", "Origin", "https://app.example").Want(t, 200)
	equal(t, "a page can read the ETag", strings.Contains(r.Header.Get("Access-Control-Expose-Headers"), "ETag"), true)
}
