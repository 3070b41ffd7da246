package api_test

import (
	"archive/zip"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestAFileIsStoredFoundServedAndDeleted(t *testing.T) {
	t.Parallel()
	f, pdf := start(t), sample(t, "pdf")
	r := f.post(files, pdf, "x-file-name", "report.pdf", "X-Meta-Project-Id", "7", "x-checksum-sha256", strings.ToUpper(sum(pdf))).Want(t, 201)
	id := r.Field("file.objectId")
	for field, want := range map[string]string{
		"bucket": "/bucket/acme/alice", "fileName": "report.pdf", "size": fmt.Sprint(len(pdf)),
		"mimeType": "application/pdf", "contentType": "application/pdf", "checksum": sum(pdf), "etag": `"` + sum(pdf) + `"`,
		"metadata": `{"project-id":"7"}`, "expiresAt": "",
	} {
		equal(t, field, r.Field("file."+field), want)
	}
	equal(t, "content", f.get(r.Header.Get("Location")).Body, pdf)
	equal(t, "metadata", f.get(files+"/metadata/"+id).Body, r.Body)
	equal(t, "by checksum", f.get(files+"/checksum/"+strings.ToUpper(sum(pdf))).Body, r.Body)
	f.do("HEAD", files+"/checksum/"+sum(pdf), "").Want(t, 200)

	equal(t, "deleted", f.do("DELETE", files+"/"+id, "").Want(t, 200).Field("file"), r.Field("file"))
	for _, path := range []string{"/" + id, "/metadata/" + id, "/checksum/" + sum(pdf)} {
		refused(t, f.get(files+path), 404, "FILE_NOT_FOUND")
	}
	f.do("HEAD", files+"/checksum/"+sum(pdf), "").Want(t, 404)
}

func TestBadUploadsNameTheirCauseAndStoreNothing(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, c := range []struct{ header, value, code, word string }{
		{"x-file-name", "", "INVALID_REQUEST", "x-file-name"},
		{"x-file-name", strings.Repeat("n", 1025), "INVALID_REQUEST", "1024"},
		{"x-meta-a", strings.Repeat("m", 8192), "INVALID_REQUEST", "8192"},
		{"x-checksum-sha256", "abc", "INVALID_CHECKSUM", "64"},
		{"x-checksum-sha256", sum("other"), "CHECKSUM_MISMATCH", sum("hello")},
		{"x-checksum-sha256", strings.Repeat("0", 64), "CHECKSUM_MISMATCH", "zeros"},
		{"x-expires-in", "0", "INVALID_REQUEST", "x-expires-in"},
		{"x-expires-in", "1h", "INVALID_REQUEST", "seconds"},
		{"x-dedupe", "never", "INVALID_REQUEST", "x-dedupe"},
	} {
		refused(t, f.post(files, "hello", "x-file-name", "a.txt", c.header, c.value), 400, c.code, c.word)
	}
	for body, word := range map[string]string{
		formBody(fieldPart("note", "hi")):                                      `no field "file"`,
		formBody(filePart("a.txt", "a"), filePart("b.txt", "b")):               "second file",
		formBody(filePart("", "")):                                             "no filename",
		strings.TrimSuffix(formBody(filePart("a.txt", "a")), "cut-here--\r\n"): "closing boundary",
	} {
		refused(t, f.post(files+"/form", body, "Content-Type", formType), 400, "INVALID_REQUEST", word)
	}
	refused(t, f.post(files+"/form", "raw"), 400, "INVALID_REQUEST", "multipart/form-data")
	equal(t, "usage", f.usage(), "0/0")
}

func TestMalformedIDsAndChecksumsAreToldFromUnknownOnes(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, id := range []string{"7", "lookup.json", "..%2F..%2Fx", "c232ab00-9414-11ec-b3c8-9f6bdeced846", unknownID + ".json"} {
		refused(t, f.get(files+"/"+id), 400, "INVALID_FILE_ID")
		refused(t, f.get("/files/"+id+"/preview"), 400, "INVALID_FILE_ID")
	}
	refused(t, f.get(files+"/checksum/xyz"), 400, "INVALID_CHECKSUM")
	equal(t, "another scope's file", f.get(files+"/"+f.as("acme", "bob").upload("a", "a")).Field("message"), f.get(files+"/"+unknownID).Field("message"))
}

func TestFormFieldsMayComeOnEitherSideOfTheFile(t *testing.T) {
	t.Parallel()
	r := start(t).form(files+"/form", fieldPart("x-meta-before", "1"), filePart("a.txt", "hello"),
		fieldPart("x-meta-after", "2"), fieldPart("submit", "Send"), fieldPart("x-checksum-sha256", sum("hello"))).Want(t, 201)
	equal(t, "metadata", r.Field("file.metadata"), `{"after":"2","before":"1"}`)
}

func TestADuplicateGetsTheFirstFileOnEveryRoute(t *testing.T) {
	t.Parallel()
	f := start(t)
	own := f.upload("own.txt", "hello", "x-dedupe", "false")
	id := f.upload("first.txt", "hello", "x-meta-n", "1")
	for _, r := range []response{
		f.post(files, "hello", "x-file-name", "second.txt", "x-meta-n", "2"),
		f.form(files+"/form", filePart("third.txt", "hello")),
	} {
		r.Want(t, 200)
		equal(t, "answer", r.Field("deduplicated")+r.Field("file.objectId")+r.Field("file.fileName")+r.Field("file.metadata.n"), "true"+id+"first.txt1")
	}
	equal(t, "/files", f.form("/files", filePart("fourth.txt", "hello")).Want(t, 200).Body,
		`{"file_id":"`+id+`","sha256":"`+sum("hello")+`","size":5,"mime_type":"text/plain","filename":"first.txt"}`+"\n")
	f.form("/files", filePart("new.txt", "new")).Want(t, 201)

	equal(t, "preferred", f.get(files+"/checksum/"+sum("hello")).Field("file.objectId"), id)
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
	equal(t, "what is left", f.get(files+"/checksum/"+sum("hello")).Field("file.objectId"), own)
	equal(t, "its content", f.content(own), "hello")
}

func TestAMergePatchChangesOnlyWhatItNames(t *testing.T) {
	t.Parallel()
	f := start(t)
	path := files + "/metadata/" + f.upload("a.txt", "hello", "x-meta-keep", "1", "x-meta-drop", "2")
	for _, c := range [][2]string{
		{`{"fileName":"b.txt"}`, `b.txt {"drop":"2","keep":"1"} `},
		{"\ufeff" + `{"metadata":{"drop":null,"add":"3"}}`, `b.txt {"add":"3","keep":"1"} `},
		{`{"expiresAt":"2099-01-01T01:00:00+01:00"}`, `b.txt {"add":"3","keep":"1"} 2099-01-01T00:00:00`},
		{`{"metadata":null,"expiresAt":null}`, `b.txt {} `},
	} {
		r := f.do("PATCH", path, c[0]).Want(t, 200)
		equal(t, c[0], fmt.Sprintf("%s %s %.19s", r.Field("file.fileName"), r.Field("file.metadata"), r.Field("file.expiresAt")), c[1])
		equal(t, "read back", f.get(path).Body, r.Body)
	}
	for patch, word := range map[string]string{
		`{"size":1}`: "size", `{"fileName":null}`: "fileName", `{"fileName":""}`: "empty", `{"metadata":{"n":1}}`: "metadata",
		`{"expiresAt":"soon"}`: "expiresAt", `[]`: "object", ``: "object", `{"fileName":`: "JSON", `{} {}`: "one object",
		"{\"fileName\":\"K\xf6ln\"}": "UTF-8",
	} {
		refused(t, f.do("PATCH", path, patch), 400, "INVALID_REQUEST", word)
	}
}

func TestAFileIsGoneOnceItExpiresAndTheLongerLifeWins(t *testing.T) {
	t.Parallel()
	f := start(t)
	kept := f.upload("kept.txt", "kept", "x-expires-in", "3600")
	equal(t, "expiry after a lasting duplicate", f.post(files, "kept", "x-file-name", "again").Want(t, 200).Field("file.expiresAt"), "")

	r := f.post(files, "brief", "x-file-name", "brief.txt", "x-expires-in", "1").Want(t, 201)
	expires, err := time.Parse(time.RFC3339, r.Field("file.expiresAt"))
	check(t, err)
	time.Sleep(time.Until(expires.Add(time.Millisecond)))
	refused(t, f.get(files+"/"+r.Field("file.objectId")), 404, "FILE_NOT_FOUND")
	refused(t, f.get(files+"/checksum/"+sum("brief")), 404, "FILE_NOT_FOUND")
	equal(t, "listed", strings.Join(f.names(""), " "), "kept.txt")
	servertest.Eventually(t, "the sweeper frees the space", func() bool { return f.usage() == "4/1" })
	equal(t, "content", f.content(kept), "kept")
}

func TestBatchesAnswerForEachEntry(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.txt", "a")
	equal(t, "checksums", f.post(files+"/checksums", fmt.Sprintf(`{"checksums":[%q,%q,%q]}`, strings.ToUpper(sum("a")), sum("b"), sum("b"))).Body,
		fmt.Sprintf(`{"found":{%q:%q},"missing":[%q]}`+"\n", sum("a"), id, sum("b")))
	most := `{"checksums":[` + strings.Repeat(`"`+sum("a")+`",`, 9999) + `"` + sum("a") + `"`
	f.post(files+"/checksums", most+`]}`).Want(t, 200)
	refused(t, f.post(files+"/checksums", most+`,""]}`), 400, "INVALID_REQUEST", "10000")
	refused(t, f.post(files+"/checksums", `{"checksums":["x"]}`), 400, "INVALID_CHECKSUM", "checksums[0]")
	refused(t, f.post(files+"/delete", `{"ids":"all"}`), 400, "INVALID_REQUEST", "a list")
	refused(t, f.post(files+"/delete", ""), 400, "INVALID_REQUEST", "ids")

	r := f.post(files+"/delete", fmt.Sprintf(`{"ids":[%q,%q,"x"]}`, id, unknownID)).Want(t, 200)
	equal(t, "results", r.Field("results.0.deleted")+" "+r.Field("results.1.code")+" "+r.Field("results.2.code"), "true FILE_NOT_FOUND INVALID_FILE_ID")
	equal(t, "usage", f.usage(), "0/0")
}

func TestAnArchiveHoldsEachFileUnderASafeName(t *testing.T) {
	t.Parallel()
	f := start(t)
	entries := func(request string) (all string) {
		body := f.post(files+"/archive", request).Want(t, 200).Body
		archive, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
		check(t, err)
		for _, entry := range archive.File {
			reader, err := entry.Open()
			check(t, err)
			content, err := io.ReadAll(reader)
			check(t, err)
			all += fmt.Sprintf("%s=%d;", entry.Name, len(content))
		}
		return all
	}
	equal(t, "an empty scope", entries(""), "")
	id := f.upload("회의록.txt", "1")
	f.upload("../../x", "22")
	f.upload("회의록.TXT", strings.Repeat("\x00\x01", 50_000))
	equal(t, "the whole scope", entries(""), "회의록.txt=1;.._.._x=2;회의록 (2).TXT=100000;")
	equal(t, "chosen files", entries(fmt.Sprintf(`{"ids":[%q,%q]}`, id, id)), "회의록.txt=1;")
	equal(t, "an empty choice", entries(`{"ids":[]}`), "")
	refused(t, f.post(files+"/archive", fmt.Sprintf(`{"ids":[%q,%q]}`, id, unknownID)), 404, "FILE_NOT_FOUND", "ids[1]")
}
