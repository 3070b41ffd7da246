package s3_test

import (
	"cmp"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
)

const confidential = "confidential"

type attempt struct {
	method, target, body string
	header               []string
}

// possessions gives alice an object and an upload, and returns a request that
// succeeds for her for each operation. It must name them all.
func possessions(f fixture) (attempts map[string]attempt, upload string) {
	const key, tags = "/alice/" + confidential, "<Tagging><TagSet></TagSet></Tagging>"
	f.put(confidential, confidential, "x-amz-tagging", confidential+"=1")
	upload = f.begin(confidential)
	part := f.part(upload, 1, confidential)
	private, source := []string{"x-amz-acl", "private"}, []string{"x-amz-copy-source", key}
	return map[string]attempt{
		"ListBuckets":             {"GET", "/", "", nil},
		"CreateBucket":            {"PUT", "/alice", "", nil},
		"HeadBucket":              {"HEAD", "/alice", "", nil},
		"DeleteBucket":            {"DELETE", "/alice", "", nil},
		"GetBucketLocation":       {"GET", "/alice?location", "", nil},
		"GetBucketAcl":            {"GET", "/alice?acl", "", nil},
		"PutBucketAcl":            {"PUT", "/alice?acl", "", private},
		"GetBucketVersioning":     {"GET", "/alice?versioning", "", nil},
		"PutBucketVersioning":     {"PUT", "/alice?versioning", "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>", nil},
		"ListObjects":             {"GET", "/alice", "", nil},
		"ListObjectsV2":           {"GET", "/alice?list-type=2", "", nil},
		"ListObjectVersions":      {"GET", "/alice?versions", "", nil},
		"ListMultipartUploads":    {"GET", "/alice?uploads", "", nil},
		"DeleteObjects":           {"POST", "/alice?delete", "<Delete><Quiet>true</Quiet><Object><Key>" + confidential + "</Key></Object></Delete>", nil},
		"PostObject":              {"FORM", "/alice", "", nil},
		"GetObject":               {"GET", key, "", nil},
		"HeadObject":              {"HEAD", key, "", nil},
		"PutObject":               {"PUT", key, "overwritten", nil},
		"CopyObject":              {"PUT", "/alice/copy", "", source},
		"DeleteObject":            {"DELETE", key, "", nil},
		"GetObjectAttributes":     {"GET", key + "?attributes", "", []string{"x-amz-object-attributes", "ETag"}},
		"GetObjectAcl":            {"GET", key + "?acl", "", nil},
		"PutObjectAcl":            {"PUT", key + "?acl", "", private},
		"GetObjectTagging":        {"GET", key + "?tagging", "", nil},
		"PutObjectTagging":        {"PUT", key + "?tagging", tags, nil},
		"DeleteObjectTagging":     {"DELETE", key + "?tagging", "", nil},
		"CreateMultipartUpload":   {"POST", key + "?uploads", "", nil},
		"UploadPart":              {"PUT", upload + "&partNumber=1", "overwritten", nil},
		"UploadPartCopy":          {"PUT", upload + "&partNumber=2", "", source},
		"ListParts":               {"GET", upload, "", nil},
		"CompleteMultipartUpload": {"POST", upload, completion(part), nil},
		"AbortMultipartUpload":    {"DELETE", upload, "", nil},
	}, upload
}

// ways returns an attempt as f's key would sign it at some time, in each way that there is.
func (a attempt) ways(f fixture, when time.Time) []*http.Request {
	if a.method == "FORM" {
		form := func(version int) *http.Request {
			return f.form(a.target, "overwritten", append(f.policy(version, when.Add(time.Minute), `{"key":"`+confidential+`"}`), "key", confidential)...)
		}
		return []*http.Request{form(4), form(2)}
	}
	v2 := f.request(a.method, a.target, a.body, a.header...)
	v2 = signer.PreSignV2(*v2, f.key.AccessKeyID, f.key.SecretAccessKey, int64(time.Until(when).Seconds())+60, false)
	return []*http.Request{f.signedAt(when, a.method, a.target, a.body, a.header...), f.presigned(when, a.method, a.target, a.body, a.header...), v2}
}

