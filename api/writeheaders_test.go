package api_test

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

// kind is how a route that writes must treat the headers in writeHeaders.
type kind int

const (
	plainWrite kind = iota // takes no condition
	query
	creation
	change // of one file, whose content is changedContent
	tusWrite
)

const changedContent = "{\"n\":1}\n"

// attempt is a request that succeeds as it stands.
type attempt struct {
	target, body string
	header       []string
}

type writeRoute struct {
	kind    kind
	prepare func(f fixture) attempt
}

// writeRoutes has a row for each route that is not a GET, HEAD or OPTIONS.
func writeRoutes() map[string]writeRoute {
	fixed := func(target, body string, header ...string) func(fixture) attempt {
		return func(fixture) attempt { return attempt{target, body, header} }
	}
	onFile := func(pattern, body string) func(fixture) attempt {
		return func(f fixture) attempt {
			return attempt{fmt.Sprintf(pattern, f.upload("a.ndjson", changedContent)), body, nil}
		}
	}
	form := func(target string) func(fixture) attempt {
		return fixed(target, formBody(filePart("a.txt", "some text")), "Content-Type", formType)
	}
	link := func(f fixture) string { return f.post("/api/v1/upload-links", "").Want(f.t, 201).Field("url") }
	byLink := func(f fixture) attempt { return attempt{link(f), "some text", nil} }
	onUpload := func(endpoint func(fixture) string, body string) func(fixture) attempt {
		return func(f fixture) attempt {
			header := []string{"Tus-Resumable", "1.0.0", "Upload-Offset", "0", "Content-Type", chunkType}
			return attempt{f.beginUpload(endpoint(f), 9), body, header}
		}
	}
	onPath := func(body string) func(fixture) attempt {
		return func(f fixture) attempt {
			f.do("PUT", paths+"/a.ndjson", changedContent).Want(f.t, 201)
			return attempt{paths + "/a.ndjson", body, nil}
		}
	}
	onKept := func(suffix string) func(fixture) attempt {
		return func(f fixture) attempt { return attempt{target: trash + "/" + f.keep(changedContent) + suffix} }
	}
	keyed := func(fixture) string { return uploads }
	const tenant = tenants + "/{tenant}"
	return map[string]writeRoute{
		"POST /api/v1/files":                           {creation, fixed(files, "some text", "x-file-name", "a.txt")},
		"POST /api/v1/files/form":                      {creation, form(files + "/form")},
		"POST /files":                                  {creation, form("/files")},
		"POST /v1/files":                               {creation, form("/v1/files")},
		"POST /api/v1/documents":                       {creation, form("/api/v1/documents")},
		"POST /api/v1/upload-links":                    {creation, fixed("/api/v1/upload-links", `{"maxSize":1000}`)},
		"POST /signed/uploads":                         {creation, byLink},
		"PUT /signed/uploads":                          {creation, byLink},
		"DELETE /api/v1/files/{id}":                    {change, onFile(files+"/%s", "")},
		"DELETE /v1/files/{id}":                        {change, onFile("/v1/files/%s", "")},
		"PATCH /api/v1/files/metadata/{id}":            {change, onFile(files+"/metadata/%s", `{"fileName":"b"}`)},
		"POST /api/v1/files/{id}/ndjson/append/stream": {change, onFile(files+"/%s/ndjson/append/stream", "{\"n\":2}\n")},
		"POST /api/v1/files/{id}/links":                {change, onFile(files+"/%s/links", `{"expiresIn":60}`)},
		"DELETE /api/v1/documents/{id}": {change, func(f fixture) attempt {
			job, id := f.form("/api/v1/documents", filePart("a.txt", changedContent)).Want(f.t, 202).Header.Get("Location"), ""
			servertest.Eventually(f.t, "the job ends", func() bool { id = f.get(job).Field("document_id"); return len(id) > 30 })
			return attempt{target: "/api/v1/documents/" + id}
		}},
		"DELETE /api/v1/files/{id}/public-link": {change, onFile(publicLinkOf("%s"), "")},
		"PUT /api/v1/files/{id}/public-link": {change, func(f fixture) attempt {
			f.limit(`{"publicLinks":true}`)
			return onFile(publicLinkOf("%s"), "{     }")(f)
		}},
		"POST /api/v1/files/checksums": {query, fixed(files+"/checksums", `{"checksums":[]}`)},
		"POST /api/v1/files/archive":   {query, fixed(files+"/archive", "{     }")},
		"POST /api/v1/files/delete":    {plainWrite, fixed(files+"/delete", `{"ids":[]}`)},

		"PUT /api/v1/paths/{path}":        {change, onPath("2\n3\n4\n")},
		"POST /api/v1/paths/{path}":       {change, onPath("2\n3\n4\n")},
		"DELETE /api/v1/paths/{path}":     {change, onPath("")},
		"POST /api/v1/files/{id}/copy":    {creation, onFile(files+"/%s/copy", `{"path":"b"}`)},
		"POST /api/v1/folders/move":       {plainWrite, fixed("/api/v1/folders/move", `{"from":"a/","to":"b/"}`)},
		"POST /api/v1/folders/delete":     {plainWrite, fixed("/api/v1/folders/delete", `{"prefix":"a/"}`)},
		"DELETE /api/v1/trash":            {plainWrite, fixed(trash, "")},
		"DELETE /api/v1/trash/{id}":       {change, onKept("")},
		"POST /api/v1/trash/{id}/restore": {plainWrite, onKept("/restore")},

		"POST /api/v1/uploads":        {tusWrite, fixed(uploads, "some text", "Tus-Resumable", "1.0.0", "Upload-Length", "9", "Content-Type", chunkType)},
		"PATCH /api/v1/uploads/{id}":  {tusWrite, onUpload(keyed, "some text")},
		"PATCH /signed/uploads/{id}":  {tusWrite, onUpload(link, "some text")},
		"DELETE /api/v1/uploads/{id}": {tusWrite, onUpload(keyed, "")},
		"DELETE /signed/uploads/{id}": {tusWrite, onUpload(link, "")},

		"PUT " + tenant:                      {plainWrite, fixed(tenants+"/other", `{"maxBytes":1000}`)},
		"DELETE " + tenant:                   {plainWrite, fixed(tenants+"/other", "")},
		"DELETE " + tenant + "/users/{user}": {plainWrite, fixed(tenants+"/other/users/bob", "")},
		"POST " + tenant + "/keys":           {plainWrite, fixed(tenants+"/other/keys", `{"name":"ci"}`)},
		"POST " + tenant + "/s3-keys":        {plainWrite, fixed(tenants+"/other/s3-keys", `{"name":"ci"}`)},
		"DELETE " + tenant + "/s3-keys/{id}": {plainWrite, func(f fixture) attempt {
			return attempt{target: tenants + "/other/s3-keys/" + f.post(tenants+"/other/s3-keys", "").Want(f.t, 201).Field("id")}
		}},
		"POST " + tenant + "/webhooks": {plainWrite, fixed(tenants+"/other/webhooks", undelivered)},
		"DELETE " + tenant + "/webhooks/{id}": {plainWrite, func(f fixture) attempt {
			other := rand.Text() // a tenant has only a few
			return attempt{target: tenants + "/" + other + "/webhooks/" + f.webhook(other)}
		}},
		"POST " + tenant + "/webhooks/{id}/replay": {plainWrite, func(f fixture) attempt {
			other := rand.Text()
			return attempt{target: tenants + "/" + other + "/webhooks/" + f.webhook(other) + "/replay", body: `{"after":"latest"}`}
		}},
		"DELETE " + tenant + "/keys/{id}": {plainWrite, func(f fixture) attempt {
			return attempt{target: tenants + "/other/keys/" + f.post(tenants+"/other/keys", "").Want(f.t, 201).Field("id")}
		}},
		"POST /api/v1/admin/signing-key/rotate": {plainWrite, fixed("/api/v1/admin/signing-key/rotate", `{"keepOld":true}`)},
	}
}

