package events_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	serverKey = "the-server-key-of-this-test"
	acme      = "/api/v1/admin/tenants/acme"
)

func options() servertest.Options {
	return servertest.Options{Key: serverKey, Env: []string{"CUBBY_WEBHOOKS_ALLOW_PRIVATE=true", "CUBBY_SCRUB_RATE=0"}}
}

// cubby runs a command that must succeed and print something like want.
func cubby(t *testing.T, s *servertest.Server, want string, args ...string) string {
	t.Helper()
	result := servertest.Run(t, []string{"CUBBY_URL=" + s.URL, "CUBBY_API_KEY=" + serverKey, "CUBBY_TENANT=acme", "CUBBY_USER=alice"}, args...)
	match := regexp.MustCompile(want).FindStringSubmatch(result.Stdout)
	if result.Code != 0 || match == nil {
		t.Fatalf("cubby %s: want %s, got %+v", strings.Join(args, " "), want, result)
	}
	return match[len(match)-1]
}

func TestTheReferenceLibraryVerifiesTheDeliveryOfAnUploadThroughALink(t *testing.T) {
	t.Parallel()
	node, s := servertest.Node(t, "standardwebhooks"), servertest.Start(t, options())
	deliveries := make(chan [2]string, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		headers := map[string]string{}
		for name := range r.Header {
			headers[strings.ToLower(name)] = r.Header.Get(name)
		}
		encoded, _ := json.Marshal(headers)
		body, _ := io.ReadAll(r.Body)
		deliveries <- [2]string{string(encoded), string(body)}
	}))
	defer receiver.Close()
	secret := cubby(t, s, `^(whsec_\S+)\n$`, "tenant", "webhooks", "create", "acme", receiver.URL)
	link := s.Do(t, "POST", "/api/v1/upload-links", "").Field("url")
	s.As("", "").With("x-api-key", "").Do(t, "POST", link, "hello", "x-file-name", "größe <1>.txt").Want(t, 201)
	servertest.Eventually(t, "the event is delivered", func() bool { return len(deliveries) > 0 })
	d := <-deliveries
	verify := func(body string) servertest.Result {
		return servertest.Finish(t, exec.Command(node, "testdata/verify.mjs", secret, d[0], body))
	}
	if good, forged := verify(d[1]), verify(d[1]+" "); good.Stdout != "größe <1>.txt\n" || forged.Code == 0 {
		t.Errorf("the delivery gave %+v, and a changed one %+v", good, forged)
	}
}

func TestTheCommandLineReadsEventsAndManagesWebhooks(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, options())
	receiver := httptest.NewServer(http.NotFoundHandler())
	defer receiver.Close()
	cubby(t, s, `"keepEventsSeconds":172800`, "tenant", "set", "acme", "--keep-events", "2d", "--json")
	hook := cubby(t, s, `"id":"(\w+)".*"types":\["file.\*"\]`, "tenant", "webhooks", "create", "acme", receiver.URL, "--types", "file.*", "--json")
	s.Do(t, "PUT", "/api/v1/paths/a%1B.txt", "a").Want(t, 201)
	s.As("acme", "bob").Upload(t, "b.txt", "b")
	first := cubby(t, s, `^(evt_\w+) .* file.created +alice +\S+ +a[^\x1b]+\.txt\n$`, "events")
	cubby(t, s, `^\{"id":.*"user":"bob".*\}\n$`, "events", "--all-users", "-f", "--limit", "1", "--after", first, "--json")
	servertest.Eventually(t, "the webhook fails", func() bool { return s.Do(t, "GET", acme+"/webhooks/"+hook, "").Field("lastError") != "" })
	cubby(t, s, hook+` .* 2 +the receiver answered 404; next try`, "tenant", "webhooks", "ls", "acme")
	cubby(t, s, `It has 1 event `, "tenant", "webhooks", "replay", "acme", hook, "--after", first)
	cubby(t, s, `^$`, "tenant", "webhooks", "rm", "acme", hook)
	cubby(t, s, `^$`, "tenant", "webhooks", "ls", "acme", "--json")
}
