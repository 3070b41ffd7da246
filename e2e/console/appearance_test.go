package console_test

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

var screenshots = flag.String("screenshots", "", "a folder to save a picture of every screen in")

func TestAppearance(t *testing.T) {
	play(t, []scenario{
		{"usage is drawn against the quota", usage},
		{"the reference shows every route", reference},
		{"every screen fits and is legible", appearance},
	})
}

func appearance(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey, Env: []string{"CUBBY_WEBHOOKS_ALLOW_PRIVATE=true"}})
	p.furnish()
	audit, err := os.ReadFile("testdata/audit.js")
	p.check(err)
	inspect := func(screen string) {
		p.Helper()
		for _, size := range []struct {
			name          string
			width, height int64
		}{{"phone", 360, 740}, {"desk", 1440, 840}} {
			p.do(chromedp.EmulateViewport(size.width, size.height))
			for _, scheme := range []string{"dark", "light"} {
				call(p, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
					{Name: "prefers-color-scheme", Value: scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
				}})
				name := screen + "-" + size.name + "-" + scheme
				faults, err := chromedp.Run(p.ctx, chromedp.Evaluate[[]string](string(audit)))
				if p.check(err); len(faults) > 0 {
					p.Errorf("%s:\n%s", name, strings.Join(faults, "\n"))
				}
				if *screenshots != "" {
					picture, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
					p.check(err)
					p.check(os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o600))
				}
			}
		}
	}
	p.visit("")
	p.see("h1", "Sign in")
	inspect("key")
	p.fill("[name=key]", serverKey+"\r")
	p.click(".suggestions button", "acme")
	p.see(".suggestions button", "alice")
	inspect("scope")
	p.click(".suggestions button", "alice")
	p.see("td", "sunrise.png")
	p.see(".glance", " of ")
	inspect("files")
	for _, file := range []struct{ name, ready string }{
		{"sunrise.png", `$(".preview img")?.naturalWidth`},
		{"checkout.ndjson", `$(".lines .bad")`},
		{"contract.pdf", `$(".preview iframe")?.contentDocument?.contentType === "application/pdf"`},
		{"orders.csv", `$(".preview pre")`},
	} {
		p.open(file.name)
		p.until(file.ready)
		if *screenshots != "" && file.name == "contract.pdf" {
			p.do(chromedp.Sleep(3 * time.Second)) // the viewer does not tell its page when it has drawn
		}
		inspect(filepath.Ext(file.name)[1:])
		p.click(".drawer button", "Close")
	}
	p.click("td.name button", "Photos")
	p.click("button", "Show as a grid")
	p.until(`document.querySelectorAll(".grid canvas").length === 8`)
	inspect("grid")
	p.open("Hills at dawn.png")
	p.until(`$(".preview img")?.naturalWidth && $(".versions") && $("button", "Make public")`)
	inspect("photo")
	p.closeDialog()
	p.click("button", "Show as a grid")
	p.click(".crumbs a", "Home")
	p.drop(p.write(strings.Repeat("a very long name ", 12)+".txt", "long"), p.write("copy.csv", orders))
	p.see(".tray header", "2 files uploaded")
	p.see("td", "a very long name")
	p.click("td input", "")
	inspect("uploads")
	p.click(".tray button", "Close")
	for _, tab := range [][2]string{{"Trash", ".kept"}, {"Usage", ".bars"}, {"Settings", ".fields"}, {"Keys", ".s3-keys td"}, {"Webhooks", ".webhook"}, {"API", ".operation"}} {
		p.click("nav a", tab[0])
		if p.see(tab[1], ""); tab[0] == "API" {
			p.click("summary", "raw body")
			p.see(".explanation", "")
		}
		inspect(strings.ToLower(tab[0]))
	}

	const isDark = `parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 128`
	p.until("!(" + isDark + ")")
	p.click("button", "light and dark")
	p.do(chromedp.Reload())
	p.until(isDark)
}

const orders = "order,customer,total\n1041,Ferris & Lane,129.00\n1042,Okafor Studio,58.50\n1043,Blue Heron,940.25\n"

