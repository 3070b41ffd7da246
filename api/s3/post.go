package s3

import (
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
)

// adoptForm holds a signed form to its policy. Its fields then stand for the
// path and the headers of a PutObject.
func (c *call) adoptForm() error {
	if c.key = c.get("Key"); c.key == "" || !utf8.ValidString(c.key) {
		return problem.InvalidArgument.With(`The form needs the object's key, in UTF-8, in the field "key" before the file.`)
	}
	if err := c.form.Check(c.bucket, c.began); err != nil {
		return err
	}
	if acl := c.get("Acl"); acl != "" {
		c.header.Set("X-Amz-Acl", acl)
	}
	if c.get("Tagging") == "" {
		return nil
	}
	var document tagging
	if err := decodeXML([]byte(c.get("Tagging")), &document); err != nil {
		return err
	}
	tags, err := document.TagSet.Tags.encode()
	c.header.Set("X-Amz-Tagging", tags)
	return err
}

func (s *server) postObject(c *call) error {
	etag, err := s.receive(c)
	if err != nil {
		return err
	}
	next, err := url.Parse(c.get("Success_action_redirect"))
	if err == nil && (next.Scheme == "http" || next.Scheme == "https") {
		added := "bucket=" + c.bucket + "&key=" + url.QueryEscape(c.key) + "&etag=" + url.QueryEscape(etag)
		next.RawQuery = strings.TrimPrefix(next.RawQuery+"&"+added, "&")
		c.set("Location", next.String())
		c.WriteHeader(http.StatusSeeOther)
		return nil
	}
	c.set("Location", s.location(c))
	switch c.get("Success_action_status") {
	case "200":
	case "201":
		c.WriteHeader(http.StatusCreated)
		return c.reply("PostResponse", struct {
			Location, Bucket string
			Key              exact
			ETag             string
		}{s.location(c), c.bucket, exact(c.key), etag})
	default:
		c.WriteHeader(http.StatusNoContent)
	}
	return nil
}

// location returns the URL of the call's object, as its client reached the server.
func (s *server) location(c *call) string {
	base := "http://" + c.r.Host + "/"
	if c.r.TLS != nil || c.r.Header.Get("X-Forwarded-Proto") == "https" {
		base = "https://" + c.r.Host + "/"
	}
	if s.hostBucket(c.r.Host) == "" {
		base += c.bucket + "/"
	}
	return base + signature.Escape(c.key, "/")
}