func md5Of(s string) string { h := md5.Sum([]byte(s)); return base64.StdEncoding.EncodeToString(h[:]) }

func sha256Of(s string) string {
	h := sha256.Sum256([]byte(s))
	return base64.StdEncoding.EncodeToString(h[:])
}

// headerCase is a header, and the status that it must bring about. 0 is success.
type headerCase struct {
	name, value string
	status      int
	body        string // in place of the attempt's, if it is set
}

func writeHeaders(k kind, method, body string) []headerCase {
	if k == tusWrite && method == "DELETE" {
		return []headerCase{{"If-Match", "*", 400, ""}, {"If-None-Match", "*", 400, ""}}
	}
	by := func(plain, creating, changing int) int {
		return map[kind]int{plainWrite: plain, creation: creating, tusWrite: creating, change: changing}[k]
	}
	etag := `"` + sum(changedContent) + `"`
	cases := []headerCase{
		{"If-Match", `"` + sum("stale") + `"`, by(400, 412, 412), ""},
		{"If-Match", "W/" + etag, by(400, 412, 412), ""},
		{"If-Match", `"other", ` + etag, by(400, 412, 0), ""},
		{"If-None-Match", "*", by(400, 0, 412), ""},
		{"If-None-Match", `"other"`, by(400, 0, 0), ""},
		{"If-Unmodified-Since", "Sat, 01 Jan 2000 00:00:00 GMT", by(400, 0, 412), ""},
		{"If-Unmodified-Since", "Fri, 01 Jan 2100 00:00:00 GMT", by(400, 0, 0), ""},
		{"If-Unmodified-Since", "yesterday", by(400, 400, 400), ""},
		{"If", "(<urn:lock>)", by(400, 400, 400), ""},
		{"Content-Range", "bytes 3-5/6", 400, ""},
		{"X-Unheard-Of", "1", 0, ""},
	}
	onTus := 0
	if k == tusWrite {
		onTus = 400
	} else {
		cases = append(cases, []headerCase{
			{"Content-Range", "bytes 0-2/6000", 400, ""},
			{"Upload-Offset", "3", 400, ""},
			{"Upload-Length", "6000", 400, ""},
			{"Upload-Defer-Length", "1", 400, ""},
			{"Upload-Concat", "partial", 400, ""},
			{"Upload-Complete", "?0", 400, ""},
			{"Upload-Complete", "?1", 0, ""},
		}...)
	}
	if body == "" {
		return append(cases, headerCase{"Content-Encoding", "gzip", 0, ""})
	}
	for _, digest := range []struct {
		name, format string
		of           func(string) string
	}{
		{"Content-MD5", "%s", md5Of},
		{"Content-Digest", "unixsum=:AAA=:, sha-256=:%s:", sha256Of},
		{"Repr-Digest", "sha-256=:%s:", sha256Of},
		{"Digest", "MD5=%s", md5Of},
		{"Upload-Checksum", "sha256 %s", sha256Of},
	} {
		mismatch := 400
		if k == tusWrite && digest.name == "Upload-Checksum" {
			mismatch = 460
		}
		cases = append(cases,
			headerCase{digest.name, fmt.Sprintf(digest.format, digest.of("other")), mismatch, ""},
			headerCase{digest.name, fmt.Sprintf(digest.format, digest.of(body)), 0, ""})
	}
	return append(cases, []headerCase{
		{"Content-Digest", "unixsum=:AAA=:", 400, ""},
		{"Content-Range", fmt.Sprintf("bytes 0-%d/%d", len(body)-1, len(body)), 0, ""},
		{"Content-Encoding", "gzip", onTus, zipped(body)},
		{"Content-Encoding", "gzip", 400, ""},
		{"Content-Encoding", "br", 400, ""},
		{"Content-Encoding", "UTF-8", 0, ""},
		{"Content-Transfer-Encoding", "base64", onTus, base64.StdEncoding.EncodeToString([]byte(body))},
		{"Content-Transfer-Encoding", "x-uuencode", 400, ""},
	}...)
}

