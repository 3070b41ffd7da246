package console_test

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const tenants = "/api/v1/admin/tenants/"

func TestAccess(t *testing.T) {
	play(t, []scenario{
		{"users' text stays text", textStaysText},
		{"a server key picks a scope and manages keys", serverKeyManagesKeys},
		{"a tenant key works under a path prefix until it is revoked", tenantKeyUnderAPrefix},
		{"a server without a key asks for none", noKey},
		{"a gateway may keep the administration to itself", behindAGateway},
	})
}

// proxy returns the address of the server behind a proxy, under a prefix that
// the server does not know of. Each request passes through wrap first.
func (p *page) proxy(wrap func(*http.Request)) string {
	target, err := url.Parse(p.server.URL)
	p.check(err)
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.ErrorLog = log.New(io.Discard, "", 0)
	proxy := httptest.NewServer(http.StripPrefix("/team/store", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		wrap(r)
		forward.ServeHTTP(w, r)
	})))
	p.Cleanup(func() {
		proxy.CloseClientConnections()
		proxy.Close()
	})
	return proxy.URL + "/team/store"
}

func serverKeyManagesKeys(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	p.upload("alice's.txt", "a")
	p.server.As("acme", "bob").Upload(p.T, "bob's.txt", "b")
	p.visit("")
	p.fill("[name=key]", "wrong\r")
	p.see("[role=alert]", "wrong or has been revoked")
	p.fill("[name=key]", serverKey+"\r")
	p.click(".suggestions button", "acme")
	p.click(".suggestions button", "bob")
	p.listed("bob's.txt")

	p.click("button.scope", "")
	p.fill("[name=user]", "alice\r")
	p.listed("alice's.txt")
	p.do(chromedp.Reload())
	p.listed("alice's.txt")

	p.click("nav a", "Keys")
	p.fill("[name=name]", "backend\r")
	p.see("dialog", "Your new key")
	member := p.server.With("x-api-key", eval[string](p, `$("dialog input").value`))
	member.Do(p.T, http.MethodGet, "/api/v1/usage", "").Want(p.T, http.StatusOK)
	p.click("dialog button", "Done")
	p.see(".keys td", "backend")
	p.click(".keys button", "Revoke")
	p.click("dialog button", "Revoke")
	p.see(".notice", "No keys yet")
	member.Do(p.T, http.MethodGet, "/api/v1/usage", "").Want(p.T, http.StatusUnauthorized)

	p.click("button", "Sign out")
	p.see("h1", "Sign in")
	if kept := eval[string](p, "JSON.stringify([sessionStorage, localStorage, document.cookie, location.href])"); strings.Contains(kept, serverKey) {
		p.Errorf("the browser still has the key: %s", kept)
	}
}

func tenantKeyUnderAPrefix(p *page) {
	const tenant, user = "urn:회사/42", "zoë|1"
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	keys := tenants + url.PathEscape(tenant) + "/keys"
	key := p.server.Do(p.T, http.MethodPost, keys, "").Want(p.T, http.StatusCreated)
	p.server.As(tenant, user).Upload(p.T, "dot.png", p.sample("png"))

	p.do(chromedp.Navigate(p.proxy(func(*http.Request) {}) + "/console"))
	p.fill("[name=key]", key.Field("key")+"\r")
	p.until(`$("[name=tenant]:read-only")?.value === %s`, tenant)
	p.press(user + "\r")
	p.open("dot.png")
	p.until(`$(".preview img")?.naturalWidth > 0`)
	p.closeDialog()
	p.click("nav a", "Usage")
	p.see(".quota h2", tenant)
	p.click("nav a", "API")
	p.see(".operation", "/api/v1/files")
	p.click("nav a", "Keys")
	p.see(".notice", "needs the server key")

	p.server.Do(p.T, http.MethodDelete, keys+"/"+key.Field("id"), "").Want(p.T, http.StatusNoContent)
	p.click("nav a", "Files")
	p.see("[role=alert]", "no longer accepted")
}

func noKey(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{})
	p.visit("")
	p.fill("[name=tenant]", "new\tcomer\r")
	p.see(".notice", "No files yet")
	p.do(chromedp.SetUploadFiles(chromedp.CSS("[type=file]"), []string{p.write("first.txt", "hello")}))
	p.listed("first.txt")
	if got := p.server.As("new", "comer").Do(p.T, http.MethodGet, "/api/v1/files/list", ""); got.Field("files.0.size") != "5" {
		p.Errorf("the scope holds %v", got)
	}
	p.click("nav a", "Keys")
	p.see(".banner", "checks no keys")
}

func behindAGateway(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	key := p.server.Do(p.T, http.MethodPost, tenants+"acme/keys", "").Field("key")
	p.upload("mine.txt", "a")
	p.do(chromedp.Navigate(p.proxy(func(r *http.Request) {
		for name, value := range map[string]string{"x-api-key": key, "x-tenant-id": "acme", "x-user-id": "alice"} {
			r.Header.Set(name, value)
		}
	}) + "/console/"))
	p.listed("mine.txt")
}

func textStaysText(p *page) {
	const markup = `<img src=x onerror=alert(1)>`
	p.server = servertest.Start(p.T, servertest.Options{})
	p.server.Client = p.server.As(markup, markup)
	p.upload("page.html", "<!doctype html><body>"+markup+"<script>alert(1)</script>")
	p.upload("drawing.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>top.ran = true</script></svg>`)
	p.upload("log.ndjson", `{"`+markup+`":"`+markup+`"}`+"\n")
	p.upload("invoice\u202efdp.exe", "not a PDF")
	p.upload(hostile, markup, "x-meta-note", markup)
	p.server.Do(p.T, http.MethodPost, tenants+url.PathEscape(markup)+"/keys", `{"name":"`+markup+`"}`).Want(p.T, http.StatusCreated)
	asText := func(selector string) {
		p.Helper()
		p.see(selector, markup)
		if eval[bool](p, `Boolean(document.querySelector("[onerror], body script") || window.ran)`) {
			p.Fatalf("text became markup near %s", selector)
		}
	}
	p.visit("")
	asText(".suggestions button")
	p.click(".suggestions button", "")
	p.click("[aria-label='Known users'] button", "")
	asText(".scope")
	p.listed(hostile, "invoice\ufffdfdp.exe", "log.ndjson", "drawing.svg", "page.html")
	p.open("drawing.svg")
	p.until(`$(".preview img")?.naturalWidth === 9`)
	p.closeDialog()
	for _, name := range []string{"page.html", "log.ndjson", hostile} {
		p.open(name)
		asText(".preview")
		p.closeDialog()
	}
	p.open(hostile)
	p.click(".drawer button", "Delete")
	asText(".prompt")
	p.click(".prompt button", "Cancel")
	p.until(`!$(".prompt")`)
	p.closeDialog()
	p.click("nav a", "Usage")
	asText(".bars")
	p.click("nav a", "Keys")
	asText(".keys")
}