func TestEveryOperationGivesNothingToStrangers(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	attempts, upload := possessions(f)
	for _, name := range s3.Operations(f.handler) {
		if attempts[name].method == "" {
			t.Errorf("the table lacks %s", name)
		}
	}
	holdings := func() (state string) {
		for _, target := range []string{"/alice?versions", "/alice?uploads", "/alice?versioning", at(confidential) + "?tagging", upload} {
			state += f.get(target).Want(t, 200).Body
		}
		return state
	}
	before := holdings()

	wrongSecret, revoked := f, f.as("acme", "")
	wrongSecret.key.SecretAccessKey = revoked.key.SecretAccessKey
	must(t, f.store.RevokeS3Key(t.Context(), id("acme"), strings.ToLower(revoked.key.AccessKeyID[2:18])))
	rival, neighbour := f.as("rival", ""), f.as("acme", "bob")
	for name, a := range attempts {
		denied := append(append(a.ways(wrongSecret, time.Now()), a.ways(revoked, time.Now())...), a.ways(f, time.Now().Add(-time.Hour))...)
		if a.method == "FORM" {
			denied = append(denied, f.form(a.target, "overwritten", "key", confidential))
		} else {
			denied = append(denied, f.request(a.method, a.target, a.body, a.header...))
			for _, altered := range a.ways(f, time.Now()) {
				altered.Header.Set("X-Amz-Meta-Added", "later")
				denied = append(denied, altered)
			}
			for _, altered := range (attempt{a.method, "/bob" + strings.TrimPrefix(a.target, "/alice"), a.body, a.header}).ways(f, time.Now()) {
				altered.URL.Path, _, _ = strings.Cut(a.target, "?")
				denied = append(denied, altered)
			}
		}
		if name != "ListBuckets" {
			denied = append(denied, a.ways(neighbour, time.Now())...)
		}
		for i, r := range denied {
			if got := f.send(r); got.Status != 403 {
				t.Errorf("%s, stranger %d: got %v", name, i, got)
			}
		}
		// A bucket of the same name is another bucket, whether or not it exists.
		rival.do("DELETE", "/alice", "")
		for _, r := range a.ways(rival, time.Now()) {
			got := f.send(r)
			if got.Status < 400 && strings.Contains(got.Body, confidential) || got.Status != 404 && name != "ListBuckets" && name != "CreateBucket" {
				t.Errorf("%s, another tenant: got %v", name, got)
			}
		}
	}
	for name, a := range attempts {
		rival.do("PUT", "/alice", "").Want(t, 200)
		if got := f.send(a.ways(rival, time.Now())[0]); got.Status < 400 && name != "CreateMultipartUpload" && strings.Contains(got.Body, confidential) {
			t.Errorf("%s, another tenant's bucket of that name: got %v", name, got)
		}
		must(t, f.store.EraseUser(t.Context(), scope("rival", "alice")))
	}
	equal(t, "another tenant's buckets", text(t, rival.get("/"), "Name"), "")
	equal(t, "a neighbour's buckets", text(t, neighbour.get("/"), "Name"), "bob")
	equal(t, "what alice holds", holdings(), before)
}

// Without this, the table above could be one of requests that never work.
func TestEveryOperationWorksForItsOwnerSignedInEachWay(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{}).as("acme", "alice")
	names, _ := possessions(f)
	for name, a := range names {
		for way := range a.ways(f, time.Now()) {
			attempts, _ := possessions(f)
			got := f.send(attempts[name].ways(f, time.Now())[way])
			if got.Status >= 300 && (name != "DeleteBucket" || got.Status != 409) {
				t.Errorf("%s, way %d: got %v", name, way, got)
			}
			// Some clients look for each element in S3's namespace.
			if got.Status < 300 && got.Body != "" && name != "GetObject" && strings.Count(got.Body, "xmlns=") != 1 {
				t.Errorf("%s: not all of this is in one namespace: %s", name, got.Body)
			}
			for _, upload := range texts(t, f.get("/alice?uploads"), "UploadId") {
				f.do("DELETE", at(confidential)+"?uploadId="+upload, "").Want(t, 204)
			}
		}
	}
}

func TestIdsAndCopySourcesDoNotReachIntoAnotherScope(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.versioning("Enabled")
	version, pathless := f.put(confidential, confidential), f.api.Upload(t, "a.txt", confidential)
	_, upload, _ := strings.Cut(f.begin(confidential), "?")
	for _, stranger := range []fixture{f.as("acme", "bob"), f.as("rival", "bob")} {
		own := "/bob/x?uploadId=" + text(t, stranger.do("POST", "/bob/x?uploads", ""), "UploadId") + "&partNumber=1"
		for _, source := range []string{
			"alice/" + confidential, "/alice/" + confidential + "?versionId=" + version, "alice/.by-id/" + pathless, "bob/../alice/" + confidential,
			"bob%2F..%2Falice/" + confidential, "bob/" + confidential + "?versionId=" + version, "bob/.by-id/" + pathless, "acme/alice/" + confidential,
		} {
			for _, r := range []response{
				stranger.do("PUT", "/bob/x", "", "x-amz-copy-source", source), stranger.do("PUT", own, "", "x-amz-copy-source", source),
				stranger.get("/" + strings.TrimPrefix(strings.ReplaceAll(source, "%2F", "/"), "/")),
			} {
				if r.Status != 403 && r.Status != 404 {
					t.Errorf("%s: got %v", source, r)
				}
			}
		}
		refused(t, stranger.do("DELETE", "/bob/"+confidential+"?"+upload, ""), 404, "NoSuchUpload")
		stranger.do("DELETE", "/bob/"+confidential+"?versionId="+version, "").Want(t, 204)
	}
	f.holds(at(confidential)+"?versionId="+version, confidential)
	f.get(at(confidential)+"?"+upload).Want(t, 200)
}

