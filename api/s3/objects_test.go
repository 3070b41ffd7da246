package s3_test

import (
	"crypto/md5"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func TestAKeyIsKeptByteForByte(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		keys := []string{
			"a+b", "a b", "a%20b", "a%2Fb", "a/b", "a//b", "a/../b", "../x", "./", "/lead", "trail/", "a", "?q=1&r#f", "a;b", "<&>\"'",
			"Übung", "U\u0308bung", "日本語/😀", "back\\slash", "tab\there", "line\r\nbreak", "nul\x00", strings.Repeat("k", 1024),
		}
		for _, key := range keys {
			f.put(key, key)
		}
		for _, key := range keys {
			f.holds(at(key), key)
			equal(t, "presigned", f.send(f.presigned(time.Now(), "GET", at(key), "")).Body, key)
			f.do("PUT", "/alice/copy", "", "x-amz-copy-source", at(key)).Want(t, 200)
			f.holds("/alice/copy", key)
		}
		f.do("DELETE", "/alice/copy", "").Want(t, 204)
		listed := texts(t, f.get("/alice?list-type=2&encoding-type=url"), "Key")
		for i := range listed {
			listed[i], _ = url.QueryUnescape(listed[i])
		}
		if slices.Sort(keys); !slices.Equal(listed, keys) {
			t.Errorf("listed %q", listed)
		}
		equal(t, "not encoded", text(t, f.get("/alice?prefix=line"), "Key")+text(t, f.get("/alice?prefix=%3C"), "Key"), "line\r\nbreak<&>\"'")
		refused(t, f.do("PUT", at(strings.Repeat("k", 1025)), ""), 400, "KeyTooLongError")
		refused(t, f.do("PUT", "/alice/%FF", ""), 400, "InvalidURI")
	})
}

func TestHeadersMetadataAndTagsComeBackAsTheyWereSent(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		stored := []string{
			"Content-Type", "text/HTML; charset=x", "Cache-Control", "max-age=9", "Content-Disposition", `inline; filename="a b"`,
			"Content-Encoding", "gzip", "Content-Language", "de", "Expires", "Thu, 01 Jan 2099 00:00:00 GMT", "X-Amz-Meta-Order-Id", "a  b",
		}
		f.put("page", "<p>hello", append(stored, "x-amz-tagging", "b=2&a=%26", "x-amz-acl", "private")...)
		f.do("PUT", "/alice/copy", "", "x-amz-copy-source", "alice/page", "Content-Type", "ignored/x").Want(t, 200)
		for _, r := range []response{f.get("/alice/page"), f.do("HEAD", "/alice/page", ""), f.get("/alice/copy")} {
			for i := 0; i < len(stored); i += 2 {
				equal(t, stored[i], r.Header.Get(stored[i]), stored[i+1])
			}
			equal(t, "ETag", r.Header.Get("ETag"), fmt.Sprintf(`"%x"`, md5.Sum([]byte("<p>hello"))))
			equal(t, "sandboxed", strings.HasPrefix(r.Header.Get("Content-Security-Policy"), "sandbox"), true)
		}
		equal(t, "tags", text(t, f.get("/alice/copy?tagging"), "Key", "Value"), "a & b 2")
		r := f.get("/alice/page?response-content-type=image/png&response-content-disposition=attachment")
		equal(t, "overrides", r.Header.Get("Content-Type")+r.Header.Get("Content-Disposition"), "image/pngattachment")
		equal(t, "a list of types", f.get("/alice/page?response-content-type=image/png,text/html").Header.Get("Content-Security-Policy") != "", true)
		refused(t, f.get("/alice/page?response-content-type=a%0D%0Ab:c"), 400, "InvalidArgument")

		f.do("PUT", "/alice/copy", "", "x-amz-copy-source", "alice/copy", "x-amz-metadata-directive", "REPLACE", "Content-Type", "a/b").Want(t, 200)
		r = f.get("/alice/copy")
		equal(t, "replaced", r.Header.Get("Content-Type")+r.Header.Get("Cache-Control")+r.Header.Get("X-Amz-Meta-Order-Id")+r.Header.Get("X-Amz-Tagging-Count"), "a/b2")
		f.do("DELETE", "/alice/copy?tagging", "").Want(t, 204)
		equal(t, "no tags", text(t, f.get("/alice/copy?tagging"), "Key"), "")
	})
}

