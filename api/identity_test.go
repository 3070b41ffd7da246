package api_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

func TestOpenRoutesAnswerAnyone(t *testing.T) {
	t.Parallel()
	f := start(t).anonymous()
	for path, want := range map[string]string{
		"/": `{"status":"ok"}`, "/api/v1/ping": `{"message":"pong"}`, "/api/v1/health": `{"status":"healthy"}`,
	} {
		equal(t, path, f.get(path).Want(t, 200).Body, want+"\n")
	}
}

func TestHealthGivesTheReasonWhenTheStoreIsUnusable(t *testing.T) {
	t.Parallel()
	f, _ := startOnDisk(t)
	check(t, f.store.Close())
	refused(t, f.get("/api/v1/health"), 503, "UNAVAILABLE", "storage")
}

func TestUnknownRoutesAndMethodsGetTheErrorShape(t *testing.T) {
	t.Parallel()
	f := start(t)
	refused(t, f.get("/api/v2/files"), 404, "NOT_FOUND", "/openapi")
	r := f.do("PUT", files+"/"+unknownID, "")
	refused(t, r, 405, "METHOD_NOT_ALLOWED")
	equal(t, "Allow", r.Header.Get("Allow"), "GET, HEAD, DELETE")
	equal(t, "requestId", r.Field("requestId"), r.Header.Get("X-Request-Id"))
	equal(t, "a gateway's id", f.get("/", "X-Request-Id", "edge-17").Header.Get("X-Request-Id"), "edge-17")
}

func TestIdentityMustBeWholeAndWellFormed(t *testing.T) {
	t.Parallel()
	f := start(t)
	r := f.as("", "").get(files + "/list")
	refused(t, r, 401, "MISSING_IDENTITY", "x-tenant-id")
	equal(t, "status", r.Field("status"), "unauthorized")
	refused(t, f.as("acme", "").get(files+"/list"), 401, "MISSING_IDENTITY", "x-user-id")
	for _, id := range []string{strings.Repeat("a", 256), "a\tb", "\xff"} {
		refused(t, f.as(id, "alice").get(files+"/list"), 400, "INVALID_IDENTITY", "x-tenant-id")
	}
	for second, status := range map[string]int{"alice": 200, "bob": 400} {
		request, err := http.NewRequest(http.MethodGet, f.URL+files+"/list", nil)
		check(t, err)
		request.Header = http.Header{"X-Api-Key": {serverKey}, "X-Tenant-Id": {"acme"}, "X-User-Id": {"alice", second}}
		r, err := servertest.Read(f.HTTP.Do(request))
		check(t, err)
		r.Want(t, status)
	}
}

func TestAnyPrintableIDIsAScopeOfItsOwn(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, id := range []string{"auth0|5f7c", "Jane.Doe+x@example.com", "jane.doe+x@example.com", "urn:org/42", "../..", "50%", "a%2Fb", "회사"} {
		f.as(id, id).upload("a.txt", "the same bytes") // a 200 here would be another id's file
		admin := tenants + "/" + url.PathEscape(id)
		equal(t, "the tenant's user", f.get(admin+"/users").Field("users.0.id"), id)
		f.do("DELETE", admin+"/users/"+url.PathEscape(id), "").Want(t, 204)
		equal(t, "usage after erasure", f.as(id, id).usage(), "0/0")
		f.as(id, id).upload("a.txt", "the same bytes")
	}
}

func TestTheDefaultIdentityAppliesOnlyWhenBothHeadersAreAbsent(t *testing.T) {
	t.Parallel()
	home, err := tenant.NewScope("home", "me")
	check(t, err)
	f := start(t, setup{keyless: true, api: api.Options{DefaultIdentity: home}})
	id := f.anonymous().form("/v1/files", filePart("a.txt", "hello")).Want(t, 201).Field("id")
	equal(t, "content", f.as("home", "me").content(id), "hello")
	refused(t, f.as("home", "").get("/v1/files/"+id), 401, "MISSING_IDENTITY")
	refused(t, f.get("/v1/files/"+id), 404, "FILE_NOT_FOUND")
}

