package api_test

import (
	"crypto/sha256"
	"encoding/base64"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
)

// contentRoutes stores one content, and returns every URL that serves it.
func (f fixture) contentRoutes(name, content string) []string {
	id := f.upload(name, content)
	routes := []string{
		files + "/" + id, "/files/" + id, "/files/" + id + "/preview", "/v1/files/" + id + "/download", f.link(files+"/"+id+"/links", ""),
	}
	if content != "" {
		routes = append(routes, "/api/v1/documents/"+f.ingest(filePart(name, content)).Field("document_id")+"/file")
	}
	return routes
}

func TestRangesOnEveryRoute(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, route := range f.contentRoutes("a.txt", "hello") {
		for _, c := range []struct {
			header       string
			status       int
			within, body string
		}{
			{"bytes=0-1", 206, "bytes 0-1/5", "he"},
			{"bytes=0-9", 206, "bytes 0-4/5", "hello"},
			{"bytes=-2", 206, "bytes 3-4/5", "lo"},
			{"bytes=3-", 206, "bytes 3-4/5", "lo"},
			{"bytes=9-", 416, "bytes */5", ""},
			{"bytes=abc", 416, "bytes */5", ""},
			{"bytes=4-2", 416, "bytes */5", ""},
			{"bytes=-0", 416, "bytes */5", ""},
			{"items=0-1", 200, "", "hello"},
		} {
			r := f.get(route, "Range", c.header, "Accept-Encoding", "gzip").Want(t, c.status)
			equal(t, c.header, r.Header.Get("Content-Range"), c.within)
			equal(t, "encoding", r.Header.Get("Content-Encoding"), "")
			if c.status != 416 {
				equal(t, c.header, r.Body+r.Header.Get("Content-Length"), c.body+string(rune('0'+len(c.body))))
			}
		}
	}
	for _, route := range f.contentRoutes("empty.txt", "") {
		for _, header := range []string{"bytes=0-", "bytes=-5"} {
			equal(t, header+" of an empty file", f.get(route, "Range", header).Want(t, 200).Body, "")
		}
	}
}

func TestBodiesOfEverySizeFollowOneAnotherOnAConnection(t *testing.T) {
	t.Parallel()
	f, content := start(t), strings.Repeat("0123456789", 7000)
	path := files + "/" + f.upload("a.txt", content)
	// The way that a body is sent changes at 3 KiB and at 32 KiB.
	for _, size := range []int{1, 3071, 3072, 4096, 32768, 32769, 69_000, 4096, 1} {
		equal(t, "body", f.get(path, "Range", "bytes=3-"+strconv.Itoa(size+2)).Body, content[3:size+3])
	}
}

func TestSeveralRangesComeAsOneMultipartBody(t *testing.T) {
	t.Parallel()
	f, content := start(t), strings.Repeat("0123456789", 20_000)
	r := f.get(files+"/"+f.upload("a.txt", content), "Range", "bytes=1-2, 70005-170004, -3").Want(t, 206)
	_, params, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	check(t, err)
	parts := multipart.NewReader(strings.NewReader(r.Body), params["boundary"])
	for _, want := range [][2]string{
		{"bytes 1-2/200000", "12"}, {"bytes 70005-170004/200000", content[70005:170005]}, {"bytes 199997-199999/200000", "789"},
	} {
		part, err := parts.NextPart()
		check(t, err)
		body, err := io.ReadAll(part)
		check(t, err)
		equal(t, "part", [2]string{part.Header.Get("Content-Range"), string(body)}, want)
	}
	_, err = parts.NextPart()
	equal(t, "the end", err, io.EOF)
}

func TestHeadersAndConditionsOnEveryRoute(t *testing.T) {
	t.Parallel()
	f, digest, etag := start(t), sha256.Sum256([]byte("hello")), `"`+sum("hello")+`"`
	const past = "Mon, 01 Jan 2001 00:00:00 GMT"
	for _, route := range f.contentRoutes("a.txt", "hello") {
		head, kind := f.do("HEAD", route, "").Want(t, 200), "attachment"
		if strings.HasSuffix(route, "/preview") {
			kind = "inline"
		}
		for name, want := range map[string]string{
			"Content-Length": "5", "Accept-Ranges": "bytes", "ETag": etag, "X-Content-Type-Options": "nosniff",
			"Cache-Control": "private, no-cache", "Content-Disposition": kind + `; filename="a.txt"`,
			"Repr-Digest": "sha-256=:" + base64.StdEncoding.EncodeToString(digest[:]) + ":",
		} {
			equal(t, route+" "+name, head.Header.Get(name), want)
		}
		modified := head.Header.Get("Last-Modified")
		for condition, status := range map[[2]string]int{
			{"If-None-Match", `"x", W/` + etag}: 304, {"If-None-Match", `"x"`}: 206,
			{"If-Modified-Since", modified}: 304, {"If-Modified-Since", past}: 206,
			{"If-Match", etag}: 206, {"If-Match", `"x"`}: 412, {"If-Unmodified-Since", past}: 412,
			{"If-Range", etag}: 206, {"If-Range", modified}: 206, {"If-Range", `"x"`}: 200, {"If-Range", past}: 200,
		} {
			equal(t, route+" "+condition[0]+" "+condition[1], f.get(route, "Range", "bytes=1-", condition[0], condition[1]).Status, status)
		}
	}
}

