// Package console_test uses the web console in Chromium, against the real server.
package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	serverKey = "the-server-key-of-these-tests"
	hostile   = `<img src=x onerror=alert(1)>.txt`
)

type scenario struct {
	name string
	run  func(*page)
}

// play shares a browser among scenarios, since starting it takes longer than
// most of them do. Each has a tab and a server of its own.
func play(t *testing.T, scenarios []scenario) {
	if testing.Short() {
		scenarios = scenarios[:1]
	}
	browser := servertest.Browser(t)
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) { s.run(newPage(browser, t)) })
	}
}

// page is a tab. An exception or a breach of the content security policy
// fails its test.
type page struct {
	*testing.T
	ctx    context.Context
	server *servertest.Server
}

func newPage(browser context.Context, t *testing.T) *page {
	ctx, cancel := chromedp.NewContext(browser)
	p := &page{T: t, ctx: ctx}
	messages := chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.IsException() || message.Type == "error" && message.Source != "network" {
				t.Errorf("the browser reports: %v", message)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		listening.Wait()
	})
	p.do(chromedp.EmulateViewport(1280, 800))
	call(p, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	return p
}

func (p *page) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	p.check(chromedp.Do(p.ctx, steps...))
}

func call[P, R any](p *page, command cdp.Command[P, R], params P) {
	p.Helper()
	_, err := chromedp.Call(p.ctx, command, params)
	p.check(err)
}

// script prepends $(selector, text), the first visible match that holds the
// text, and fills each %s with an argument as JSON.
func script(format string, args []any) string {
	quoted := make([]any, len(args))
	for i, arg := range args {
		quoted[i], _ = json.Marshal(arg)
	}
	return `{ const $ = (selector, text = "") => [...document.querySelectorAll(selector)]
		.find((e) => e.checkVisibility() && (e.textContent + (e.ariaLabel ?? "")).includes(text));` + fmt.Sprintf(format, quoted...) + "}"
}

func eval[T any](p *page, format string, args ...any) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script(format, args), chromedp.EvalAwaitPromise))
	p.check(err)
	return value
}

// until waits for an expression to be true.
func (p *page) until(format string, args ...any) {
	p.Helper()
	for deadline := time.Now().Add(servertest.Patience / 2); ; time.Sleep(15 * time.Millisecond) {
		done, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](script("Boolean("+format+")", args)))
		if done {
			return
		}
		if time.Now().After(deadline) {
			p.Fatalf("never true: %s %q (%v). The page reads:\n%.1500s", format, args, err, eval[string](p, "document.body.innerText"))
		}
	}
}

func (p *page) see(selector, text string) {
	p.Helper()
	p.until("$(%s, %s)", selector, text)
}

// click uses the mouse, once the element is at rest and nothing covers it.
func (p *page) click(selector, text string) {
	p.Helper()
	p.until(`((e) => {
		if (!e || document.getAnimations().length) return false;
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect();
		window.spot = [box.x + box.width / 2, box.y + box.height / 2];
		return e.contains(document.elementFromPoint(...spot));
	})($(%s, %s))`, selector, text)
	spot := eval[[2]float64](p, "spot")
	p.do(chromedp.MouseClickXY(spot[0], spot[1]))
}

func (p *page) press(keys string) {
	p.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// fill types over what a field holds.
func (p *page) fill(selector, text string) {
	p.Helper()
	p.until("((e) => (e?.focus(), e?.select(), e))($(%s))", selector)
	p.press("\b" + text)
}

func (p *page) choose(selector, value string) {
	p.Helper()
	p.until(`((e) => e && (e.value = %s, e.dispatchEvent(new Event("change"))))($(%s))`, value, selector)
}

// listed waits until the table holds exactly these names.
func (p *page) listed(names ...string) {
	p.Helper()
	p.until(`[...document.querySelectorAll("td.name button")].map((e) => e.title).join("\n") === %s`, strings.Join(names, "\n"))
}

func (p *page) open(name string) {
	p.Helper()
	p.click("td.name button", name)
	p.see(".drawer h2", name)
}

func (p *page) closeDialog() {
	p.Helper()
	p.press("\x1b")
	p.until(`!$("dialog")`)
}

// serve starts a server that lets anyone in as acme/alice.
func (p *page) serve() {
	p.server = servertest.Start(p.T, servertest.Options{Args: []string{"--default-identity", "acme/alice"}})
}

func (p *page) visit(fragment string) {
	p.Helper()
	p.do(chromedp.Navigate(p.server.URL + "/console/" + fragment))
}

func (p *page) upload(name, content string, header ...string) string {
	p.Helper()
	return p.server.Upload(p.T, url.PathEscape(name), content, header...)
}

func (p *page) sample(extension string) string {
	p.Helper()
	content, err := os.ReadFile(filepath.Join(servertest.Root(p.T), "internal/content/mediatype/testdata/sample."+extension))
	p.check(err)
	return string(content)
}