// furnish gives the tenant what a small team might have.
func (p *page) furnish() {
	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{"maxBytes":16777216,"maxUserBytes":8388608,"maxFiles":100,"keepDeletedSeconds":2592000,"publicLinks":true}`).Want(p.T, http.StatusOK)
	for _, name := range []string{"Web backend", "Nightly export"} {
		p.server.Do(p.T, http.MethodPost, tenants+"acme/keys", `{"name":"`+name+`"}`).Want(p.T, http.StatusCreated)
	}
	p.server.Do(p.T, http.MethodPost, tenants+"acme/s3-keys", `{"name":"rclone","user":"alice"}`).Want(p.T, http.StatusCreated)
	receiver, _ := p.receiver()
	p.server.Do(p.T, http.MethodPost, tenants+"acme/webhooks", `{"url":"`+receiver+`"}`).Want(p.T, http.StatusCreated)
	p.put("Invoices/2026/March.csv", orders)
	for i, name := range []string{
		"Hills at dawn", "2025/Harbour", "Lavender", "Spring campaign banner, version 1", "Spring campaign banner, version 2",
		"Dunes", "Fjord", "Meadow", "Evening", "Hills at dawn",
	} {
		p.put("Photos/"+url.PathEscape(name)+".png", p.sunrise(9-i))
	}
	p.server.As("acme", "bob").Upload(p.T, "b.txt", strings.Repeat("b", 5<<20))
	p.server.As("acme", "carol@example.com").Upload(p.T, "c.txt", strings.Repeat("c", 3<<20))
	p.server.As("globex", "dave").Upload(p.T, "d.txt", "d")
	var log strings.Builder
	for i := range 24 {
		level, message := "info", "order placed"
		switch i {
		case 15:
			level, message = "warn", "slow payment"
		case 20:
			level, message = "error", "card declined"
		}
		fmt.Fprintf(&log, `{"at":"09:14:%02d","level":%q,"msg":%q,"order":%d}`+"\n", 2*i, level, message, 1020+i)
	}
	p.upload("Übersicht 2026.docx", p.sample("docx"))
	p.upload(hostile, "only a name")
	p.upload("backups/site.zip", p.sample("zip"), "x-expires-in", "604800")
	p.upload("Budget 2027.xlsx", p.sample("xlsx"))
	p.upload("interview.wav", p.sample("wav")+strings.Repeat("\x00", 4<<20))
	p.upload("release-notes.md", p.sample("md"))
	p.upload("product-tour.webm", p.sample("webm")+strings.Repeat("\x00", 1<<20))
	p.upload("orders.csv", orders)
	p.upload("contract.pdf", p.sample("pdf"))
	p.upload("checkout.ndjson", log.String(), "x-meta-service", "shop")
	p.upload("sunrise.png", p.sunrise(0), "x-meta-campaign", "spring", "x-meta-status", "approved")
}

// sunrise draws a landscape, which each variant shifts and tints.
func (p *page) sunrise(variant int) string {
	picture := image.NewRGBA(image.Rect(0, 0, 550, 260))
	hills := []color.RGBA{{94, 160, 150, 255}, {45, 120, 116, 255}, {19, 78, 82, 255}}
	for y := 0; y < 520; y += 2 {
		for x := 0; x < 1100; x += 2 {
			shade := color.RGBA{253, uint8(236 - y/6), uint8(200 - y/4), 255}
			if math.Hypot(float64(x-760+55*variant), float64(y-210)) < 90 {
				shade = color.RGBA{255, 250, 232, 255}
			}
			for i, hill := range hills {
				if n := float64(i); float64(y) > 290+70*n+45*math.Sin(float64(x)/(130+40*n)+2.2*n+float64(variant)) {
					shade = hill
				}
			}
			c := [3]uint8{shade.R, shade.G, shade.B}
			order := [][3]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}}[variant%6]
			picture.SetRGBA(x/2, y/2, color.RGBA{c[order[0]], c[order[1]], c[order[2]], 255})
		}
	}
	var encoded bytes.Buffer
	p.check(png.Encode(&encoded, picture))
	return encoded.String()
}

func usage(p *page) {
	p.serve()
	p.server.Do(p.T, http.MethodPut, tenants+"acme", `{"maxBytes":4096,"maxUserBytes":1200,"maxFiles":8,"allowedTypes":["text/*"]}`).Want(p.T, http.StatusOK)
	p.upload("a.txt", strings.Repeat("a", 1024))
	p.server.As("acme", "bob").Upload(p.T, "b.txt", strings.Repeat("b", 512))
	p.visit("#usage")
	p.see(".ring.warn", "85%")
	p.until(`$(".ring", "37%%")?.querySelector(".used").getAttribute("stroke-dasharray") === "37.5 100"`)
	p.see(".quota", "1.5 KiB of 4 KiB")
	p.until(`$(".quota progress").position === 0.25 && $(".bars progress", "bob").position === 0.5`)
	p.see(".facts code", "text/*")
}

func reference(p *page) {
	p.server = servertest.Start(p.T, servertest.Options{Key: serverKey})
	operations := strings.Count(p.server.Do(p.T, http.MethodGet, "/openapi", "").Body, `"operationId"`)
	p.visit("")
	p.click("a", "API reference")
	p.until(`document.querySelectorAll(".operation").length === %s`, operations)
	p.until(`[...document.querySelectorAll(".operation")].map((e) => (e.open = true)) && document.querySelectorAll(".explanation").length === %s`, operations)
	p.fill("[type=search]", "post ndjson")
	p.until(`!$(".operation", "/api/v1/ping")`)
	p.see(".members", "Idempotency-Key")
	p.click(".response summary", "200")
	p.see(".response .members .members", "objectId")
	if text := eval[string](p, `$(".reference").textContent`); strings.Contains(text, "undefined") || strings.Contains(text, "[object") {
		p.Errorf("a part of the document was not understood:\n%s", text)
	}
}
