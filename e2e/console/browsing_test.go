package console_test

import (
	"archive/zip"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const paths = "/api/v1/paths/"

func TestBrowsing(t *testing.T) {
	play(t, []scenario{
		{"Back, a reload and a pasted link lead to the same place", places},
		{"files and folders are renamed, moved and zipped", rearranging},
		{"versions and deleted files are restored", restoring},
		{"settings, public links, S3 keys and webhooks are managed", administering},
	})
}

func (p *page) put(path, content string) {
	p.Helper()
	if r := p.server.Do(p.T, http.MethodPut, paths+path, content); r.Status >= 300 {
		p.Fatal(r)
	}
}

func (p *page) stored(path, want string) {
	p.Helper()
	if got := p.server.Do(p.T, http.MethodGet, paths+path, ""); got.Body != want {
		p.Errorf("%s holds %v, want %q", path, got, want)
	}
}

func (p *page) back() { eval[bool](p, "history.back(), true") }

// downloads returns the folder that the browser saves in.
func (p *page) downloads() string {
	folder := p.TempDir()
	_, err := chromedp.CallBrowser(p.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	p.check(err)
	return folder
}

func places(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	p.put("a%20&%20b%23/2026/one.png", p.sample("png"))
	p.put("a%20&%20b%23/2026/two.txt", "two")
	p.upload("loose.txt", "loose")
	p.visit("#files?tenant=acme&user=alice")
	p.fill("[name=key]", serverKey+"\r")
	p.listed("a & b#", "loose.txt")
	p.click("td.name button", "a & b#")
	p.click("td.name button", "2026")
	p.click("button", "Show as a grid")
	p.until(`$(".grid canvas")?.width > 0`)
	p.open("one.png")
	p.open("two.txt")
	p.do(chromedp.Reload())
	p.see(".preview pre", "two")
	link := eval[string](p, "location.hash")
	p.back()
	p.see(".drawer h2", "one.png")
	p.back()
	p.until(`!$(".drawer") && $(".crumbs [aria-current]", "2026")`)
	p.fill("[type=search]", "loose")
	p.listed("loose.txt")
	p.back()
	p.until(`$("[type=search]").value === "" && $("td", "two.txt")`)
	p.click(".crumbs a", "Home")
	p.listed("a & b#", "loose.txt")

	p.click("button.scope", "")
	p.fill("[name=user]", "bob\r")
	p.see(".notice", "No files yet")
	eval[string](p, "location.hash = %s", link)
	p.see(".preview pre", "two")
	p.see(".scope", "alice")
}

func rearranging(p *page) {
	p.serve()
	for _, path := range []string{"docs/a.txt", "old/deep/b.txt", "a.txt"} {
		p.put(path, path)
	}
	saved := p.downloads()
	p.visit("")
	p.click("td input", "old")
	p.click(".selection button", "Rename")
	p.fill(".prompt input", "new\r")
	p.listed("docs", "new", "a.txt")

	p.click("td input", "new")
	p.click("td input", "a.txt")
	p.click(".selection button", "Download zip")
	var names []string
	servertest.Eventually(p.T, "the zip is on the disk", func() bool {
		archive, err := zip.OpenReader(filepath.Join(saved, "files.zip"))
		if err != nil {
			return false
		}
		for _, f := range archive.File {
			names = append(names, f.Name)
		}
		return archive.Close() == nil
	})
	if !slices.Equal(names, []string{"a.txt", "new/deep/b.txt"}) {
		p.Errorf("the zip holds %q", names)
	}

	p.click(".selection button", "Move")
	p.click(".suggestions button", "docs")
	p.click(".prompt .primary", "Move")
	p.see(".prompt [role=alert]", "Another file has the path")
	p.stored("docs/a.txt", "docs/a.txt")
	p.click("[name=replace]", "")
	p.click(".prompt .primary", "Move")
	p.listed("docs")
	p.stored("docs/a.txt", "a.txt")
	p.stored("docs/new/deep/b.txt", "old/deep/b.txt")
}

func restoring(p *page) {
	p.serve()
	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{"keepDeletedSeconds":172800}`).Want(p.T, http.StatusOK)
	p.put("notes/plan.txt", "first")
	saved := p.downloads()
	p.visit("#files?folder=notes/")
	p.drop(p.write("plan.txt", "second"))
	p.see(".tray header", "1 skipped")
	p.stored("notes/plan.txt", "first")
	p.click(".tray li button", "Replace")
	p.see("td.size", "6 B")
	p.click(".tray button", "Close")
	p.open("plan.txt")
	p.click(".versions button", "Restore")
	p.see(".preview pre", "first")

	p.click(".drawer .row button", "Delete")
	p.see(".prompt", "for 2 days")
	p.click(".prompt button", "Delete")
	p.see(".notice", "This folder is empty")
	p.click("nav a", "Trash")
	p.see(".page-header", "2 files")
	p.click(".kept button", "Restore")
	p.see(".page-header", "1 file")
	p.stored("notes/plan.txt", "first")
	p.click(".kept button", "Download")
	servertest.Eventually(p.T, "the kept version is on the disk", func() bool {
		content, _ := os.ReadFile(filepath.Join(saved, "plan.txt"))
		return string(content) == "second"
	})
	p.click("button", "Empty the trash")
	p.click(".prompt button", "Empty")
	p.see(".notice", "The trash is empty")
}

// receiver returns the URL of a webhook's receiver, which fails until it is mended.
func (p *page) receiver() (url string, mended *atomic.Bool) {
	mended = new(atomic.Bool)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !mended.Load() {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	p.Cleanup(server.Close)
	return server.URL + "/hooks/cubby", mended
}

func (p *page) awaitWebhook(field, unwanted string) {
	servertest.Eventually(p.T, "the webhook's "+field+" changes", func() bool {
		return p.server.Do(p.T, http.MethodGet, tenants+"acme/webhooks", "").Field("webhooks.0."+field) != unwanted
	})
}

func administering(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Env: []string{"CUBBY_WEBHOOKS_ALLOW_PRIVATE=true"}})
	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{"maxUserBytes":1234567}`).Want(p.T, http.StatusOK)
	p.visit("#settings?tenant=acme&user=alice")
	p.fill("[name=maxBytes]", "lots\r")
	p.see("[role=alert]", "50 GiB")
	p.click("[name=publicLinks]", "")
	p.fill("[name=keepDeletedSeconds]", "30d")
	p.fill("[name=maxBytes]", "1.5 GiB\r")
	p.see(".toast", "Saved")
	r := p.server.Do(p.T, http.MethodGet, tenants+"acme", "")
	if want := []string{`"maxBytes":1610612736`, `"maxUserBytes":1234567`, `"keepDeletedSeconds":2592000`}; slices.ContainsFunc(want, func(s string) bool { return !strings.Contains(r.Body, s) }) {
		p.Errorf("the settings are %v", r)
	}

	p.click("nav a", "Keys")
	p.fill(".s3-keys [name=user]", "alice\r")
	p.until(`/AWS_ACCESS_KEY_ID=\w+\nexport AWS_SECRET_ACCESS_KEY=\S{20}/.test($("dialog textarea")?.value)`)
	p.click("dialog button", "Done")
	p.see(".s3-keys td", "Only alice")
	p.click(".s3-keys button", "Revoke")
	p.click("dialog button", "Revoke")
	p.see(".notice", "No S3 keys yet")

	url, mended := p.receiver()
	p.click("nav a", "Webhooks")
	p.click("button", "New webhook")
	p.fill("[name=url]", url+"\r")
	p.until(`$("dialog input")?.value.startsWith("whsec_")`)
	p.click("dialog button", "Done")
	id := p.upload("a.txt", "for all")
	p.awaitWebhook("failures", "0")
	p.click("button", "Refresh")
	p.until(`$(".webhook", "Failing") && $(".webhook dd", "502") && $(".webhook dd", "1 event")`)
	mended.Store(true)
	p.click("button", "Retry now")
	p.awaitWebhook("lag", "1")
	p.click("button", "Refresh")
	p.see(".webhook", "Up to date")
	p.click(".webhook button", "Delete")
	p.click("dialog button", "Delete")
	p.see(".notice", "No webhooks yet")

	eval[string](p, "location.hash = %s", fmt.Sprint("#files?file=", id))
	p.click("button", "Make public")
	p.see("button", "Copy public link")
	public := p.server.Do(p.T, http.MethodGet, files+id+"/public-link", "").Want(p.T, http.StatusOK).Field("url")
	p.do(chromedp.Reload())
	p.click(".sharing button", "Revoke")
	p.click(".prompt button", "Revoke")
	p.see("button", "Make public")
	p.server.Do(p.T, http.MethodGet, public, "").Want(p.T, http.StatusNotFound)
}