func TestRangesAndConditionalReads(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.put("digits", "123456789", "x-amz-checksum-crc32", "y/Q5Jg==")
	whole := f.get("/alice/digits", "x-amz-checksum-mode", "ENABLED")
	etag, modified := whole.Header.Get("ETag"), whole.Header.Get("Last-Modified")
	const past = "Thu, 01 Jan 2015 00:00:00 GMT"
	for _, c := range []struct {
		header []string
		status int
		body   string
	}{
		{[]string{"Range", "bytes=2-4"}, 206, "345"},
		{[]string{"Range", "bytes=-2"}, 206, "89"},
		{[]string{"Range", "bytes=7-99"}, 206, "89"},
		{[]string{"Range", "bytes=0-1,3-4"}, 200, "123456789"},
		{[]string{"Range", "bytes=2-4", "If-Range", `"other"`}, 200, "123456789"},
		{[]string{"Range", "bytes=9-"}, 416, ""},
		{[]string{"If-None-Match", etag}, 304, ""},
		{[]string{"If-Modified-Since", modified}, 304, ""},
		{[]string{"If-Modified-Since", past}, 200, "123456789"},
		{[]string{"If-Match", `"other"`}, 412, ""},
		{[]string{"If-Unmodified-Since", past}, 412, ""},
		{[]string{"If-Match", strings.Trim(etag, `"`), "If-Unmodified-Since", past}, 200, "123456789"},
	} {
		r := f.get("/alice/digits", append(c.header, "x-amz-checksum-mode", "ENABLED")...)
		if r.Status != c.status || r.Status < 400 && r.Body != c.body || (r.Header.Get("X-Amz-Checksum-Crc32") == "y/Q5Jg==") != (r.Status == 200) {
			t.Errorf("%q: got %v with %v", c.header, r, r.Header)
		}
	}
}

func TestOfWritersWhoRaceOnAConditionOneWins(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		refused(t, f.do("PUT", "/alice/lock", "x", "If-Match", "*"), 404, "NoSuchKey")
		condition := []string{"If-None-Match", "*"}
		for round := range 2 {
			var statuses [8]int
			var racers sync.WaitGroup
			for i := range statuses {
				racers.Go(func() { statuses[i] = f.do("PUT", "/alice/lock", fmt.Sprint(round, i), condition...).Status })
			}
			racers.Wait()
			f.holds("/alice/lock", fmt.Sprint(round, slices.Index(statuses[:], 200)))
			slices.Sort(statuses[:])
			equal(t, condition[0], statuses, [8]int{200, 412, 412, 412, 412, 412, 412, 412})
			condition = []string{"If-Match", f.get("/alice/lock").Header.Get("ETag")}
		}
		refused(t, f.do("DELETE", "/alice/lock", "", "If-Match", `"stale"`), 412, "PreconditionFailed")
		f.do("DELETE", "/alice/lock", "", condition...).Want(t, 204)
	})
}

func TestACopyToAnotherBucketMovesNoBytes(t *testing.T) {
	t.Parallel()
	f, content := start(t, bucket.Options{}), noise(1, 300_000)
	f.put("large", content)
	f.do("PUT", "/bob", "").Want(t, 200)
	f.do("PUT", "/bob/copy", "", "x-amz-copy-source", "/alice/large").Want(t, 200)
	stored := func(user, path string) os.FileInfo {
		file, err := f.store.StatPath(t.Context(), scope("acme", user), path)
		must(t, err)
		info, err := os.Stat(filepath.Join(f.opts.Dir, "acme", user, file.ID.String()))
		must(t, err)
		return info
	}
	equal(t, "one file on the disk", os.SameFile(stored("alice", "large"), stored("bob", "copy")), true)
	f.do("DELETE", "/alice/large", "").Want(t, 204)
	f.holds("/bob/copy", content)
}

func TestABatchDeleteNeedsNoDigestAndAnswersForEachKey(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		f.put("a", "1")
		f.put("b & c", "2")
		f.put("kept", "3")
		r := f.do("POST", "/alice?delete", `<Delete><Object><Key>a</Key></Object><Object><Key>b &amp; c</Key></Object><Object><Key>absent</Key></Object>
			<Object><Key>.by-id/x</Key></Object><Object><Key>kept</Key><ETag>stale</ETag></Object></Delete>`).Want(t, 200)
		equal(t, "deleted", text(t, r, "Deleted/Key"), "a b & c absent")
		equal(t, "refused", text(t, r, "Error/Code"), "AccessDenied PreconditionFailed")
		one := "<Object><Key>kept</Key></Object>"
		refused(t, f.do("POST", "/alice?delete", "<Delete>"+strings.Repeat(one, 1001)+"</Delete>"), 400, "MalformedXML")
		refused(t, f.do("POST", "/alice?delete", "<Delete>"+one+strings.Repeat(" ", 4<<20)+"</Delete>"), 400, "MaxMessageLengthExceeded")
		refused(t, f.do("POST", "/alice?delete", "<Delete>"+one+"</Delete>", "x-amz-checksum-crc32", "y/Q5Jg=="), 400, "BadDigest")
		equal(t, "left", text(t, f.get("/alice"), "Key"), "kept")
	})
}