func TestAPresignedUploadCannotBeMadeACopy(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.put(confidential, confidential)
	for i := range 6 {
		r := attempt{"PUT", "/alice/inbox", "", nil}.ways(f, time.Now())[i%3]
		if i < 3 {
			r.Header.Set("X-Amz-Copy-Source", at(confidential))
		} else {
			r.URL.RawQuery += "&x-amz-copy-source=alice/" + confidential
		}
		f.send(r).Want(t, 403)
	}
}

func TestAProxyMayChangeThePortButNotTheBucket(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.put("key", "content")
	for _, c := range []struct {
		signed, arrives, header, value, target string
		status                                 int
	}{
		{signed: "alice.s3.example", arrives: "alice.s3.example", target: "/key", status: 200},
		{signed: "alice.s3.example", arrives: "alice.s3.example:9000", target: "/key", status: 200},
		{signed: "s3.example:443", arrives: "s3.example", status: 200},
		{signed: f.server.Listener.Addr().String(), arrives: "127.0.0.1", status: 200},
		{signed: "s3.example:8443", arrives: "s3.example", header: "X-Forwarded-Port", value: "8443", status: 200},
		{signed: "files.example:8443", arrives: "127.0.0.1:9000", header: "X-Forwarded-Host", value: "files.example:8443", status: 200},
		{signed: "files.example", arrives: "s3.example", status: 403},
		{signed: "bob.s3.example", arrives: "alice.s3.example", header: "X-Forwarded-Host", value: "bob.s3.example", target: "/key", status: 403},
		{signed: "bob.s3.example", arrives: "s3.example", header: "X-Forwarded-Host", value: "bob.s3.example", status: 403},
	} {
		r := f.signed("GET", cmp.Or(c.target, "/alice/key"), "", "Host", c.signed)
		r.Host = c.arrives
		r.Header.Set(cmp.Or(c.header, "Via"), c.value)
		if got := f.send(r); got.Status != c.status {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAKeyOutlivesARotationAndARebuildAndIsNowhereInTheClear(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.put("key", "123456789", "x-amz-checksum-crc32", "y/Q5Jg==")
	equal(t, "presigned", f.send(f.presigned(time.Now(), "GET", "/alice/key", "")).Status, 200)
	must(t, f.store.RotateSigningKey(t.Context(), false))
	backup := fixture{t: t, key: f.key, opts: bucket.Options{Dir: t.TempDir()}}.open()
	_, err := f.store.CopyTo(t.Context(), backup.store, bucket.CopyOptions{})
	must(t, err)
	f.stop()
	equal(t, "the log has a secret or a signature", strings.Contains(f.log.String(), f.key.SecretAccessKey) || strings.Contains(f.log.String(), "Signature"), false)
	must(t, filepath.WalkDir(f.opts.Dir, func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), f.key.SecretAccessKey) {
			t.Errorf("%s holds the secret", path)
		}
		return err
	}))
	must(t, os.Remove(filepath.Join(f.opts.Dir, ".cubby", "catalog.db")))
	readOnly := f
	readOnly.opts.ReadOnly = true
	readOnly = readOnly.open()
	readOnly.holds("/alice/key", "123456789")
	refused(t, readOnly.do("PUT", "/alice/key", "x"), 403, "AccessDenied")
	readOnly.stop()
	for _, g := range []fixture{f.open(), backup} {
		r := g.get("/alice/key", "x-amz-checksum-mode", "ENABLED")
		equal(t, "read", r.Body+r.Header.Get("X-Amz-Checksum-Crc32")+r.Header.Get("ETag"), `123456789y/Q5Jg=="25f9e794323b453885f5181f1b624d0b"`)
	}
}

func TestErasureEndsKeysAndDeletingABucketDoesNot(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		bob := f.as("acme", "bob")
		bob.do("DELETE", "/bob", "").Want(t, 204)
		bob.do("PUT", "/bob", "").Want(t, 200)
		must(t, f.store.EraseUser(t.Context(), scope("acme", "bob")))
		refused(t, bob.get("/"), 403, "InvalidAccessKeyId")
		f.get("/").Want(t, 200)
		must(t, f.store.EraseTenant(t.Context(), id("acme")))
		refused(t, f.get("/"), 403, "InvalidAccessKeyId")
	})
}