func TestEveryRouteThatWritesHonoursOrRefusesEachHeader(t *testing.T) {
	t.Parallel()
	f, table := start(t), writeRoutes()
	for i, route := range slices.Sorted(slices.Values(api.Routes(f.handler))) {
		method, _, _ := strings.Cut(route, " ")
		if method == "GET" || method == "HEAD" || method == "OPTIONS" {
			continue
		}
		row, listed := table[route]
		if !listed {
			t.Errorf("%s needs a row in writeRoutes", route)
			continue
		}
		t.Run(route, func(t *testing.T) {
			f.t = t
			// A refusal must use nothing up, so an attempt serves until it succeeds.
			g := f.as("acme", fmt.Sprint(i))
			a := row.prepare(g)
			for j := range writeHeaders(row.kind, method, a.body) {
				c := writeHeaders(row.kind, method, a.body)[j]
				body := a.body
				if c.body != "" {
					body = c.body
				}
				r := g.with(a.header...).do(method, a.target, body, c.name, c.value)
				switch {
				case c.status == 0 && r.Status >= 300, c.status != 0 && r.Status != c.status:
					t.Errorf("%s: %s: got %v, want %d", c.name, c.value, r, c.status)
				case c.status != 0 && !strings.Contains(r.Body, c.name):
					t.Errorf("%s: %s: the refusal does not name the header: %v", c.name, c.value, r)
				}
				if r.Status < 300 {
					g = f.as("acme", fmt.Sprint(i, "-", j))
					a = row.prepare(g)
				}
			}
			if r := g.do(method, a.target, a.body, a.header...); r.Status >= 300 {
				t.Errorf("after the refusals: %v", r)
			}
		})
	}
}

