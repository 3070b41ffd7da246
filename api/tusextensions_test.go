package api_test

import (
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func (f fixture) offset(location string) string {
	f.t.Helper()
	return f.tus("HEAD", location, "").Want(f.t, 200).Header.Get("Upload-Offset")
}

// piece sends a partial upload, and returns its URL.
func (f fixture) piece(target, content string) string {
	f.t.Helper()
	return f.with("Upload-Concat", "partial").tusAtOnce(target, content).Want(f.t, 201).Header.Get("Location")
}

func (f fixture) concatenate(target string, pieces ...string) response {
	f.t.Helper()
	return f.tus("POST", target, "", "Upload-Concat", "final;"+strings.Join(pieces, " "))
}

// streamChunk sends a chunk without a Content-Length.
func (f fixture) streamChunk(location string, offset int, content io.Reader) (response, error) {
	return servertest.Read(f.Open("PATCH", location, io.MultiReader(content),
		"Tus-Resumable", "1.0.0", "Upload-Offset", strconv.Itoa(offset), "Content-Type", chunkType))
}

func TestPartialUploadsBecomeOneFile(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"maxFiles":1,"maxBytes":12}`)
	a, b, empty := f.piece(uploads, "hello "), f.beginUpload(uploads, 5, "Upload-Concat", "partial"), f.piece(uploads, "")
	refused(t, f.concatenate(uploads, a, b), 400, "INVALID_REQUEST", "lacks bytes")
	f.chunk(b, 0, "world").Want(t, 204)
	equal(t, "before the concatenation", f.usage(), "0/0")
	refused(t, f.concatenate(uploads, a, a), 400, "INVALID_REQUEST", "once")
	refused(t, f.as("acme", "bob").concatenate(uploads, a, b), 404, "UPLOAD_NOT_FOUND")

	r := f.with("x-file-name", "a.txt").concatenate(uploads, a, empty, b).Want(t, 201)
	id, final := r.Header.Get("x-file-id"), r.Header.Get("Location")
	equal(t, "content", f.content(id), "hello world")
	equal(t, "sent again", f.with("x-file-name", "a.txt").concatenate(uploads, a, empty, b).Want(t, 201).Header.Get("x-file-id"), id)
	equal(t, "Upload-Concat", f.tus("HEAD", final, "").Header.Get("Upload-Concat"), "final;"+a+" "+empty+" "+b)
	head := f.tus("HEAD", a, "").Header
	equal(t, "a piece afterwards", head.Get("Upload-Concat")+head.Get("Upload-Offset")+head.Get("x-file-id"), "partial6")
	refused(t, f.concatenate(uploads, b, a), 400, "INVALID_REQUEST", "has been joined")
	refused(t, f.concatenate(uploads, final), 400, "INVALID_REQUEST", "not begun as a partial")
	equal(t, "usage", f.usage(), "11/1")
}

func TestALinksLimitsHoldForItsPiecesAndForAnUnknownLength(t *testing.T) {
	t.Parallel()
	f := start(t)
	link := func() string { return f.post("/api/v1/upload-links", `{"maxSize":10}`).Want(t, 201).Field("url") }
	holder, url := f.anonymous(), link()
	a, b, c := holder.piece(url, "12345"), holder.piece(url, "67890"), holder.piece(url, "abcde")
	refused(t, holder.with("Upload-Concat", "partial").tusAtOnce(url, "too much!"), 413, "FILE_TOO_LARGE")
	refused(t, holder.concatenate(url, a, b, c), 413, "FILE_TOO_LARGE")
	refused(t, holder.concatenate(url, a, f.piece(uploads, "own")), 404, "UPLOAD_NOT_FOUND")
	equal(t, "content", f.content(holder.concatenate(url, a, b).Want(t, 201).Header.Get("x-file-id")), "1234567890")
	refused(t, holder.concatenate(url, c), 409, "LINK_USED")

	location := holder.tus("POST", link(), "", "Upload-Defer-Length", "1").Want(t, 201).Header.Get("Location")
	refused(t, holder.chunk(location, 0, "eleven byte"), 413, "FILE_TOO_LARGE", "10 bytes")
	refused(t, holder.with("Upload-Length", "11").chunk(location, 0, ""), 413, "FILE_TOO_LARGE", "10 bytes")
}

func TestAnUploadMayLearnItsLengthLast(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"maxBytes":20}`)
	for _, last := range []string{"", " world"} {
		location := f.tus("POST", uploads, "", "Upload-Defer-Length", "1").Want(t, 201).Header.Get("Location")
		f.chunk(location, 0, "hello").Want(t, 204)
		head := f.tus("HEAD", location, "").Header
		equal(t, "before the length", head.Get("Upload-Defer-Length")+head.Get("Upload-Length")+head.Get("x-file-id"), "1")
		refused(t, f.chunk(location, 5, strings.Repeat("x", 16)), 403, "QUOTA_EXCEEDED")
		refused(t, f.with("Upload-Length", "4").chunk(location, 5, ""), 400, "INVALID_REQUEST", "Upload-Length")

		sized := f.with("Upload-Length", strconv.Itoa(5+len(last)))
		sized.chunk(location, 5, "").Want(t, 204)
		equal(t, "content", f.content(sized.chunk(location, 5, last).Want(t, 204).Header.Get("x-file-id")), "hello"+last)
	}
}

func TestAChunkThatIsTooLongOrFailsItsChecksumIsNotKept(t *testing.T) {
	t.Parallel()
	f := start(t)
	location := f.beginUpload(uploads, 5)
	r, err := f.streamChunk(location, 0, strings.NewReader("hello world"))
	check(t, err)
	refused(t, r, 413, "FILE_TOO_LARGE", "5 bytes")
	refused(t, f.with("Upload-Checksum", "md5 "+md5Of("HEL")).chunk(location, 0, "hel"), 460, "CHECKSUM_MISMATCH")
	equal(t, "offset", f.offset(location), "0")
	f.chunk(location, 0, "hello").Want(t, 204)
	refused(t, f.chunk(location, 5, "more"), 413, "FILE_TOO_LARGE", "5 bytes")
}

func TestAGetIsAnsweredLikeAHead(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, target := range []string{uploads, f.post("/api/v1/upload-links", "").Field("url")} {
		location := f.beginUpload(target, 5)
		f.chunk(location, 0, "he").Want(t, 204)
		r := f.tus("GET", location, "").Want(t, 200)
		equal(t, "the answer", r.Header.Get("Upload-Offset")+r.Header.Get("Cache-Control")+r.Body, "2no-store")
	}
}

func TestAHeadInterruptsAChunkThatHangsAndKeepsItsBytes(t *testing.T) {
	t.Parallel()
	f, content := start(t), strings.Repeat("0123456789", 30_000)
	location := f.beginUpload(uploads, len(content))
	w := f.begin("PATCH", location, len(content), "Tus-Resumable: 1.0.0", "Upload-Offset: 0", "Content-Type: "+chunkType, "Expect: 100-continue")
	defer w.Close()
	equal(t, "the invitation", w.response().Status, 100)
	w.send(content[:123_456])
	equal(t, "offset", f.offset(location), "123456")
	refused(t, w.response(), 409, "OFFSET_MISMATCH", "taken")
	equal(t, "content", f.content(f.chunk(location, 123_456, content[123_456:]).Want(t, 204).Header.Get("x-file-id")), content)
}
