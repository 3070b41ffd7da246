package console_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	files    = "/api/v1/files/"
	metadata = files + "metadata/"
)

func TestFiles(t *testing.T) {
	play(t, []scenario{
		{"dropped files and folders are uploaded", dropping},
		{"an upload shows its progress and can be cancelled", progress},
		{"files are searched, sorted and paged", searchAndPaging},
		{"images, PDFs, video and text are previewed", previews},
		{"a log is watched across a restart", watching},
		{"a file is edited, shared, downloaded and deleted", editing},
		{"the keyboard is enough", keyboardOnly},
	})
}

// write makes a file on the browser's disk.
func (p *page) write(name, content string) string {
	path := filepath.Join(p.TempDir(), name)
	p.check(os.MkdirAll(filepath.Dir(path), 0o700))
	p.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (p *page) drop(paths ...string) {
	p.Helper()
	p.see("h1", "Files")
	drag := func(step input.DispatchDragEventType) {
		data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
		call(p, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 300, Y: 300, Data: data})
	}
	drag("dragEnter")
	drag("dragOver")
	p.see(".veil", "Drop to upload")
	drag("drop")
	p.until(`!$(".veil")`)
}

func searchAndPaging(p *page) {
	p.serve()
	report := p.upload("Q3 Überblick Report.pdf", p.sample("pdf"), "x-meta-team", "a&b")
	for i := range 60 {
		p.upload(fmt.Sprintf("note-%02d.txt", i), fmt.Sprint(i))
	}
	p.visit("")
	p.see(".range", "1–50")
	p.click("button", "Next page")
	p.see(".range", "51–61 of 61")
	p.click("th button", "Name")
	p.until(`$("td.name")?.textContent.includes("note-00")`)
	p.choose(".toolbar select", "all") // the server sorts these, by their bytes
	p.until(`$("td.name")?.textContent.includes("Report")`)
	p.see("th[aria-sort=ascending]", "Name")

	checksum := p.server.Do(p.T, http.MethodGet, metadata+report, "").Field("file.checksum")
	for _, text := range []string{"report uberblick", "Q3*", "meta.team=a&b", report, checksum} {
		p.fill("[type=search]", "zzz")
		p.see(".notice", "Nothing matches")
		p.fill("[type=search]", text)
		p.listed("Q3 Überblick Report.pdf")
	}
	p.fill("[type=search]", "")
	p.see(".range", "1–50")
	p.choose(".toolbar select", "application/pdf")
	p.listed("Q3 Überblick Report.pdf")

	p.choose(".toolbar select", "")
	p.fill("[type=search]", "note-0")
	p.see(".range", "1–10 of 10")
	p.click("th input", "")
	p.click("td input", "note-03")
	p.see(".selection", "9 selected")
	p.click(".selection button", "Delete")
	p.click("dialog button", "Delete")
	p.listed("note-03.txt")
	p.see(".page-header", "52 files")
}

func dropping(p *page) {
	p.serve()
	p.put("known.txt", "known")
	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{"maxFileSize":10}`).Want(p.T, http.StatusOK)
	p.visit("")
	folder := filepath.Dir(filepath.Dir(p.write("trip/day 1/100% 회의.txt", "nested")))
	p.drop(folder, p.write("known.txt", "other"), p.write("long.txt", "more than ten bytes"))
	p.see(".tray header", "1 file uploaded, 1 skipped, 1 failed")
	p.see(".tray .warn", "there already")
	p.see(".tray .bad", "limit")
	p.listed("trip", "known.txt")
	p.stored("trip/day%201/100%25%20회의.txt", "nested")

	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{}`).Want(p.T, http.StatusOK)
	p.click(".tray button", "Retry long.txt")
	p.listed("trip", "long.txt", "known.txt")
}

type gatedBody struct {
	io.ReadCloser
	left int
	gate <-chan struct{}
}

func (g *gatedBody) Read(b []byte) (int, error) {
	if g.left <= 0 {
		<-g.gate
	}
	n, err := g.ReadCloser.Read(b)
	g.left -= n
	return n, err
}

func progress(p *page) {
	p.serve()
	var uploads atomic.Int32
	p.do(chromedp.Navigate(p.proxy(func(r *http.Request) {
		if r.Method == http.MethodPost && uploads.Add(1) == 1 {
			r.Body = &gatedBody{r.Body, 1 << 20, p.Context().Done()}
		}
	}) + "/console/"))
	// More than the sockets between the browser and the gate can hold.
	p.drop(p.write("large.txt", strings.Repeat("x", 48<<20)))
	p.until(`((bar) => bar?.position > 0 && bar.position < 1)($(".tray progress"))`)
	p.click(".tray button", "Cancel large.txt")
	p.see(".tray .bad", "Cancelled")
	p.click(".tray button", "Retry")
	p.see(".tray .good", "48 MiB")
	p.listed("large.txt")
}

