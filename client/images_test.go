package client_test

import (
	"bytes"
	"image"
	"image/png"
	"net/http"
	"net/url"
	"testing"

	"github.com/cubby/cubby/client"
)

func (f *fixture) putPicture() client.File {
	var b bytes.Buffer
	if err := png.Encode(&b, image.NewGray(image.Rect(0, 0, 80, 40))); err != nil {
		f.t.Fatal(err)
	}
	return f.put("a.png", b.String())
}

// sizeAt follows a link past the proxy, whose prefix the server does not know.
func (f *fixture) sizeAt(link string) image.Point {
	response := must(http.Get(f.server.URL + must(url.Parse(link)).RequestURI()))
	defer response.Body.Close()
	config, _ := png.DecodeConfig(response.Body)
	return image.Pt(config.Width, config.Height)
}

func TestAThumbnailComesWholeOrByLink(t *testing.T) {
	f, ctx := start(t), t.Context()
	id, opts := f.putPicture().ID, client.ThumbnailOptions{Width: 20, Height: 20, Fit: "cover", Format: "png"}
	f.breaks("GET /files/", cutAnswer(10))
	small := must(f.Thumbnail(ctx, id, opts))
	if got := must(png.Decode(bytes.NewReader(small.Data))).Bounds().Size(); got != image.Pt(20, 20) || small.Type != "image/png" || f.seen("GET /files/") != 2 {
		t.Errorf("got a %s of %v after %d requests", small.Type, got, f.seen("GET /files/"))
	}
	if got := f.sizeAt(must(f.Link(ctx, id, client.LinkOptions{Thumbnail: &opts})).URL); got != image.Pt(20, 20) {
		t.Errorf("the link gave %v", got)
	}
	_, err := f.Thumbnail(ctx, f.put("a.txt", "words").ID, opts)
	wantError(t, err, client.ErrNotImage)
}

func TestAPublicLinkIsMadeFoundAndRevoked(t *testing.T) {
	f, ctx := start(t), t.Context()
	id := f.putPicture().ID
	_, err := f.CreatePublicLink(ctx, id)
	wantError(t, err, client.ErrForbidden)
	must(f.Admin().SetSettings(ctx, "acme", client.Settings{PublicLinks: true}))
	url := must(f.CreatePublicLink(ctx, id))
	if found := must(f.PublicLink(ctx, id)); found != url || f.sizeAt(url) != image.Pt(80, 40) {
		t.Errorf("made %s, found %s, which gave %v", url, found, f.sizeAt(url))
	}
	wantError(t, f.RevokePublicLink(ctx, id), nil)
	_, err = f.PublicLink(ctx, id)
	wantError(t, err, client.ErrNotFound)
}
