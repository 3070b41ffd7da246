package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// paddedVideo returns a minute of video whose index lies so far behind its
// frames that a browser can play it only with range requests.
func paddedVideo(t testing.TB) string {
	const padding = 32 << 20
	video, err := os.ReadFile("testdata/minute.mp4")
	must(t, err)
	index := bytes.LastIndex(video, []byte("moov")) - 4
	box := append(binary.BigEndian.AppendUint32(nil, padding), "free"...)
	return string(video[:index]) + string(box) + string(make([]byte, padding-len(box))) + string(video[index:])
}

func TestAPageOnAnotherOriginUsesLinks(t *testing.T) {
	t.Parallel()
	const script = `<script>document.documentElement.setAttribute("ran", "yes")</script>`
	active := map[string]string{
		"page.html":   `<!doctype html><html><body id="shown">` + script + `</body></html>`,
		"drawing.svg": `<svg xmlns="http://www.w3.org/2000/svg"><rect id="shown"/>` + script + `</svg>`,
	}
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		if strings.HasSuffix(r.URL.Path, ".svg") {
			w.Header().Set("Content-Type", "image/svg+xml")
		}
		_, _ = io.WriteString(w, active[r.URL.Path[1:]]+" ")
	}))
	defer app.Close()
	origin := strings.Replace(app.URL, "127.0.0.1", "localhost", 1)
	s := servertest.Start(t, servertest.Options{Key: "secret", Args: []string{"--cors-origins", origin}})
	inline := func(t *testing.T, name, content string) string {
		return s.Do(t, "POST", filesPath+"/"+s.Upload(t, name, content)+"/links", `{"disposition":"inline"}`).Want(t, 201).Field("url")
	}
	tab := servertest.Browser(t)
	visit := func(t *testing.T, page, body string) string {
		t.Helper()
		must(t, chromedp.Do(tab, chromedp.Navigate(page)))
		result, err := chromedp.Run(tab, chromedp.Evaluate[string]("(async () => {"+body+"})()", chromedp.EvalAwaitPromise))
		must(t, err)
		return result
	}

	t.Run("a video seeks", func(t *testing.T) {
		got := visit(t, origin, fmt.Sprintf(`
			const video = document.createElement("video");
			const next = (event) => new Promise((resolve, reject) => {
				video.addEventListener(event, resolve);
				video.onerror = () => reject(new Error(video.error.message));
			});
			video.crossOrigin = "anonymous";
			video.src = %q;
			await next("loadedmetadata");
			video.currentTime = 45;
			await next("seeked");
			return video.currentTime + " of " + video.seekable.end(0);`, inline(t, "minute.mp4", paddedVideo(t))))
		if got != "45 of 60" {
			t.Errorf("the video is at %s", got)
		}
		servertest.Eventually(t, "the log shows ranges", func() bool { return strings.Count(s.Log(), `"status":206`) >= 2 })
	})

	t.Run("an upload link takes a file", func(t *testing.T) {
		link := func() string { return s.Do(t, "POST", "/api/v1/upload-links", "").Want(t, 201).Field("url") }
		ids := strings.Fields(visit(t, origin, fmt.Sprintf(`
			const file = new File(["a,b"], 'say "hi" 회의.csv', {type: "text/csv"}), form = new FormData();
			form.append("file", file);
			const answers = [
				await fetch(%q, {method: "POST", body: form}),
				await fetch(%q, {method: "PUT", body: file, headers: {"x-file-name": encodeURIComponent(file.name)}}),
			];
			return answers.map((answer) => answer.status === 201 && answer.headers.get("x-file-id")).join(" ");`, link(), link())))
		for i := range 2 {
			r := s.Do(t, "GET", filesPath+"/metadata/"+ids[i], "").Want(t, 200)
			if r.Field("file.fileName") != `say "hi" 회의.csv` || r.Field("file.checksum") != hexSum("a,b") {
				t.Errorf("got %v", r)
			}
		}
	})

	t.Run("a preview runs no script", func(t *testing.T) {
		const state = `return "shown " + !!document.getElementById("shown") + ", ran " + document.documentElement.hasAttribute("ran");`
		for name, content := range active {
			if got := visit(t, origin+"/"+name, state); got != "shown true, ran true" {
				t.Fatalf("%s from a plain server: %s", name, got)
			}
			if got := visit(t, inline(t, name, content), state); got != "shown true, ran false" {
				t.Errorf("%s as a preview: %s", name, got)
			}
		}
	})
}