func previews(p *page) {
	p.serve()
	scan, err := os.ReadFile("../../internal/content/thumbnail/testdata/tiled.tiff")
	p.check(err)
	cases := []struct{ name, content, shown string }{
		{"a.jpg", p.sample("jpg"), `$(".preview img")?.naturalWidth > 0`},
		{"b.webm", p.sample("webm"), `$(".preview video")?.videoWidth > 0`},
		{"c.wav", p.sample("wav"), `$(".preview audio")?.duration > 0`},
		{"d.pdf", p.sample("pdf"), `$(".preview iframe")?.contentDocument?.contentType === "application/pdf"`},
		{"e.csv", "name;town\r\nZo\xeb;K\xf6ln\r\n", `$(".preview pre", "Zoë;Köln")`},
		{"f.txt", "\xfe\xff\x00h\x00\xe9\x00\n", `$(".preview pre", "hé")`},
		{"g.txt", "x" + strings.Repeat("é long line\n", 30_000), `$(".preview", "The first 256 KiB") && !$(".preview", "\ufffd")`},
		{"h.tiff", string(scan), `$(".preview canvas")?.width > 0`},
		{"h.heic", p.sample("heic"), `$(".preview", "cannot show")`},
		{"i.zip", p.sample("zip"), `$(".preview", "No preview")`},
		{"j.txt", "", `$(".preview", "empty")`},
	}
	for _, c := range cases {
		p.upload(c.name, c.content)
	}
	p.visit("")
	for _, c := range cases {
		p.open(c.name)
		p.until(c.shown)
		p.click(".drawer button", "Close")
	}
}

func watching(p *page) {
	p.serve()
	id := p.upload("events.ndjson", `{"n":12345678901234567890}`+"\n")
	add := func(line string) {
		p.server.Do(p.T, http.MethodPost, files+id+"/ndjson/append/stream", line).Want(p.T, http.StatusOK)
	}
	p.visit("")
	p.open("events.ndjson")
	p.see(".state", "Live")
	add(`{"level":"error"}`)
	p.see(".lines .bad", "error")
	p.server.Stop()
	p.see(".state", "Reconnecting")
	p.server.Restart()
	add(`"after"`)
	p.until(`$(".lines").innerText === %s`, `{"n":12345678901234567890}`+"\n"+`{"level":"error"}`+"\n"+`"after"`)
	p.see(".facts", "53 bytes")
}

func editing(p *page) {
	p.serve()
	id := p.upload("draft.txt", "the content", "x-meta-old", "gone")
	p.server.Do(p.T, http.MethodPatch, metadata+id, `{"metadata":{"poem":"two\nlines"}}`).Want(p.T, http.StatusOK)
	downloads := p.downloads()
	for _, name := range []string{"clipboard-read", "clipboard-write"} {
		_, err := chromedp.CallBrowser(p.ctx, browser.SetPermission, browser.SetPermissionParams{Permission: &browser.PermissionDescriptor{Name: name}, Setting: "granted"})
		p.check(err)
	}
	p.visit("")
	p.open("draft.txt")

	p.fill("[name=fileName]", "final.txt")
	p.choose("[name=expiresAt]", "2099-06-15T12:00")
	p.click(".pairs button", "Remove")
	p.click("button", "Add metadata")
	p.press("poem\ttwice\r")
	p.see(".toast", "is there twice")
	p.fill(".pairs > :last-child input", "Owner\r")
	p.see(".drawer h2", "final.txt")
	got := p.server.Do(p.T, http.MethodGet, metadata+id, "")
	if got.Field("file.metadata") != `{"Owner":"twice","poem":"two\nlines"}` || !strings.HasPrefix(got.Field("file.expiresAt"), "2099-06-1") {
		p.Errorf("the file is now %v", got)
	}

	p.click("button", "Copy link")
	p.see(".toast", "Link copied")
	link := eval[string](p, "navigator.clipboard.readText()")
	if got := servertest.NewClient("").As("", "").Do(p.T, http.MethodGet, link, ""); got.Body != "the content" {
		p.Errorf("%s gave %v", link, got)
	}
	p.click("button", "Download")
	servertest.Eventually(p.T, "the download is on the disk", func() bool {
		content, _ := os.ReadFile(filepath.Join(downloads, "final.txt"))
		return string(content) == "the content"
	})

	p.click(".drawer button", "Delete")
	p.click(".prompt button", "Delete")
	p.see(".notice", "No files yet")
	p.server.Do(p.T, http.MethodGet, metadata+id, "").Want(p.T, http.StatusNotFound)
}

func keyboardOnly(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	for _, name := range []string{"other.txt", "note one.txt", "note two.txt"} {
		p.upload(name, name)
	}
	focused := func(selector, text string) {
		p.Helper()
		p.until(`$(%s, %s)`, selector+":focus-visible", text)
	}
	tabTo := func(text string) {
		p.Helper()
		for range 30 {
			if p.press("\t"); eval[bool](p, `Boolean($(":is(a, button):focus-visible", %s))`, text) {
				return
			}
		}
		p.Fatalf("Tab never reaches %q", text)
	}
	p.visit("")
	focused("[name=key]", "")
	p.press(serverKey + "\r")
	focused("[name=tenant]", "")
	p.see(".suggestions", "acme")
	p.press("\t\r")
	focused("[name=user]", "")
	p.press("alice\r")
	p.see("td", "other.txt")

	// press would type the slash even though the page has taken the key.
	call(p, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"})
	p.press("note")
	p.listed("note two.txt", "note one.txt")
	p.press(kb.ArrowDown + kb.ArrowDown + "\r")
	p.see(".drawer h2", "note one.txt")
	p.closeDialog()
	focused("td button", "note one.txt")

	p.press("\r")
	p.see(".drawer h2", "note one.txt")
	tabTo("Delete")
	p.press("\r")
	focused(".prompt button", "Cancel")
	p.press("\t\r")
	p.listed("note two.txt")
	focused("td button", "note two.txt")

	p.do(chromedp.Reload())
	p.listed("note two.txt")
	tabTo("Usage")
	p.press("\r")
	p.see("h1", "Usage")
}
