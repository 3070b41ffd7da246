package api_test

import (
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

func TestDefaultsApplyUntilATenantHasSettings(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Defaults: tenant.Settings{MaxBytes: 100, AllowedTypes: []string{"text/*"}}}})
	view := func(r response) string {
		return r.Want(t, 200).Field("custom") + " " + r.Field("maxBytes") + " " + r.Field("maxFiles") + " " + r.Field("allowedTypes")
	}
	r := f.do("PUT", tenants+"/acme", `{"maxFiles":3,"allowedTypes":["image/png"]}`)
	equal(t, "set", view(r), `true 100 3 ["image/png"]`)
	equal(t, "sent back", f.do("PUT", tenants+"/acme", r.Body).Body, r.Body)
	equal(t, "never seen", view(f.get(tenants+"/new")), `false 100 0 ["text/*"]`)
	equal(t, "listed", f.get(tenants).Field("tenants"), "["+strings.TrimSpace(r.Body)+"]")
	for body, word := range map[string]string{
		`{"maxBytes":-1}`: "maxBytes", `{"maxBytes":"1GB"}`: "maxBytes", `{"maxByte":1}`: "maxByte", `{"allowedTypes":["pdf"]}`: "pdf",
		"": "JSON", " \n": "JSON", "null": "JSON",
	} {
		refused(t, f.do("PUT", tenants+"/acme", body), 400, "INVALID_REQUEST", word)
	}
	refused(t, f.get(tenants+"/a%0Ab"), 400, "INVALID_IDENTITY")
}

func TestAKeyIsShownOnceAndRevokedAtOnce(t *testing.T) {
	t.Parallel()
	f := start(t)
	key := f.post(tenants+"/acme/keys", `{"name":"backend"}`).Want(t, 201)
	holder, path := f.with("x-api-key", key.Field("key")), "/keys/"+key.Field("id")
	holder.upload("a.txt", "hello")
	listed := f.get(tenants + "/acme/keys")
	equal(t, "listed", listed.Field("keys.0.id")+listed.Field("keys.0.name")+listed.Field("keys.0.key"), key.Field("id")+"backend")
	refused(t, f.do("DELETE", tenants+"/rival"+path, ""), 404, "KEY_NOT_FOUND")
	f.do("DELETE", tenants+"/acme"+path, "").Want(t, 204)
	refused(t, holder.get(files+"/list"), 401, "UNAUTHORIZED", "revoked")
}

func TestErasureTakesAllOfAUserOrTenantAndNothingElse(t *testing.T) {
	t.Parallel()
	f := start(t)
	bob, rival := f.as("acme", "bob"), f.as("rival", "alice")
	things, bobs, rivals := possessions(f), bob.upload("a", secret), rival.upload("a", secret)

	f.do("DELETE", tenants+"/acme/users/alice", "").Want(t, 204)
	for _, path := range []string{files + "/" + things["file"], documents + "/" + things["document"], "/api/v1/jobs/" + things["job"], things["read link"]} {
		f.get(path).Want(t, 404)
	}
	f.tus("HEAD", uploads+things["upload"], "").Want(t, 404)
	equal(t, "users", f.get(tenants+"/acme/users").Field("users"), `[{"id":"bob","bucket":"bob","usage":{"bytes":22,"files":1}}]`)
	equal(t, "bob's file", bob.content(bobs), secret)

	f.do("DELETE", tenants+"/acme", "").Want(t, 204)
	bob.get(files+"/"+bobs).Want(t, 404)
	f.with("x-api-key", things["acme's key"]).get(files+"/list").Want(t, 401)
	listed := f.get(tenants)
	equal(t, "tenants", listed.Field("tenants.0.id")+listed.Field("tenants.1.id"), "rival")
	equal(t, "the rival's file", rival.content(rivals), secret)
}

func TestMetricsAreLabelledByRouteAndNeverByTheRequest(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.txt", "hello")
	f.as("acme", "bob").upload("a.txt", "hello")
	f.content(id)
	f.do("BREW", "/teapot", "").Want(t, 404)
	var metrics string
	for _, line := range []string{
		`cubby_http_requests_total{method="POST",route="/api/v1/files",status="201"} 2`,
		`cubby_http_request_duration_seconds_count{method="GET",route="/api/v1/files/{id}"} 1`,
		`cubby_http_requests_total{method="other",route="unmatched",status="404"} 1`,
		"cubby_http_received_bytes_total 10", "cubby_shared_bytes_total 5",
	} {
		servertest.Eventually(t, "the metrics hold "+line, func() bool {
			metrics = f.get("/metrics").Body
			return strings.Contains(metrics, line+"\n")
		})
	}
	for _, word := range []string{id, "acme", "teapot", "BREW"} {
		equal(t, "the metrics hold "+word, strings.Contains(metrics, word), false)
	}
}

func TestAnS3KeysSecretIsShownOnce(t *testing.T) {
	t.Parallel()
	f, path := start(t), tenants+"/acme/s3-keys"
	refused(t, f.post(path, `{"user":""}`), 400, "INVALID_IDENTITY")
	key := f.post(path, `{"name":"backup","user":"Bob"}`).Want(t, 201)
	_, secret, err := f.store.FindS3Key(t.Context(), key.Field("accessKeyId"))
	check(t, err)
	equal(t, "the secret", key.Field("secretAccessKey"), secret)
	listed := f.get(path)
	equal(t, "listed", listed.Field("keys.0.name")+listed.Field("keys.0.user")+listed.Field("keys.0.secretAccessKey"), "backupBob")
	equal(t, "the user's bucket", f.get(tenants+"/acme/users").Field("users.0.bucket"), key.Field("bucket"))
	refused(t, f.do("DELETE", tenants+"/rival/s3-keys/"+key.Field("id"), ""), 404, "KEY_NOT_FOUND")
	f.do("DELETE", path+"/"+key.Field("id"), "").Want(t, 204)
	equal(t, "left", f.get(path).Field("keys"), "[]")
}
