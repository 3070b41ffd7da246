package client

import (
	"context"
	"net/http"
	"time"
)

// Link is a URL that works without a key until it expires.
type Link struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// LinkOptions describe a link to a file.
type LinkOptions struct {
	// ExpiresIn is the link's life. Zero means the server's default.
	ExpiresIn time.Duration
	// Inline has a browser show the file instead of saving it.
	Inline bool
	// Thumbnail makes the link one to that thumbnail alone, which a browser shows.
	Thumbnail *ThumbnailOptions
}

// Link returns a link that reads one file.
func (c *Client) Link(ctx context.Context, id string, opts LinkOptions) (Link, error) {
	if err := checkID(id); err != nil {
		return Link{}, err
	}
	body := map[string]any{}
	if opts.Inline {
		body["disposition"] = "inline"
	}
	if opts.Thumbnail != nil {
		body["thumbnail"] = opts.Thumbnail
	}
	return c.link(ctx, filesPath+"/"+id+"/links", body, opts.ExpiresIn)
}

// UploadLinkOptions describe what an upload link accepts.
type UploadLinkOptions struct {
	// ExpiresIn is the link's life. Zero means the server's default.
	ExpiresIn time.Duration
	// MaxSize and AllowedTypes narrow the tenant's own limits.
	MaxSize      int64
	AllowedTypes []string
	// Path is where the upload goes. It replaces the file that is there.
	Path string
}

// UploadLink returns a link that takes one upload into the scope.
func (c *Client) UploadLink(ctx context.Context, opts UploadLinkOptions) (Link, error) {
	body := map[string]any{"maxSize": opts.MaxSize}
	if len(opts.AllowedTypes) > 0 {
		body["allowedTypes"] = opts.AllowedTypes
	}
	if opts.Path != "" {
		if err := checkPath(opts.Path); err != nil {
			return Link{}, err
		}
		body["path"] = opts.Path
	}
	return c.link(ctx, "/api/v1/upload-links", body, opts.ExpiresIn)
}

func (c *Client) link(ctx context.Context, path string, body map[string]any, life time.Duration) (link Link, err error) {
	if life != 0 {
		body["expiresIn"] = seconds(life)
	}
	// Signing stores nothing, so a repeat is harmless.
	err = c.call(ctx, request{method: http.MethodPost, path: path}, body, &link)
	return link, err
}
