package s3_test

import (
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

// begin returns the target of a new upload.
func (f fixture) begin(key string, header ...string) string {
	f.t.Helper()
	return at(key) + "?uploadId=" + text(f.t, f.do("POST", at(key)+"?uploads", "", header...).Want(f.t, 200), "UploadId")
}

// part uploads one, and returns how to name it.
func (f fixture) part(upload string, number int, content string, header ...string) string {
	f.t.Helper()
	r := f.do("PUT", fmt.Sprint(upload, "&partNumber=", number), content, header...).Want(f.t, 200)
	return fmt.Sprintf("<Part><PartNumber>%d</PartNumber><ETag>%s</ETag></Part>", number, r.Header.Get("ETag")+text(f.t, r, "ETag"))
}

func completion(parts ...string) string {
	return "<CompleteMultipartUpload>" + strings.Join(parts, "") + "</CompleteMultipartUpload>"
}

// heldParts counts the parts on the disk.
func (f fixture) heldParts() int {
	f.t.Helper()
	entries, err := os.ReadDir(filepath.Join(f.opts.Dir, ".cubby", "held"))
	must(f.t, err)
	return len(entries)
}

func TestAMultipartUploadSurvivesARestartAndARepeatedComplete(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		first, source := noise(1, 5<<20), noise(2, 1000)
		f.put("source", source)
		upload := f.begin("big", "x-amz-meta-a", "b", "x-amz-checksum-algorithm", "CRC32", "x-amz-checksum-type", "FULL_OBJECT")
		last := f.part(upload, 7, "", "x-amz-copy-source", "alice/source", "x-amz-copy-source-range", "bytes=10-109")
		stale, unused := f.part(upload, 2, "replaced"), f.part(upload, 9, "left out")
		head := f.part(upload, 2, first)
		f = f.restart()

		equal(t, "parts", text(t, f.get(upload+"&max-parts=2"), "Part/PartNumber", "Size", "IsTruncated"), "true 2 5242880 7 100")
		refused(t, f.get("/alice/big"), 404, "NoSuchKey")
		refused(t, f.do("POST", upload, completion(stale, last)), 400, "InvalidPart")
		refused(t, f.do("POST", upload, completion(last, head)), 400, "InvalidPartOrder")
		refused(t, f.do("POST", upload, completion(last, unused)), 400, "EntityTooSmall")
		refused(t, f.do("POST", upload, completion(head, last), "x-amz-checksum-crc32", "AAAAAA=="), 400, "BadDigest")
		refused(t, f.do("POST", upload, completion(head, last), "If-Match", "*"), 404, "NoSuchKey")
		refused(t, f.do("POST", strings.Replace(upload, "big", "other", 1), completion(head, last)), 404, "NoSuchUpload")

		whole, crc := first+source[10:110], crc32.NewIEEE()
		crc.Write([]byte(whole))
		a, b := md5.Sum([]byte(first)), md5.Sum([]byte(source[10:110]))
		want := fmt.Sprintf(`"%x-2" %s`, md5.Sum(append(a[:], b[:]...)), base64.StdEncoding.EncodeToString(crc.Sum(nil)))
		equal(t, "completed", text(t, f.do("POST", upload, completion(head, last), "If-None-Match", "*"), "ETag", "ChecksumCRC32"), want)
		f.holds("/alice/big", whole)
		r := f.get("/alice/big?partNumber=2").Want(t, 206)
		equal(t, "its second part", r.Body+r.Header.Get("X-Amz-Mp-Parts-Count")+r.Header.Get("X-Amz-Meta-A"), source[10:110]+"2b")
		equal(t, "attributes", text(t, f.get("/alice/big?attributes", "x-amz-object-attributes", "ObjectParts,ObjectSize"), "Size", "ObjectSize"), "5242880 100 5242980")

		f.put("big", "newer")
		f = f.restart()
		equal(t, "repeated", text(t, f.do("POST", upload, completion(head, last), "If-None-Match", "*"), "ETag", "ChecksumCRC32"), want)
		f.holds("/alice/big", "newer")
		refused(t, f.do("POST", upload, completion(head)), 404, "NoSuchUpload")
		refused(t, f.do("PUT", upload+"&partNumber=1", "late"), 404, "NoSuchUpload")
		equal(t, "uploads", text(t, f.get("/alice?uploads"), "UploadId"), "")
		f.sound()
		if f.opts.Dir != "" {
			equal(t, "parts on the disk", f.heldParts(), 0)
		}
	})
}

func TestPartsCountTowardTheQuotaUntilTheirUploadEnds(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		f.limit(tenant.Settings{MaxBytes: 10, MaxFileSize: 8})
		a, b := f.begin("a"), f.begin("b")
		refused(t, f.do("POST", "/alice/c?uploads", ""), 403, "QuotaExceeded")
		f.part(a, 1, "123456")
		f.part(a, 1, "1234567")
		refused(t, f.do("PUT", a+"&partNumber=2", "89"), 400, "EntityTooLarge")
		refused(t, f.do("PUT", b+"&partNumber=1", "1234"), 403, "QuotaExceeded")
		f.do("DELETE", a, "").Want(t, 204)
		refused(t, f.do("DELETE", a, ""), 404, "NoSuchUpload")
		f.do("POST", b, completion(f.part(b, 1, "12345678"))).Want(t, 200)
		again := f.begin("b")
		f.do("POST", again, completion(f.part(again, 1, "replaces"))).Want(t, 200)
	}, bucket.Limits{OpenUploads: 2})
}

func TestAnAbandonedOrErasedUploadLeavesNoParts(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.part(f.begin("a"), 1, "erased")
	equal(t, "held", f.heldParts(), 1)
	f.api.Do(t, "DELETE", "/api/v1/admin/tenants/acme/users/alice", "").Want(t, 204)
	equal(t, "held after the erasure", f.heldParts(), 0)

	f.do("PUT", "/alice", "").Want(t, 200)
	upload := f.begin("a")
	f.opts.Limits.UploadLifetime = time.Millisecond
	f = f.restart()
	f.part(upload, 1, "abandoned")
	servertest.Eventually(t, "the part has gone", func() bool { return f.heldParts() == 0 })
	refused(t, f.get(upload), 404, "NoSuchUpload")
}

func TestASlowCompleteKeepsItsConnectionAlive(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	upload := f.begin("slow")
	parts := completion(f.part(upload, 1, "content"))
	// A commit ends only once the test has had the first bytes of the answer.
	turn := make(chan struct{})
	f.opts.OnCommit = func(int, time.Duration) { <-turn }
	f.opts.NoBackground = true
	f = f.restart()
	s3.SetPatience(f.handler, time.Millisecond)
	answer, err := f.server.Client().Do(f.signed("POST", upload, parts, "If-Match", "*"))
	close(turn)
	r, err := servertest.Read(answer, err)
	must(t, err)
	refused(t, r, 200, "NoSuchKey")
	equal(t, "then", text(t, f.do("POST", upload, parts), "CompleteMultipartUploadResult/Key"), "slow")
}