func TestOldValidatorsDoNotVouchForAGrownLog(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, name := range []string{"a.ndjson", "a.txt"} {
		id := f.upload(name, "1\n")
		old := f.get(files + "/" + id).Header
		f.appendTo(id, "2\n").Want(t, 200)
		for _, condition := range [][]string{
			{"Range", "bytes=2-", "If-Range", old.Get("ETag")},
			{"Range", "bytes=2-", "If-Range", old.Get("Last-Modified")},
			{"If-Modified-Since", old.Get("Last-Modified")},
		} {
			equal(t, strings.Join(condition, " "), f.get(files+"/"+id, condition...).Want(t, 200).Body, "1\n2\n")
		}
	}
}

func TestOnlyPassiveTypesEscapeTheSandbox(t *testing.T) {
	t.Parallel()
	f := start(t)
	for extension, sandboxed := range map[string]bool{"html": true, "svg": true, "xml": true, "pdf": false, "png": false, "mp3": false, "webm": false} {
		r := f.get("/files/" + f.upload("a."+extension, sample(t, extension)) + "/preview")
		equal(t, extension, strings.HasPrefix(r.Header.Get("Content-Security-Policy"), "sandbox;"), sandboxed)
	}
}

func TestNamesAreOnlyLabelsAndComeBackAsSent(t *testing.T) {
	t.Parallel()
	f := start(t).with("x-dedupe", "false")
	verify := func(r response, want string) {
		t.Helper()
		equal(t, "fileName", r.Want(t, 201).Field("file.fileName"), want)
		header := f.get(files+"/"+r.Field("file.objectId")).Want(t, 200).Header.Get("Content-Disposition")
		_, params, err := mime.ParseMediaType(header)
		check(t, err)
		equal(t, header, params["filename"], want)
		equal(t, header+" has an ASCII filename", strings.Contains(header, ` filename="`) && !strings.ContainsFunc(header, func(r rune) bool { return r > '~' }), true)
	}
	for _, name := range []string{
		"회의록.pdf", "Übersicht 2026.xlsx", "🎉.txt", "100% done.txt", `a";b=c.txt`, "a,b.txt", `a\b.txt`, "a+b.txt",
		"../../x", "lookup.json", unknownID + ".json", strings.Repeat("n", 300),
	} {
		verify(f.post(files, "x", "x-file-name", name), name)
		verify(f.post(files, "x", "x-file-name", url.PathEscape(name)), name)
	}
	verify(f.post(files, "x", "x-file-name", "\xdcbersicht 2026.xlsx"), "Übersicht 2026.xlsx")
	verify(f.post(files, "x", "x-file-name", "a%0D%0ASet-Cookie:%1B[2J"), "a\r\nSet-Cookie:\x1b[2J")
	for sent, want := range map[string]string{
		`C:\Users\sam\plan.docx`: "plan.docx", "say %22hi%22.txt": `say "hi".txt`, `say \"hi\".txt`: `say "hi".txt`,
		"회의록.pdf": "회의록.pdf", "100% done.txt": "100% done.txt",
	} {
		verify(f.form(files+"/form", filePart(sent, "x")), want)
	}
}

func inUTF16(text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		encoded = append(encoded, byte(unit), byte(unit>>8))
	}
	return string(encoded)
}

func TestTypesFollowTheContent(t *testing.T) {
	t.Parallel()
	f := start(t).with("x-dedupe", "false")
	for _, c := range []struct{ name, declared, content, want string }{
		{"cars", "", "BMW,Audi and the rest\n", "text/plain; charset=utf-8"},
		{"note", "", "MZ is a motorcycle\n", "text/plain; charset=utf-8"},
		{"note", "", "ID3 tags name songs\n", "text/plain; charset=utf-8"},
		{"a.zip", "", sample(t, "zip"), "application/zip"},
		{"report", "application/octet-stream", sample(t, "odt"), "application/vnd.oasis.opendocument.text"},
		{"drawing", "", `<!-- logo --><svg xmlns="http://www.w3.org/2000/svg"/>`, "image/svg+xml; charset=utf-8"},
		{"photo", "", sample(t, "heic"), "image/heic"},
		{"a.wav", "audio/wav", sample(t, "wav"), "audio/wav"},
		{"a.txt", "text/plain", sample(t, "png"), "image/png"},
		{"a.csv", "application/vnd.ms-excel", "a;b\n1;2\n", "text/csv; charset=utf-8"},
		{"a.csv", "", "Stra\xdfe;Preis\nK\xf6ln;3 \x80\n", "text/csv; charset=windows-1252"},
		{"a.csv", "", inUTF16("a;b\n1;2\n"), "text/csv; charset=utf-16le"},
	} {
		for _, id := range []string{
			f.upload(c.name, c.content, "x-mimetype", c.declared),
			f.form(files+"/form", typedPart(c.name, c.declared, c.content)).Want(t, 201).Field("file.objectId"),
		} {
			r := f.get("/files/" + id + "/preview")
			equal(t, c.name, r.Header.Get("Content-Type"), c.want)
			equal(t, "content", r.Body, c.content)
		}
	}
	const form = "a=1&b=%20+"
	equal(t, "as curl sends it", f.content(f.upload("a", form, "Content-Type", "application/x-www-form-urlencoded")), form)
}
