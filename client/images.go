package client

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"
)

// ThumbnailOptions say which thumbnail of a picture is wanted. It is never larger than the picture.
type ThumbnailOptions struct {
	// Width and Height bound it. If one is zero, it follows the other. If both are, both are 256.
	Width  int `json:"width,omitempty"`
	Height int `json:"height,omitempty"`
	// Fit is "contain", the default, for the whole picture, or "cover" to crop it.
	Fit string `json:"fit,omitempty"`
	// Format is "jpeg" or "png". By default only a picture with transparency becomes a PNG.
	Format string `json:"format,omitempty"`
}

func (o ThumbnailOptions) query() url.Values {
	query := url.Values{}
	for name, value := range map[string]string{"width": strconv.Itoa(o.Width), "height": strconv.Itoa(o.Height), "fit": o.Fit, "format": o.Format} {
		if value != "" && value != "0" {
			query.Set(name, value)
		}
	}
	return query
}

// Thumbnail is a small picture: upright, and without the original's metadata.
type Thumbnail struct {
	// Type is image/jpeg or image/png.
	Type string
	Data []byte
}

// Thumbnail returns a thumbnail of a JPEG, PNG, GIF, WebP or TIFF. Otherwise the
// error is [ErrNotImage] or [ErrImageTooLarge].
func (c *Client) Thumbnail(ctx context.Context, id string, opts ThumbnailOptions) (Thumbnail, error) {
	if err := checkID(id); err != nil {
		return Thumbnail{}, err
	}
	r := request{method: http.MethodGet, path: "/files/" + id + "/thumbnail", query: opts.query()}
	for tries := c.newTries(always); ; {
		response, err := c.open(ctx, r, tries)
		if err != nil {
			return Thumbnail{}, err
		}
		small := Thumbnail{Type: response.Header.Get("Content-Type")}
		small.Data, err = io.ReadAll(response.Body)
		response.Body.Close()
		if small.Type != "image/jpeg" && small.Type != "image/png" {
			return Thumbnail{}, notCubby(response)
		}
		if err == nil {
			return small, nil
		}
		if err := tries.pause(ctx, broken(ctx, err)); err != nil {
			return Thumbnail{}, err
		}
	}
}

// CreatePublicLink returns a URL at which anyone can read the file until the link is
// revoked. A file that has one keeps it. The tenant needs [Settings.PublicLinks].
func (c *Client) CreatePublicLink(ctx context.Context, id string) (string, error) {
	return c.publicLink(ctx, http.MethodPut, id)
}

// PublicLink returns the URL of a file's public link, or [ErrNotFound] if it has none.
func (c *Client) PublicLink(ctx context.Context, id string) (string, error) {
	return c.publicLink(ctx, http.MethodGet, id)
}

func (c *Client) publicLink(ctx context.Context, method, id string) (string, error) {
	if err := checkID(id); err != nil {
		return "", err
	}
	var link Link
	err := c.call(ctx, request{method: method, path: filesPath + "/" + id + "/public-link"}, nil, &link)
	return link.URL, err
}

// RevokePublicLink ends a file's public link, if it has one.
func (c *Client) RevokePublicLink(ctx context.Context, id string) error {
	if err := checkID(id); err != nil {
		return err
	}
	return c.call(ctx, request{method: http.MethodDelete, path: filesPath + "/" + id + "/public-link"}, nil, nil)
}
