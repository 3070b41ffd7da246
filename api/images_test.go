package api_test

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
)

// picture returns an opaque PNG.
func picture(t testing.TB, width, height int) string {
	var b bytes.Buffer
	check(t, png.Encode(&b, image.NewGray(image.Rect(0, 0, width, height))))
	return b.String()
}

// shown returns the format and size of the picture in a response.
func shown(t testing.TB, r response) string {
	t.Helper()
	config, format, err := image.DecodeConfig(strings.NewReader(r.Want(t, 200).Body))
	check(t, err)
	equal(t, "Content-Type", r.Header.Get("Content-Type"), "image/"+format)
	return fmt.Sprintf("%s %dx%d", format, config.Width, config.Height)
}

func thumbnailOf(id string) string { return "/files/" + id + "/thumbnail" }

func publicLinkOf(id string) string { return files + "/" + id + "/public-link" }

func (f fixture) publish(id string) string {
	f.t.Helper()
	return f.do("PUT", publicLinkOf(id), "").Want(f.t, 200).Field("url")
}

func TestAThumbnailHasTheSizeAndFormatAskedFor(t *testing.T) {
	t.Parallel()
	f := start(t)
	address := thumbnailOf(f.upload("März.png", picture(t, 600, 300)))
	tags := map[string]bool{}
	for query, want := range map[string]string{
		"":                                 "jpeg 256x128",
		"?width=100":                       "jpeg 100x50",
		"?height=100&format=png":           "png 200x100",
		"?width=100&height=100":            "jpeg 100x50",
		"?width=100&height=100&fit=cover":  "jpeg 100x100",
		"?width=4096&height=4096":          "jpeg 600x300",
		"?width=900&height=900&fit=cover":  "jpeg 300x300",
		"?width=100&height=100&format=png": "png 100x50",
	} {
		r := f.get(address + query)
		equal(t, query, shown(t, r), want)
		tags[r.Header.Get("Etag")] = true
	}
	equal(t, "different tags", len(tags), 8)
	r := f.do("HEAD", address, "").Want(t, 200)
	equal(t, "length", r.Header.Get("Content-Length"), fmt.Sprint(len(f.get(address).Body)))
	equal(t, "Cache-Control", r.Header.Get("Cache-Control"), "private, no-cache")
	if got := r.Header.Get("Content-Disposition"); !strings.HasPrefix(got, "inline") || !strings.Contains(got, "rz.jpg") {
		t.Errorf("Content-Disposition is %q", got)
	}
	for query, word := range map[string]string{
		"width=0": "width", "width=-1": "width", "height=4097": "4096", "width=1.5": "width", "height=99999999999999999999": "height",
		"fit=fill": "contain", "format=webp": "jpeg",
	} {
		refused(t, f.get(address+"?"+query), 400, "INVALID_REQUEST", word)
	}
}

func TestAClientThatHasAThumbnailCostsNoDecoding(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Images: bucket.ImageLimits{CacheSize: 1}}})
	id := f.upload("a.png", picture(t, 60, 30))
	tag := f.get(thumbnailOf(id)).Want(t, 200).Header.Get("Etag")
	f.get(thumbnailOf(id), "If-None-Match", tag).Want(t, 304)
	equal(t, "decodings", f.store.Stats().ImagesDecoded, 1)
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
	refused(t, f.get(thumbnailOf(id), "If-None-Match", tag), 404, "FILE_NOT_FOUND")
}

func TestWhatHasNoThumbnailSaysWhy(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Images: bucket.ImageLimits{Pixels: 10_000}}})
	whole := picture(t, 100, 100)
	f.get(thumbnailOf(f.upload("a.png", whole))).Want(t, 200)
	refused(t, f.get(thumbnailOf(f.upload("a.png", picture(t, 101, 100)))), 422, "IMAGE_TOO_LARGE", "101 × 100", "10000")
	refused(t, f.get(thumbnailOf(f.upload("a.png", whole[:50]))), 422, "NOT_AN_IMAGE")
	for _, extension := range []string{"svg", "pdf", "heic", "txt"} {
		refused(t, f.get(thumbnailOf(f.upload("a."+extension, sample(t, extension)))), 422, "NOT_AN_IMAGE", "JPEG, PNG")
	}
	refused(t, f.get(thumbnailOf(f.upload("empty.png", ""))), 422, "NOT_AN_IMAGE")
}

func TestAThumbnailLinkGivesThatSizeAlone(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.png", picture(t, 600, 300))
	links, stranger := files+"/"+id+"/links", f.anonymous()
	address := f.link(links, `{"thumbnail":{"width":40,"height":40,"fit":"cover","format":"png"}}`)
	equal(t, "the link", shown(t, stranger.get(address)), "png 40x40")
	equal(t, "with more asked for", shown(t, stranger.get(address+"&width=600&fit=contain")), "png 40x40")
	refused(t, stranger.get(strings.Replace(address, "/thumbnails/", "/files/", 1)), 403, "FORBIDDEN")
	saved := stranger.get(f.link(links, `{"thumbnail":{},"disposition":"attachment"}`)).Header.Get("Content-Disposition")
	equal(t, "attachment", strings.HasPrefix(saved, "attachment"), true)
	refused(t, f.post(links, `{"thumbnail":{"width":5000}}`), 400, "INVALID_REQUEST", "width")
	refused(t, f.post(links, `{"thumbnail":{"widht":50}}`), 400, "INVALID_REQUEST", "widht")
}