func TestFilesWithoutAPathCanOnlyBeReadAndAreListedApart(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		var keys []string
		for i := range 5 {
			keys = append(keys, ".by-id/"+f.api.Upload(t, "a.txt", fmt.Sprint("file ", i), "x-meta-Note", "n"))
		}
		f.put("named", "x")
		r := f.get(at(keys[0]))
		equal(t, "read", r.Body+r.Header.Get("X-Amz-Meta-Note")+r.Header.Get("Content-Type"), "file 0ntext/plain; charset=utf-8")
		equal(t, "its ETag passes for no MD5", len(r.Header.Get("ETag")) != 34 && strings.Contains(r.Header.Get("ETag"), "-"), true)
		refused(t, f.do("DELETE", at(keys[0]), ""), 403, "AccessDenied")
		refused(t, f.do("PUT", at(keys[0]), "x"), 403, "AccessDenied")
		equal(t, "a plain list", text(t, f.get("/alice?delimiter=/"), "Key", "CommonPrefixes/Prefix"), "named")
		slices.Sort(keys)
		equal(t, "their list", strings.Join(f.pageThrough("list-type=2&prefix=.by-id/", 2), " "), strings.Join(keys, " "))
		equal(t, "one of them", text(t, f.get("/alice?prefix="+keys[3][:30]), "Key"), keys[3])
		f.do("DELETE", "/alice/named", "").Want(t, 204)
		refused(t, f.do("DELETE", "/alice", ""), 409, "BucketNotEmpty")
	})
}

func TestAnAppendEndsAnObjectsMD5AndChecksum(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.versioning("Enabled")
	version := f.put("a.ndjson", "123456789", "x-amz-checksum-crc32", "y/Q5Jg==")
	f.api.Do(t, "POST", "/api/v1/files/"+version+"/ndjson/append/stream", "1\n").Want(t, 200)
	r := f.get("/alice/a.ndjson", "x-amz-checksum-mode", "ENABLED")
	equal(t, "content and checksum", r.Body+r.Header.Get("X-Amz-Checksum-Crc32"), "123456789\n1\n")
	equal(t, "no MD5", strings.HasSuffix(r.Header.Get("ETag"), `-0"`), true)
	equal(t, "version", r.Header.Get("X-Amz-Version-Id"), version)
}

func TestBucketsAreUsers(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		for _, name := range []string{"ab", "Upper", "under_score", "-dash", "a..b", "10.0.0.1", "u--1"} {
			refused(t, f.do("PUT", "/"+name, ""), 400, "InvalidBucketName")
		}
		refused(t, f.get("/nosuch"), 404, "NoSuchBucket")
		refused(t, f.get("/nosuch/key"), 404, "NoSuchBucket")
		refused(t, f.do("PUT", "/nosuch/key", "x"), 404, "NoSuchBucket")
		long := strings.Repeat("ü", 60)
		users := []string{"Bob", "alice", "auth0|5F", long + "1", long + "2"}
		var names []string
		for _, user := range users {
			file := f.api.As("acme", user).Upload(t, "a.txt", user)
			names = append(names, id(user).Bucket())
			f.holds("/"+id(user).Bucket()+"/.by-id/"+file, user)
		}
		equal(t, "listed", text(t, f.get("/"), "Name"), strings.Join(names, " "))
		first := f.get("/?max-buckets=2")
		equal(t, "paged", text(t, f.get("/?continuation-token="+text(t, first, "ContinuationToken")), "Name"), strings.Join(names[2:], " "))
		equal(t, "a confined key's", text(t, f.as("acme", "Bob").get("/"), "Name"), names[0])

		f.do("PUT", "/empty", "<CreateBucketConfiguration><LocationConstraint>eu</LocationConstraint></CreateBucketConfiguration>").Want(t, 200)
		f = f.restart()
		f.do("HEAD", "/empty", "").Want(t, 200)
		f.do("DELETE", "/empty", "").Want(t, 204)
		f.do("HEAD", "/empty", "").Want(t, 404)
	})
}

