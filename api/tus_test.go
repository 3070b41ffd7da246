package api_test

import (
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	uploads   = "/api/v1/uploads/"
	chunkType = "application/offset+octet-stream"
)

func (f fixture) tus(method, target, body string, header ...string) response {
	f.t.Helper()
	return f.with("Tus-Resumable", "1.0.0").do(method, target, body, header...)
}

// beginUpload returns a new upload's URL.
func (f fixture) beginUpload(target string, size int, header ...string) string {
	f.t.Helper()
	return f.with(header...).tus("POST", target, "", "Upload-Length", strconv.Itoa(size)).Want(f.t, 201).Header.Get("Location")
}

func (f fixture) chunk(location string, offset int, content string) response {
	f.t.Helper()
	return f.tus("PATCH", location, content, "Upload-Offset", strconv.Itoa(offset), "Content-Type", chunkType)
}

// tusAtOnce sends a whole file with the request that creates its upload.
func (f fixture) tusAtOnce(target, content string) response {
	f.t.Helper()
	return f.tus("POST", target, content, "Upload-Length", strconv.Itoa(len(content)), "Content-Type", chunkType)
}

func TestAResumableUploadEndsAsAnOrdinaryFile(t *testing.T) {
	t.Parallel()
	f := start(t)
	equal(t, "extensions", f.anonymous().do("OPTIONS", uploads, "").Header.Get("Tus-Extension"), "creation,creation-with-upload,termination,expiration,creation-defer-length,concatenation,checksum")
	encode := func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }
	location := f.beginUpload(uploads, 8, "Upload-Metadata", "filename "+encode("회의록")+",filetype "+encode("text/csv")+",team "+encode("red"))

	r := f.chunk(location, 0, "a,b\n").Want(t, 204)
	equal(t, "an id before the end", r.Header.Get("x-file-id"), "")
	_, err := http.ParseTime(r.Header.Get("Upload-Expires"))
	check(t, err)
	refused(t, f.chunk(location, 0, "a,b\n"), 409, "OFFSET_MISMATCH")
	refused(t, f.chunk(location, 4, "too long"), 413, "FILE_TOO_LARGE")
	equal(t, "offset", f.tus("HEAD", location, "").Want(t, 200).Header.Get("Upload-Offset"), "4")

	id := f.tus("POST", location, "1,2\n", "X-HTTP-Method-Override", "PATCH", "Upload-Offset", "4", "Content-Type", chunkType).
		Want(t, 204).Header.Get("x-file-id")
	equal(t, "a later HEAD", f.tus("HEAD", location, "").Header.Get("x-file-id"), id)
	file := f.get(files + "/metadata/" + id)
	equal(t, "file", file.Field("file.fileName")+file.Field("file.mimeType")+file.Field("file.metadata"), `회의록text/csv{"team":"red"}`)
	equal(t, "a duplicate", f.tusAtOnce(uploads, "a,b\n1,2\n").Want(t, 201).Header.Get("x-file-id"), id)

	f.tus("DELETE", location, "").Want(t, 204)
	refused(t, f.chunk(location, 8, ""), 404, "UPLOAD_NOT_FOUND")
	equal(t, "content", f.content(id), "a,b\n1,2\n")
}

func TestAnEmptyResumableUploadIsAFileAtOnce(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, r := range []response{f.tus("POST", uploads, "", "Upload-Length", "0"), f.tusAtOnce(uploads, "")} {
		equal(t, "content", f.content(r.Want(t, 201).Header.Get("x-file-id")), "")
	}
}

func TestBadTusRequestsNameTheirCause(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Limits: bucket.Limits{FileSize: 100}}})
	refused(t, f.post(uploads, "", "Upload-Length", "1"), 412, "PRECONDITION_FAILED", "Tus-Resumable")
	refused(t, f.tus("POST", uploads, ""), 400, "INVALID_REQUEST", "Upload-Length")
	refused(t, f.tus("POST", uploads, "", "Upload-Defer-Length", "2"), 400, "INVALID_REQUEST", "Upload-Defer-Length")
	refused(t, f.tus("POST", uploads, "", "Upload-Length", "1", "Upload-Metadata", "filename a.txt"), 400, "INVALID_REQUEST", "Upload-Metadata", "filename")
	refused(t, f.tus("POST", uploads, "", "Upload-Length", "1", "Upload-Concat", "whole"), 400, "INVALID_REQUEST", "Upload-Concat")
	refused(t, f.tus("POST", uploads, "", "Upload-Length", "101"), 413, "FILE_TOO_LARGE", "100")
	refused(t, f.tus("PATCH", f.beginUpload(uploads, 1), "x", "Upload-Offset", "0"), 400, "INVALID_REQUEST", "Content-Type")
	refused(t, f.with("x-checksum-sha256", sum("other")).tusAtOnce(uploads, "hello"), 400, "CHECKSUM_MISMATCH")
}

func TestSuccessIsNeverReportedForAnUploadThatWasNotCommitted(t *testing.T) {
	t.Parallel()
	f := start(t)
	for content, retry := range map[string]func(location string) response{
		"chunk": func(location string) response { return f.chunk(location, 0, "chunk") },
		"asked": func(location string) response { return f.tus("HEAD", location, "") },
	} {
		location := f.beginUpload(uploads, 5)
		f.limit(`{"maxBytes":1}`)
		refused(t, f.chunk(location, 0, content), 403, "QUOTA_EXCEEDED")
		retry(location).Want(t, 403)
		f.limit(`{}`)
		r := retry(location)
		equal(t, "offset", r.Header.Get("Upload-Offset"), "5")
		equal(t, "content", f.content(r.Header.Get("x-file-id")), content)
	}
}

func TestADroppedChunkKeepsWhatArrived(t *testing.T) {
	t.Parallel()
	f, content := start(t), strings.Repeat("0123456789", 30_000)
	location := f.beginUpload(uploads, len(content))
	w := f.begin("PATCH", location, len(content), "Tus-Resumable: 1.0.0", "Upload-Offset: 0", "Content-Type: "+chunkType)
	w.send(content[:123_456])
	check(t, w.Close())
	servertest.Eventually(t, "the bytes are held", func() bool { return f.tus("HEAD", location, "").Header.Get("Upload-Offset") == "123456" })
	equal(t, "content", f.content(f.chunk(location, 123_456, content[123_456:]).Want(t, 204).Header.Get("x-file-id")), content)
}

func TestUnfinishedUploadsAreBoundedAndAbandonedOnesMakeRoom(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Limits: bucket.Limits{OpenUploads: 2}}})
	f.limit(`{"maxBytes":100}`)
	first := f.beginUpload(uploads, 60)
	refused(t, f.tus("POST", uploads, "", "Upload-Length", "60"), 403, "QUOTA_EXCEEDED", "100 bytes")
	f.beginUpload(uploads, 1)
	refused(t, f.tus("POST", uploads, "", "Upload-Length", "1"), 403, "QUOTA_EXCEEDED", "unfinished")
	f.tus("DELETE", first, "").Want(t, 204)
	f.beginUpload(uploads, 60)

	f = start(t, setup{store: bucket.Options{Limits: bucket.Limits{OpenUploads: 1, UploadLifetime: 100 * time.Millisecond}}})
	abandoned := f.beginUpload(uploads, 1)
	servertest.Eventually(t, "it makes room", func() bool { return f.tus("POST", uploads, "", "Upload-Length", "1").Status == 201 })
	f.tus("HEAD", abandoned, "").Want(t, 404)
}
