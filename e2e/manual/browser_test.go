package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestTheGuidesFormUploadsFromABrowser(t *testing.T) {
	s := servertest.Start(t, servertest.Options{Key: "secret"}) // first, so that a slow build is not on the browser's clock
	tab := servertest.Browser(t)
	url := s.Do(t, "POST", "/api/v1/upload-links", `{"path":"note.txt"}`).Want(t, 201).Field("url")
	form := regexp.MustCompile(`(?s)<form .*</form>`).FindString(read(t, servertest.Root(t), "docs", "guide.md"))
	page := filepath.Join(t.TempDir(), "upload.html")
	must(t, os.WriteFile(page, []byte(strings.Replace(form, "$link", url, 1)), 0o600))

	must(t, chromedp.Do(tab, chromedp.Navigate("file://"+page)))
	_, err := chromedp.Run(tab, chromedp.Evaluate[string](`{
		const chosen = new DataTransfer();
		chosen.items.add(new File(["hello"], "a.txt"));
		document.querySelector("input").files = chosen.files;
		setTimeout(() => document.querySelector("button").click());
		"pressed";
	}`))
	must(t, err)
	servertest.Eventually(t, "the file is at its path", func() bool {
		return s.Do(t, "GET", "/api/v1/paths/note.txt", "").Body == "hello"
	})
}
