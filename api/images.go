package api

import (
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
)

func (s *server) thumbnail(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	query, err := c.query()
	if err != nil {
		return err
	}
	opts, err := thumbnailOptions(query)
	if err != nil {
		return err
	}
	return s.serveThumbnail(c, id, opts)
}

// thumbnailByLink reads nothing from the query: the size is in what was signed.
func (s *server) thumbnailByLink(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	c.set("Referrer-Policy", "no-referrer")
	return s.serveThumbnail(c, id, c.grant.Thumbnail)
}

func thumbnailOptions(query url.Values) (bucket.ThumbnailOptions, error) {
	opts := bucket.ThumbnailOptions{Fit: query.Get("fit"), Format: query.Get("format")}
	for _, side := range [...]struct {
		name string
		into *int
	}{{"width", &opts.Width}, {"height", &opts.Height}} {
		n, err := number(query, side.name, 1)
		if err != nil || n > bucket.MaxThumbnailSide {
			return opts, codeInvalidRequest.with("%s is %.40q. Give a number of pixels from 1 to %d.", side.name, query.Get(side.name), bucket.MaxThumbnailSide)
		}
		*side.into = int(n)
	}
	return opts, nil
}

var errFresh = errors.New("the client's copy is current")

// serveThumbnail makes none for a client that has it already.
func (s *server) serveThumbnail(c *call, id bucket.FileID, opts bucket.ThumbnailOptions) error {
	var name string
	small, err := s.store.Thumbnail(c.ctx(), c.scope, id, opts, func(f *bucket.File) error {
		etag := opts.ETag(f)
		name = f.Name
		c.set("Etag", etag)
		c.set("Cache-Control", c.cacheControl())
		fresh, err := checkConditions(c, f, etag)
		if fresh {
			return errFresh
		}
		return err
	})
	if errors.Is(err, errFresh) {
		c.WriteHeader(http.StatusNotModified)
		return nil
	}
	if err != nil {
		return err
	}
	extension := ".jpg"
	if small.Type == "image/png" {
		extension = ".png"
	}
	disposition := inline
	if c.grant != nil && !c.grant.Inline {
		disposition = attachment
	}
	c.set("Content-Disposition", filename.Disposition(disposition, strings.TrimSuffix(name, path.Ext(name))+extension))
	c.set("Content-Type", small.Type)
	c.setLength(int64(len(small.Data)))
	if c.method != http.MethodHead {
		_, err = c.Write(small.Data)
	}
	return err
}
