package api_test

import (
	"strings"
	"testing"

	"github.com/cubby/cubby/api"
)

const uploadLinks = "/api/v1/upload-links"

func (f fixture) link(route, request string) string {
	f.t.Helper()
	return f.post(route, request).Want(f.t, 201).Field("url")
}

func TestAReadLinkNeedsNoHeadersAndOnlyReads(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.txt", "hello")
	signed := f.link(files+"/"+id+"/links", `{"expiresIn":600,"disposition":"inline"}`)
	r := f.as("other", "headers").with("x-api-key", "").get(signed).Want(t, 200)
	equal(t, "answer", r.Header.Get("Content-Disposition")+r.Body, `inline; filename="a.txt"hello`)
	refused(t, f.anonymous().do("DELETE", signed, ""), 405, "METHOD_NOT_ALLOWED")
	for request, word := range map[string]string{
		`{"expiresIn":0}`: "expiresIn", `{"expiresIn":604801}`: "604800", `{"expiresIn":"1h"}`: "whole number",
		`{"disposition":"popup"}`: "disposition", `{"expires":1}`: "expires",
	} {
		refused(t, f.post(files+"/"+id+"/links", request), 400, "INVALID_REQUEST", word)
	}
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
	refused(t, f.get(signed), 404, "FILE_NOT_FOUND")
}

func TestRotatingTheSigningKeyKeepsOrVoidsOldLinks(t *testing.T) {
	t.Parallel()
	const rotate = "/api/v1/admin/signing-key/rotate"
	f := start(t)
	route := files + "/" + f.upload("a.txt", "hello") + "/links"
	old := f.link(route, "")
	f.post(rotate, "").Want(t, 204)
	f.get(old).Want(t, 200)
	f.post(rotate, `{"keepOld":false}`).Want(t, 204)
	refused(t, f.get(old), 403, "FORBIDDEN")
	f.get(f.link(route, "")).Want(t, 200)
}

func TestAnUploadLinkTakesOneUploadAndRevealsNoOtherFile(t *testing.T) {
	t.Parallel()
	f := start(t)
	browser, existing := f.anonymous(), f.upload("private name.txt", "hello")
	for name, send := range map[string]func(string) response{
		"form.txt": func(url string) response { return browser.form(url, filePart("form.txt", "hello")) },
		"raw.txt":  func(url string) response { return browser.post(url, "hello", "x-file-name", "raw.txt") },
		"upload":   func(url string) response { return browser.do("PUT", url, "hello") },
	} {
		signed := f.link(uploadLinks, "")
		r := send(signed).Want(t, 201)
		equal(t, "name", r.Field("file.fileName"), name)
		equal(t, "reveals the other file", strings.Contains(r.Body, existing), false)
		equal(t, "content", f.content(r.Header.Get("x-file-id")), "hello")
		refused(t, send(signed), 409, "LINK_USED")
		refused(t, browser.post(signed, "", "Tus-Resumable", "1.0.0", "Upload-Length", "1"), 409, "LINK_USED")
	}
	signed := f.link(uploadLinks, "")
	equal(t, "a race", race(t, 8, func(int) (response, error) { return browser.Try("PUT", signed, "racing") }), "1×201 7×409")
}

func TestAnUploadLinkHoldsItsLimitsAndSurvivesRefusals(t *testing.T) {
	t.Parallel()
	f, png := start(t), sample(t, "png")
	browser, signed := f.anonymous(), f.link(uploadLinks, `{"maxSize":10000,"allowedTypes":["image/*"]}`)
	large := png + strings.Repeat("\x00", 10000)
	for content, want := range map[string]struct {
		status int
		code   string
	}{large: {413, "FILE_TOO_LARGE"}, program(): {400, "UNSUPPORTED_MIME_TYPE"}, sample(t, "svg"): {400, "UNSUPPORTED_MIME_TYPE"}} {
		refused(t, browser.post(signed, content, "Content-Type", "image/png", "x-file-name", "photo.png"), want.status, want.code)
		refused(t, browser.form(signed, typedPart("photo.png", "image/png", content)), want.status, want.code)
		refused(t, browser.tusAtOnce(signed, content), want.status, want.code)
	}
	location := browser.beginUpload(signed, len(png))
	equal(t, "content", f.content(browser.chunk(location, 0, png).Want(t, 204).Header.Get("x-file-id")), png)
	refused(t, browser.post(signed, png), 409, "LINK_USED")

	refused(t, f.post(uploadLinks, `{"maxSize":-1}`), 400, "INVALID_REQUEST", "maxSize")
	refused(t, f.post(uploadLinks, `{"allowedTypes":["png"]}`), 400, "INVALID_REQUEST", "allowedTypes")
}

func TestLocationsAndLinksUseThePublicURL(t *testing.T) {
	t.Parallel()
	const public = "https://files.example/files"
	f := start(t, setup{api: api.Options{PublicURL: public + "/"}}).with("X-Forwarded-Host", "forged.example")
	stored := f.post(files, "hello", "x-file-name", "a.txt")
	signed := f.link(files+"/"+stored.Field("file.objectId")+"/links", "")
	for _, address := range []string{
		stored.Header.Get("Location"), signed, f.link(uploadLinks, ""), f.beginUpload(uploads, 1),
		f.beginUpload(strings.TrimPrefix(f.link(uploadLinks, ""), public), 1),
		f.form("/files", filePart("a.txt", "a")).Header.Get("Location"),
		f.form(simple, filePart("a.txt", "a")).Header.Get("Location"),
		f.form(documents, filePart("a.txt", "a")).Header.Get("Location"),
	} {
		equal(t, address, strings.HasPrefix(address, public+"/") && !strings.HasPrefix(address, public+"//"), true)
	}
	equal(t, "the proxy strips the prefix", f.get(strings.TrimPrefix(signed, public)).Body, "hello")
	equal(t, "a route that starts as the prefix does", f.get("/files/"+stored.Field("file.objectId")).Body, "hello")
	f.HTTP.Transport = f.HTTP.Transport.(conforming).next // the specification has no prefix
	equal(t, "the proxy keeps the prefix", f.get(strings.TrimPrefix(signed, "https://files.example")).Body, "hello")
	equal(t, "a route that looks like a file", f.get("/files/openapi").Field("info.title"), "Cubby")
}
