package api_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api"
)

const simple = "/v1/files"

func TestASimpleFileIsStoredDescribedDownloadedAndDeleted(t *testing.T) {
	t.Parallel()
	f, pdf := start(t), sample(t, "pdf")
	r := f.form(simple, typedPart("report.pdf", "image/png", pdf)).Want(t, 201)
	equal(t, "answer", r.Field("original_filename")+" "+r.Field("mime_type"), "report.pdf application/pdf")
	uploaded, err := time.Parse(time.RFC3339, r.Field("uploaded_at"))
	check(t, err)
	equal(t, "zone", uploaded.Location(), time.UTC)

	path := simple + "/" + r.Field("id")
	equal(t, "the same object", f.get(path).Want(t, 200).Body, r.Body)
	download := f.get(path+"/download").Want(t, 200)
	equal(t, "content", download.Body, pdf)
	equal(t, "size", r.Field("size_bytes"), download.Header.Get("Content-Length"))
	equal(t, "type", download.Header.Get("Content-Type"), "application/pdf")
	equal(t, "disposition", download.Header.Get("Content-Disposition"), `attachment; filename="report.pdf"`)
	equal(t, "preview", f.get("/files/"+r.Field("id")+"/preview").Body, pdf)
	equal(t, "by checksum", f.get(files+"/checksum/"+sum(pdf)).Field("file.objectId"), r.Field("id"))

	second := simple + "/" + f.form(simple, filePart("copy.pdf", pdf)).Want(t, 201).Field("id")
	equal(t, "body", f.do("DELETE", path, "").Want(t, 204).Body, "")
	for _, r := range []response{f.get(path), f.get(path + "/download"), f.do("DELETE", path, "")} {
		refused(t, r, 404, "FILE_NOT_FOUND")
	}
	equal(t, "the copy", f.get(second).Field("original_filename")+f.get(second+"/download").Body, "copy.pdf"+pdf)
	for _, r := range []response{f.get(simple + "/7"), f.get(simple + "/7/download"), f.do("DELETE", simple+"/7", "")} {
		refused(t, r, 400, "INVALID_FILE_ID")
	}
}

func TestSimpleFilesTakeExactly50MiBAndCheckSizeBeforeType(t *testing.T) {
	t.Parallel()
	size, opts := 50<<20, api.Options{}
	if testing.Short() {
		size, opts.SimpleMaxSize = 1<<19, 1<<19
	}
	f, most := start(t, setup{api: opts}), strings.Repeat("fifteen letters\n", size/16)
	refused(t, f.form(simple, filePart("a.txt", most+"x")), 400, "FILE_TOO_LARGE", strconv.Itoa(size))
	refused(t, f.form(simple, filePart("a.exe", program()+most)), 400, "FILE_TOO_LARGE")
	equal(t, "usage", f.usage(), "0/0")
	equal(t, "size", f.form(simple, filePart("a.txt", most)).Want(t, 201).Field("size_bytes"), strconv.Itoa(size))
}

func TestSimpleFilesRefuseWhatTheContentIsNotAllowedToBe(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, content := range []string{program(), sample(t, "html"), sample(t, "svg"), "\x00\x01\x02\xff\xfe\x00\x07"} {
		refused(t, f.form(simple, typedPart("photo.png", "image/png", content)), 400, "UNSUPPORTED_MIME_TYPE")
	}
	refused(t, f.form(simple, fieldPart("title", "x")), 400, "INVALID_REQUEST", `"file"`)
	refused(t, f.post(simple, "{}", "Content-Type", "application/json"), 400, "INVALID_REQUEST", "multipart")
	equal(t, "usage", f.usage(), "0/0")
	f.form(simple, filePart("empty.txt", "")).Want(t, 201)
}

func TestTheSizeAndTypesOfSimpleFilesAreSettings(t *testing.T) {
	t.Parallel()
	f := start(t, setup{api: api.Options{SimpleMaxSize: 5, SimpleTypes: []string{"text/csv"}}})
	f.form(simple, filePart("a.csv", "a,b\n1")).Want(t, 201)
	refused(t, f.form(simple, filePart("a.csv", "a,b\n1,")), 400, "FILE_TOO_LARGE")
	refused(t, f.form(simple, filePart("a.txt", "hello")), 400, "UNSUPPORTED_MIME_TYPE", "text/plain")
}
