package api

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/mediatype"
)

const publicPath = "/public/"

func (s *server) createPublicLink(c *call) error {
	id, err := c.fileID()
	if err == nil {
		// It takes no options. Whoever sends one, such as expiresIn, must not think that it holds.
		err = c.readJSON(&struct{}{}, maxJSON)
	}
	if err != nil {
		return err
	}
	f, err := s.store.CreatePublicLink(c.ctx(), c.scope, id, c.condition)
	if err != nil {
		return err
	}
	return s.replyPublicLink(c, f)
}

func (s *server) getPublicLink(c *call) error {
	f, err := s.stat(c)
	if err != nil {
		return err
	}
	if f.PublicToken == "" {
		return codeNoLink.with("The file has no public link. A PUT here makes one.")
	}
	return s.replyPublicLink(c, f)
}

func (s *server) replyPublicLink(c *call, f bucket.File) error {
	return c.reply(http.StatusOK, struct {
		URL string `json:"url"`
	}{s.absolute(c, publicPath+f.PublicToken)})
}

func (s *server) revokePublicLink(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return s.store.RevokePublicLink(c.ctx(), c.scope, id, c.condition)
}

// checkPublicLink lets a request in as the file's owner, whose limits then apply to it.
func (s *server) checkPublicLink(c *call, now time.Time) error {
	f, err := s.store.PublicFile(c.ctx(), c.params[0])
	if err != nil {
		return err
	}
	age := s.opts.PublicMaxAge
	if !f.ExpiresAt.IsZero() {
		age = min(age, f.ExpiresAt.Sub(now))
	}
	if mediatype.IsLog(f.Type) { // it grows
		age = 0
	}
	c.scope, c.public = f.Scope, &publicFile{f.ID, max(age, 0)}
	return nil
}

// publicFile is what a public link leads to, and for how long anyone may cache it.
type publicFile struct {
	id     bucket.FileID
	maxAge time.Duration
}

// cacheControl is for stored bytes and their thumbnails.
func (c *call) cacheControl() string {
	if c.public != nil {
		return "public, max-age=" + decimal(int64(c.public.maxAge/time.Second))
	}
	// Revalidating puts each reuse of a cached copy through the access checks.
	return "private, no-cache"
}

func (s *server) servePublic(c *call) error {
	c.set("Referrer-Policy", "no-referrer")
	query := c.r.URL.Query() // a malformed part is ignored, like whatever else a site adds to a link
	opts, err := thumbnailOptions(query)
	if err != nil {
		return err
	}
	if opts == (bucket.ThumbnailOptions{}) {
		content, err := s.store.Open(c.ctx(), c.scope, c.public.id)
		if err != nil {
			return err
		}
		return serveContent(c, content, inline)
	}
	// Each size costs a decoding, so strangers get only a few.
	side := max(opts.Width, opts.Height)
	if other := min(opts.Width, opts.Height); !slices.Contains(s.opts.PublicSizes, side) || other != 0 && other != side {
		sizes := make([]string, len(s.opts.PublicSizes))
		for i, size := range s.opts.PublicSizes {
			sizes[i] = decimal(int64(size))
		}
		return codeInvalidRequest.with("A public link has only these sizes: %s. Give one as width, as height, or as both.", strings.Join(sizes, ", "))
	}
	return s.serveThumbnail(c, c.public.id, opts)
}
