package api

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
	"github.com/cubby/cubby/internal/web/byterange"
)

const (
	attachment = "attachment"
	inline     = "inline"
)

func (s *server) download(c *call) error { return serveFile(c, s.store, attachment) }

func (s *server) preview(c *call) error { return serveFile(c, s.store, inline) }

// fileID parses the id in the path.
func (c *call) fileID() (bucket.FileID, error) { return bucket.ParseFileID(c.params[0]) }

func serveFile(c *call, store *bucket.Store, disposition string) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	content, err := store.Open(c.ctx(), c.scope, id)
	if err != nil {
		return err
	}
	return serveContent(c, content, disposition)
}

// serveContent answers every request for stored bytes, and closes content.
func serveContent(c *call, content *bucket.Content, disposition string) error {
	defer content.Close()
	f := &content.File
	etag := f.ETag()
	fresh, err := checkConditions(c, f, etag)
	if err != nil {
		return err
	}
	c.set("Etag", etag)
	c.set("Cache-Control", c.cacheControl())
	c.set("Content-Disposition", filename.Disposition(disposition, f.Name))
	if fresh {
		c.WriteHeader(http.StatusNotModified)
		return nil
	}

	c.set("Accept-Ranges", "bytes")
	var ranges []byterange.Range
	if header := c.get("Range"); header != "" && rangeApplies(c, f, etag) {
		if ranges, err = byterange.Parse(header, f.Size); err != nil {
			c.set("Content-Range", "bytes */"+decimal(f.Size))
			return codeBadRange.with("%s The file has %d bytes.", sentence(err.Error()), f.Size)
		}
	}
	c.set("Last-Modified", f.ModifiedAt.UTC().Format(http.TimeFormat))
	c.set("Repr-Digest", reprDigest(f.Checksum))
	c.Confine(f.Type)
	contentType := f.Type
	if f.Charset != "" && f.Type != jsonType {
		contentType += "; charset=" + f.Charset
	}

	part := byterange.Range{Length: f.Size}
	switch {
	case len(ranges) > 1:
		return serveRanges(c, content, contentType, ranges)
	case len(ranges) == 1:
		part = ranges[0]
		c.set("Content-Range", part.ContentRange(f.Size))
		c.WriteHeader(http.StatusPartialContent)
	}
	c.set("Content-Type", contentType)
	c.setLength(part.Length)
	if c.method == http.MethodHead {
		return nil
	}
	_, err = content.WriteRange(c, part.Start, part.Length)
	return err
}

func serveRanges(c *call, content *bucket.Content, contentType string, ranges []byterange.Range) error {
	boundary := rand.Text()
	end := "\r\n--" + boundary + "--\r\n"
	length := int64(len(end))
	heads := make([]string, len(ranges))
	for i, r := range ranges {
		heads[i] = "--" + boundary + "\r\nContent-Type: " + contentType +
			"\r\nContent-Range: " + r.ContentRange(content.File.Size) + "\r\n\r\n"
		if i > 0 {
			heads[i] = "\r\n" + heads[i]
		}
		length += int64(len(heads[i])) + r.Length
	}
	c.set("Content-Type", "multipart/byteranges; boundary="+boundary)
	c.setLength(length)
	c.WriteHeader(http.StatusPartialContent)
	if c.method == http.MethodHead {
		return nil
	}
	for i, r := range ranges {
		if _, err := c.Write([]byte(heads[i])); err != nil {
			return err
		}
		if _, err := content.WriteRange(c, r.Start, r.Length); err != nil {
			return err
		}
	}
	_, err := c.Write([]byte(end))
	return err
}

func reprDigest(sum bucket.Checksum) string {
	b := append(make([]byte, 0, 64), "sha-256=:"...)
	return string(append(base64.StdEncoding.AppendEncode(b, sum[:]), ':'))
}