func TestAGzippedUploadIsInflatedUnlessItIsAGzipFile(t *testing.T) {
	t.Parallel()
	f := start(t)
	packed := zipped(changedContent)
	log := f.upload("e.ndjson", packed, "Content-Encoding", "gzip", "Content-MD5", md5Of(packed), "x-checksum-sha256", sum(changedContent))
	f.appendTo(log, "2\n").Want(t, 200)
	equal(t, "the log", f.content(log), changedContent+"2\n")
	equal(t, "by name", f.content(f.upload("e.ndjson.GZ", packed, "Content-Encoding", "gzip")), packed)
	for _, header := range []string{"x-mimetype", "Content-Type"} {
		equal(t, header, f.content(f.upload("e", packed, "x-dedupe", "false", "Content-Encoding", "gzip", header, "application/x-gzip")), packed)
	}
	equal(t, "brotli by name", f.content(f.upload("app.js.br", "\x0b\x00\x80a\x03", "Content-Encoding", "br")), "\x0b\x00\x80a\x03")

	f.limit(`{"maxFileSize":1000}`)
	gzipped := f.with("x-file-name", "a.txt", "Content-Encoding", "gzip")
	refused(t, gzipped.post(files, zipped(strings.Repeat("a", 1001))), 413, "FILE_TOO_LARGE", "1000")
	refused(t, gzipped.post(files, strings.Repeat(zipped(""), 60_000)), 413, "FILE_TOO_LARGE", "Content-Encoding")
}

func TestAPartsOwnHeadersAreHonouredOrRefused(t *testing.T) {
	t.Parallel()
	f := start(t)
	text := strings.Repeat("some text\n", 100_000)
	part := func(header, content string) string { return header + "\r\n" + filePart("a.txt", content) }
	for header, content := range map[string]string{
		"Content-Transfer-Encoding: base64":     base64.StdEncoding.EncodeToString([]byte(text)),
		"Content-Transfer-Encoding: binary":     text,
		"Content-Encoding: gzip":                zipped(text),
		"Content-MD5: " + md5Of(text):           text,
		"Content-Range: bytes 0-999999/1000000": text,
	} {
		equal(t, header, f.form("/files", part(header, content)).Field("sha256"), sum(text))
	}
	for header, code := range map[string]string{
		"Content-Transfer-Encoding: base64":              "INVALID_REQUEST",
		"Content-Encoding: gzip":                         "INVALID_REQUEST",
		"Content-Range: bytes 3-5/6":                     "INVALID_REQUEST",
		"Content-Range: bytes 0-5/6":                     "INVALID_REQUEST",
		"Content-MD5: " + md5Of(""):                      "CHECKSUM_MISMATCH",
		"Content-Digest: sha-256=:" + sha256Of("") + ":": "CHECKSUM_MISMATCH",
	} {
		name, _, _ := strings.Cut(header, ":")
		refused(t, f.form("/files", part(header, "a b")), 400, code, name)
	}
	bomb := "Content-Encoding: gzip\r\n" + fieldPart("x-meta-a", zipped(text))
	refused(t, f.form("/files", bomb, filePart("a.txt", "a")), 400, "INVALID_REQUEST", "256 KiB")
}

func TestADigestMayFollowTheBody(t *testing.T) {
	t.Parallel()
	f := start(t)
	for claimed, status := range map[string]int{"some text": 201, "other": 400} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, f.post("/api/v1/upload-links", "").Field("url"), io.MultiReader(strings.NewReader("some text")))
		check(t, err)
		request.Trailer = http.Header{"Content-Digest": {"sha-256=:" + sha256Of(claimed) + ":"}}
		r, err := f.HTTP.Do(request)
		check(t, err)
		check(t, r.Body.Close())
		equal(t, "the digest of "+strconv.Quote(claimed), r.StatusCode, status)
	}
}

func TestOurOwnHeadersAreNotOverlookedEither(t *testing.T) {
	t.Parallel()
	f := start(t)
	log := f.upload("a.ndjson", changedContent)
	wrong := f.with("x-checksum-sha256", sum("other"))
	refused(t, wrong.appendTo(log, "2\n"), 400, "CHECKSUM_MISMATCH", "x-checksum-sha256")
	wrong.form("/api/v1/documents", filePart("a.txt", "text")).Want(t, 400)
	wrong.post("/api/v1/documents", `{"title":"a","note":"text"}`).Want(t, 400)
	wrong.form("/api/v1/documents", filePart("a.txt", "other")).Want(t, 202)
	f.with("x-expires-in", "60").form("/api/v1/documents", filePart("a.txt", "text")).Want(t, 400)
	refused(t, f.appendTo(log, "2\n", "X-HTTP-Method-Override", "PUT"), 400, "INVALID_REQUEST", "X-HTTP-Method-Override")

	weak := `W/"` + sum(changedContent) + `"`
	refused(t, f.appendTo(log, "2\n", "If-Match", weak), 412, "PRECONDITION_FAILED", "weak tag "+weak)
	refused(t, f.get(files+"/"+log, "If-Match", weak), 412, "PRECONDITION_FAILED", "weak tag "+weak)
	equal(t, "the log", f.content(log), changedContent)
}
