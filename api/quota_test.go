package api_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

func TestExactlyTenOf32UploadsFitAQuotaOfTen(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"maxBytes":10000}`)
	equal(t, "statuses", race(t, 32, func(i int) (response, error) {
		return f.As("acme", fmt.Sprint("user", i%4)).Try("POST", files, fmt.Sprintf("%01000d", i), "x-file-name", "a")
	}), "10×201 22×403")
	equal(t, "usage", f.get(tenants+"/acme").Field("usage"), `{"bytes":10000,"files":10}`)
}

// writeEverywhere sends content to every route that makes a file.
func (f fixture) writeEverywhere(content string) map[string]response {
	part := typedPart("photo.png", "image/png", content)
	return map[string]response{
		"raw":       f.post(files, content, "x-file-name", "photo.png", "x-mimetype", "image/png"),
		"form":      f.form(files+"/form", part),
		"preview":   f.form("/files", part),
		"simple":    f.form(simple, part),
		"tus":       f.tusAtOnce(uploads, content),
		"link":      f.post(f.link(uploadLinks, ""), content),
		"link form": f.form(f.link(uploadLinks, ""), part),
		"link tus":  f.tusAtOnce(f.link(uploadLinks, ""), content),
	}
}

func TestATenantsLimitsHoldOnEveryRouteThatWrites(t *testing.T) {
	t.Parallel()
	f := start(t)
	log := f.upload("a.ndjson", "1\n")
	for settings, code := range map[string]string{
		`{"maxBytes":6}`: "QUOTA_EXCEEDED", `{"maxUserBytes":6}`: "QUOTA_EXCEEDED",
		`{"maxFiles":1}`: "QUOTA_EXCEEDED", `{"maxUserFiles":1}`: "QUOTA_EXCEEDED",
		`{"maxFileSize":4}`: "FILE_TOO_LARGE", `{"allowedTypes":["image/*"]}`: "UNSUPPORTED_MIME_TYPE",
	} {
		f.limit(settings)
		answers := f.writeEverywhere("1234\n")
		if !strings.Contains(settings, "Files") {
			answers["append"] = f.appendTo(log, "1234\n")
		}
		for route, r := range answers {
			equal(t, settings+" "+route, r.Field("code"), code)
		}
		if r := f.form(documents, filePart("a.txt", "1234\n")); r.Status != 413 {
			equal(t, settings+" document", f.awaitJob(r).Field("status"), "failed")
		}
		equal(t, "usage", f.usage(), "2/1")
	}
	f.limit(`{"allowedTypes":["image/*"]}`)
	for route, r := range f.writeEverywhere(program()) {
		equal(t, "a program by "+route, r.Field("code"), "UNSUPPORTED_MIME_TYPE")
	}
	for route, r := range f.writeEverywhere(sample(t, "png")) {
		equal(t, "an image by "+route, r.Status/100, 2)
	}
}

func TestEachFileCountsItsSizeButADuplicateCostsNothing(t *testing.T) {
	t.Parallel()
	large := strings.Repeat("x", 1<<20)
	f := start(t, setup{store: bucket.Options{Defaults: tenant.Settings{MaxUserBytes: 2 << 20}}})
	id := f.upload("a", large)
	f.upload("b", large, "x-dedupe", "false")
	f.post(files, large, "x-file-name", "c").Want(t, 200)
	f.form(files+"/form", filePart("c", large)).Want(t, 200)
	refused(t, f.post(files, "1", "x-file-name", "d"), 403, "QUOTA_EXCEEDED", "user")
	f.as("acme", "bob").upload("a", large)
	r := f.get("/api/v1/usage")
	equal(t, "user", r.Field("user"), `{"id":"alice","bytes":2097152,"files":2,"maxBytes":2097152,"maxFiles":0}`)
	equal(t, "tenant", r.Field("tenant"), `{"id":"acme","bytes":3145728,"files":3,"maxBytes":0,"maxFiles":0}`)
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
	f.upload("d", "1")
}

func TestOneTenantsRateLimitLeavesOthersAlone(t *testing.T) {
	t.Parallel()
	f := start(t)
	signed := f.link(files+"/"+f.upload("a", "a")+"/links", "")
	f.limit(`{"requestsPerSecond":0.001}`)
	f.with("x-api-key", "wrong").get(signed[:len(signed)-1]).Want(t, 403) // strangers spend nothing
	f.get(files+"/list").Want(t, 200)
	for _, r := range []response{f.as("acme", "bob").get(files + "/list"), f.get(signed)} {
		refused(t, r, 429, "RATE_LIMITED")
		equal(t, "Retry-After is set", r.Header.Get("Retry-After") > "0", true)
	}
	f.as("rival", "alice").get(files+"/list").Want(t, 200)
	f.limit(`{}`)
	f.get(files+"/list").Want(t, 200)
}

func TestRequestsInFlightAreCappedForEachTenant(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"maxInFlight":1}`)
	w := f.begin("POST", files, 5, "Expect: 100-continue")
	w.response().Want(t, 100)
	refused(t, f.get(files+"/list"), 429, "RATE_LIMITED", "in flight")
	f.as("rival", "alice").get(files+"/list").Want(t, 200)
	check(t, w.Close())
	servertest.Eventually(t, "the place is free", func() bool { return f.get(files+"/list").Status == 200 })
}
