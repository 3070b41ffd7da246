package s3

import (
	"encoding/xml"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"unicode/utf8"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

// S3's bounds on an object's tags, in characters.
const maxTags, maxTagKey, maxTagValue = 10, 128, 256

type tag struct{ Key, Value string }

type tagSet []tag

type tagging struct {
	XMLName xml.Name `xml:"Tagging"`
	TagSet  struct {
		Tags tagSet `xml:"Tag"`
	}
}

// parseTags reads tags that are written as a query string, and sorts them.
func parseTags(text string) (tags tagSet, err error) {
	if text == "" {
		return nil, nil
	}
	values, err := url.ParseQuery(text)
	if err != nil {
		return nil, problem.InvalidArgument.With("x-amz-tagging must be written as a query string, such as a=1&b=2.")
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		for _, value := range values[key] {
			tags = append(tags, tag{key, value})
		}
	}
	return tags, nil
}

// encode checks the tags, and is the inverse of parseTags.
func (tags tagSet) encode() (string, error) {
	if len(tags) > maxTags {
		return "", problem.InvalidTag.With("An object can have %d tags at most.", maxTags)
	}
	values := url.Values{}
	for _, t := range tags {
		switch {
		case t.Key == "" || utf8.RuneCountInString(t.Key) > maxTagKey || utf8.RuneCountInString(t.Value) > maxTagValue ||
			!utf8.ValidString(t.Key) || !utf8.ValidString(t.Value):
			return "", problem.InvalidTag.With("A tag's key is 1 to %d characters of UTF-8, and its value up to %d.", maxTagKey, maxTagValue)
		case values.Has(t.Key):
			return "", problem.InvalidTag.With("Two tags have the key %q.", t.Key)
		}
		values.Set(t.Key, t.Value)
	}
	return values.Encode(), nil
}

func (tags tagSet) store(attributes map[string]string) error {
	text, err := tags.encode()
	if text != "" {
		attributes[tagsAttribute] = text
	}
	return err
}

func (s *server) getTags(c *call) error {
	f, err := s.stat(c, c.object())
	if err != nil {
		return err
	}
	var document tagging
	if document.TagSet.Tags, err = parseTags(f.Attributes[tagsAttribute]); err != nil {
		return err
	}
	c.setVersion(f)
	return c.reply("Tagging", document)
}

func (s *server) putTags(c *call) error {
	var document tagging
	if err := c.readXML(smallXML, &document); err != nil {
		return err
	}
	return s.setTags(c, document.TagSet.Tags)
}

func (s *server) deleteTags(c *call) error {
	c.WriteHeader(http.StatusNoContent)
	return s.setTags(c, nil)
}

func (s *server) setTags(c *call, tags tagSet) error {
	text, err := tags.encode()
	if err != nil {
		return err
	}
	patch := bucket.Patch{Attributes: map[string]*string{tagsAttribute: nil}}
	if text != "" {
		patch.Attributes[tagsAttribute] = &text
	}
	for last := (bucket.FileID{}); ; {
		f, err := s.stat(c, c.object())
		if err != nil {
			return err
		}
		c.setVersion(f)
		// If the file has just been replaced, the tags are for the new one.
		if _, err = s.store.Update(c.ctx(), c.scope, f.ID, patch); !errors.Is(err, bucket.ErrNotFound) || f.ID == last {
			return err
		}
		last = f.ID
	}
}