func TestWhatCubbyLacksIsRefusedAndChangesNothing(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.put("key", "first")
	for target := range strings.FieldsSeq(`/alice?policy /alice?lifecycle /alice?cors /alice?encryption /alice?object-lock /alice?website
		/alice?tagging /alice?notification /alice?replication /alice?publicAccessBlock /alice?analytics&id=1 /alice/key?retention
		/alice/key?legal-hold /alice/key?torrent /alice/key?notInventedYet`) {
		for _, method := range []string{"GET", "PUT", "DELETE"} {
			refused(t, f.do(method, target, ""), 501, "NotImplemented")
		}
	}
	refused(t, f.do("POST", "/alice/key?restore", ""), 501, "NotImplemented")
	refused(t, f.do("PUT", "/alice/key?acl", "<AccessControlPolicy/>"), 501, "NotImplemented")
	refused(t, f.do("PUT", "/alice/key?partNumber=1", "second"), 501, "NotImplemented")
	for header, value := range map[string]string{
		"x-amz-acl": "public-read", "x-amz-grant-read": "id=x", "x-amz-server-side-encryption": "AES256", "x-amz-storage-class": "GLACIER",
		"x-amz-server-side-encryption-customer-key": "k", "x-amz-object-lock-mode": "COMPLIANCE", "x-amz-write-offset-bytes": "5",
		"x-amz-website-redirect-location": "/", "Content-Range": "bytes 0-5/9", "x-amz-checksum-xxhash3": "AA==",
	} {
		refused(t, f.do("PUT", "/alice/key", "second", header, value), 501, "NotImplemented")
		refused(t, f.send(f.presigned(time.Now(), "PUT", "/alice/key", "second", header, value)), 501, "NotImplemented")
	}
	f.do("PUT", "/alice/key?acl", "", "x-amz-acl", "private").Want(t, 200)
	equal(t, "the ACL", text(t, f.get("/alice/key?acl"), "Grantee/ID", "Permission"), "acme FULL_CONTROL")
	f.holds("/alice/key", "first")
}

func TestQuotasTypesAndTheTrashApply(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		f.limit(tenant.Settings{MaxBytes: 10, MaxFileSize: 8, AllowedTypes: []string{"text/*"}})
		f.put("a", "123456")
		f.put("a", "1234567")
		refused(t, f.do("PUT", "/alice/b", "1234"), 403, "QuotaExceeded")
		refused(t, f.do("PUT", "/alice/b", "", "x-amz-copy-source", "alice/a"), 403, "QuotaExceeded")
		refused(t, f.do("PUT", "/alice/a", "123456789"), 400, "EntityTooLarge")
		refused(t, f.do("PUT", "/alice/a", "%PDF-1.4", "Content-Type", "text/plain"), 400, "InvalidArgument")

		f.limit(tenant.Settings{KeepDeletedSeconds: 3600})
		f.do("DELETE", "/alice/a", "").Want(t, 204)
		refused(t, f.get("/alice/a"), 404, "NoSuchKey")
		trash, err := f.store.Trash(t.Context(), scope("acme", "alice"), bucket.TrashOptions{})
		if err != nil || len(trash.Files) != 1 {
			t.Fatal(trash, err)
		}
		f.holds("/alice/a?versionId="+trash.Files[0].ID.String(), "1234567")
	})
}

func TestBothProtocolsCountAgainstOneLimitAndInOneSetOfMetrics(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.limit(tenant.Settings{RequestsPerSecond: 0.001})
	f.api.Do(t, "GET", "/api/v1/usage", "").Want(t, 200)
	refused(t, f.get("/alice"), 503, "SlowDown")
	f.limit(tenant.Settings{RequestsPerSecond: 0.002})
	f.get("/alice").Want(t, 200)
	f.api.Do(t, "GET", "/api/v1/usage", "").Want(t, 429)

	f.limit(tenant.Settings{})
	log := f.api.Upload(t, "a.ndjson", "1\n")
	f.limit(tenant.Settings{MaxInFlight: 1})
	follower, err := f.api.Open("GET", "/api/v1/files/"+log+"/ndjson/items/stream?follow=true", nil)
	must(t, err)
	refused(t, f.get("/alice"), 503, "SlowDown")
	must(t, follower.Body.Close())
	if metrics := f.api.Do(t, "GET", "/metrics", "").Body; !strings.Contains(metrics, `route="s3:ListObjects",status="503"} 2`) {
		t.Errorf("the metrics lack the two refusals:\n%s", metrics)
	}
}