func TestAPublicLinkLastsUntilItIsRevoked(t *testing.T) {
	t.Parallel()
	f := start(t)
	id, stranger := f.upload("a.ndjson", "1\n"), f.anonymous()
	refused(t, f.do("PUT", publicLinkOf(id), ""), 403, "FORBIDDEN", "publicLinks")
	f.limit(`{"publicLinks":true}`)
	refused(t, f.get(publicLinkOf(id)), 404, "LINK_NOT_FOUND")
	refused(t, f.do("PUT", publicLinkOf(id), `{"expiresIn":60}`), 400, "INVALID_REQUEST", "expiresIn")
	before := f.get(files + "/metadata/" + id).Body
	address := f.publish(id)
	equal(t, "the file object", f.get(files+"/metadata/"+id).Body, before)

	f.post(files+"/"+id+"/ndjson/append/stream", "2\n").Want(t, 200)
	f.do("PATCH", files+"/metadata/"+id, `{"path":"moved.ndjson"}`).Want(t, 200)
	f.post("/api/v1/admin/signing-key/rotate", `{"keepOld":false}`).Want(t, 204)
	equal(t, "made again", f.publish(id), address)
	equal(t, "asked for", f.get(publicLinkOf(id)).Field("url"), address)
	r := stranger.get(address).Want(t, 200)
	equal(t, "content", r.Body, "1\n2\n")
	equal(t, "a log's Cache-Control", r.Header.Get("Cache-Control"), "public, max-age=0")
	for _, private := range []string{"acme", "alice", id} {
		if text := fmt.Sprint(address, r.Header); strings.Contains(text, private) {
			t.Errorf("%s shows %s", text, private)
		}
	}
	copied := f.post(files+"/"+id+"/copy", `{"path":"copy"}`).Want(t, 201).Field("file.objectId")
	refused(t, f.get(publicLinkOf(copied)), 404, "LINK_NOT_FOUND")

	f.limit(`{"publicLinks":false}`)
	refused(t, stranger.get(address), 404, "FILE_NOT_FOUND")
	f.limit(`{"publicLinks":true}`)
	stranger.get(address, "Range", "bytes=0-1").Want(t, 206)

	for range 2 {
		f.do("DELETE", publicLinkOf(id), "").Want(t, 204)
	}
	gone := stranger.get(address)
	refused(t, gone, 404, "FILE_NOT_FOUND")
	equal(t, "a 404's Cache-Control", gone.Header.Get("Cache-Control"), "no-store")
	stranger.get(f.publish(id)).Want(t, 200)
	stranger.get(address).Want(t, 404)

	stranger.post(address, "").Want(t, 405)
	f.awaitLog(`"status":405`)
	if token := address[strings.LastIndex(address, "/"):]; strings.Contains(f.log.String(), token) {
		t.Error("the log holds the link")
	}
}

func TestAPublicLinkHasAFewSizesAndRunsNoScript(t *testing.T) {
	t.Parallel()
	f := start(t, setup{api: api.Options{PublicSizes: []int{50, 200}, PublicMaxAge: 10 * time.Minute}})
	f.limit(`{"publicLinks":true}`)
	address, stranger := f.publish(f.upload("a.png", picture(t, 600, 300))), f.anonymous()
	for query, want := range map[string]string{
		"?utm_source=x": "png 600x300", "?width=200": "jpeg 200x100", "?height=50": "jpeg 100x50", "?width=50&height=50&fit=cover&format=png": "png 50x50",
	} {
		r := stranger.get(address + query)
		equal(t, query, shown(t, r), want)
		equal(t, "Cache-Control", r.Header.Get("Cache-Control"), "public, max-age=600")
	}
	for _, query := range []string{"width=51", "width=50&height=200", "width=200&height=7", "format=png", "fit=cover"} {
		refused(t, stranger.get(address+"?"+query), 400, "INVALID_REQUEST", "50, 200")
	}
	page := stranger.get(f.publish(f.upload("a.html", sample(t, "html"), "x-expires-in", "300"))).Want(t, 200).Header
	equal(t, "sandboxed", strings.HasPrefix(page.Get("Content-Security-Policy"), "sandbox;"), true)
	var age int
	if _, err := fmt.Sscanf(page.Get("Cache-Control"), "public, max-age=%d", &age); err != nil || age > 300 {
		t.Errorf("a file that expires in 300 seconds has %q", page.Get("Cache-Control"))
	}
	f.limit(`{"publicLinks":true,"requestsPerSecond":0.001}`)
	stranger.get(address)
	refused(t, stranger.get(address), 429, "RATE_LIMITED")
}