func TestEveryServerKeyWorksInEitherHeader(t *testing.T) {
	t.Parallel()
	f := start(t, setup{api: api.Options{Keys: []string{"the-next-key"}}}).with("x-api-key", "")
	for _, key := range []string{serverKey, "the-next-key"} {
		f.get(tenants, "x-api-key", key).Want(t, 200)
		f.get(tenants, "Authorization", "bearer "+key).Want(t, 200)
	}
	refused(t, f.get(tenants), 401, "UNAUTHORIZED")
	refused(t, f.get(tenants, "Authorization", "Basic "+serverKey), 401, "UNAUTHORIZED")
}

func TestAServerWithoutAKeyRefusesOtherHostsAndSites(t *testing.T) {
	t.Parallel()
	f := start(t, setup{keyless: true, api: api.Options{CORSOrigins: []string{"*", "http://localhost:5173"}}})
	gateway := start(t, setup{keyless: true, api: api.Options{InsecureNoAuth: true}})
	for _, c := range []struct {
		status int
		header []string
	}{
		{200, nil},
		{200, []string{"Host", "localhost:8080"}},
		{200, []string{"Host", "[::1]:8080"}},
		{200, []string{"Origin", f.URL, "Sec-Fetch-Site", "same-origin"}},
		{200, []string{"Origin", "http://localhost:5173", "Sec-Fetch-Site", "same-site"}},
		{403, []string{"Host", "rebound.example"}},
		{403, []string{"Host", "localhost.example"}},
		{403, []string{"Origin", "https://other.example"}},
		{403, []string{"Origin", "null"}},
		{403, []string{"Sec-Fetch-Site", "cross-site"}},
	} {
		equal(t, strings.Join(c.header, " "), f.get(files+"/list", c.header...).Status, c.status)
		gateway.get(files+"/list", c.header...).Want(t, 200)
	}
}

func TestCORSOpensResponsesToAllowedOriginsOnly(t *testing.T) {
	t.Parallel()
	const app = "https://app.example"
	f := start(t, setup{api: api.Options{CORSOrigins: []string{"https://App.example:443/"}}})
	path := files + "/" + f.upload("a.txt", "hello")

	r := f.get(path, "Origin", app, "Range", "bytes=0-1").Want(t, 206)
	equal(t, "allowed origin", r.Header.Get("Access-Control-Allow-Origin"), app)
	for _, name := range []string{"Accept-Ranges", "Content-Range", "Content-Length", "Content-Disposition", "ETag"} {
		equal(t, name+" exposed", strings.Contains(r.Header.Get("Access-Control-Expose-Headers"), name), true)
	}
	equal(t, "on an error", f.anonymous().get(path, "Origin", app).Want(t, 401).Header.Get("Access-Control-Allow-Origin"), app)
	equal(t, "another origin", f.get(path, "Origin", "https://other.example").Header.Get("Access-Control-Allow-Origin"), "")

	r = f.anonymous().do("OPTIONS", files, "", "Origin", app,
		"Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", "x-meta-owner").Want(t, 204)
	equal(t, "allowed headers", r.Header.Get("Access-Control-Allow-Headers"), "x-meta-owner")
}

func TestTheLogNamesRequestsButNoKeyOrSignature(t *testing.T) {
	t.Parallel()
	f := start(t)
	key := f.post(tenants+"/acme/keys", "").Field("key")
	signed := f.with("x-api-key", key).link(files+"/"+f.upload("a.txt", "hello")+"/links", "")
	f.get(signed).Want(t, 200)
	f.get(strings.Replace(signed, "?", "%3F", 1)).Want(t, 403)
	f.get(strings.Replace(signed, "?", "/x%3F", 1)).Want(t, 404)
	f.get(files+"/list", "x-api-key", "", "Authorization", "Bearer "+key).Want(t, 200)
	f.stop()
	f.awaitLog(`"method":"GET","path":"/api/v1/files/list","status":200`)
	for _, hidden := range []string{serverKey, key, signed[strings.LastIndex(signed, ".")+1:]} {
		equal(t, "the log holds "+hidden, strings.Contains(f.log.String(), hidden), false)
	}
}
