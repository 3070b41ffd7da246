package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/mediatype"
)

// checkConditions evaluates a read's preconditions in the order of RFC 9110,
// and reports whether the client's copy is current.
func checkConditions(c *call, f *bucket.File, etag string) (fresh bool, err error) {
	changed := false
	if tags := c.r.Header["If-Match"]; tags != nil {
		changed = !listsTag(tags, etag, false)
	} else if t, ok := c.date("If-Unmodified-Since"); ok {
		changed = f.ModifiedAt.Truncate(time.Second).After(t)
	}
	if changed {
		return false, errChanged(c.r.Header["If-Match"], etag)
	}
	if tags := c.r.Header["If-None-Match"]; tags != nil {
		return listsTag(tags, etag, true), nil
	}
	t, ok := c.date("If-Modified-Since")
	if ok && mediatype.IsLog(f.Type) {
		// A log can grow within the second that its Last-Modified names.
		return f.ModifiedAt.Before(t), nil
	}
	return ok && !f.ModifiedAt.Truncate(time.Second).After(t), nil
}

// rangeApplies evaluates If-Range. A date cannot vouch for a log's bytes.
func rangeApplies(c *call, f *bucket.File, etag string) bool {
	if validator := c.get("If-Range"); validator == "" || validator == etag {
		return true
	}
	t, ok := c.date("If-Range")
	return ok && !mediatype.IsLog(f.Type) && f.ModifiedAt.Truncate(time.Second).Equal(t)
}

func (c *call) date(key string) (time.Time, bool) {
	value := c.get(key)
	if value == "" {
		return time.Time{}, false
	}
	t, err := http.ParseTime(value)
	return t, err == nil
}

func listsTag(headers []string, etag string, allowWeak bool) bool {
	for tag := range strings.SplitSeq(strings.Join(headers, ","), ",") {
		tag = strings.TrimSpace(tag)
		if tag == "*" || tag == etag || allowWeak && strings.TrimPrefix(tag, "W/") == etag {
			return true
		}
	}
	return false
}

// errChanged is the answer to a failed If-Match or If-Unmodified-Since.
func errChanged(ifMatch []string, etag string) error {
	if listsTag(ifMatch, etag, true) {
		return codePrecondition.with("If-Match holds the weak tag W/%s, which never matches. A proxy that compresses adds the W/. Send %s.", etag, etag)
	}
	header := "If-Match"
	if ifMatch == nil {
		header = "If-Unmodified-Since"
	}
	return codePrecondition.with("The file has changed, so %s does not hold. Its ETag is now %s.", header, etag)
}

// readConditions makes c.condition of a write's preconditions, or refuses them.
func readConditions(c *call) error {
	if c.route.effect == queries {
		return nil
	}
	if c.get("If") != "" {
		return codeInvalidRequest.with("WebDAV's If header is not supported. Send If-Match.")
	}
	sent := ""
	for _, key := range [...]string{"If-Unmodified-Since", "If-None-Match", "If-Match"} {
		if c.r.Header[key] != nil {
			sent = key
		}
	}
	if sent == "" {
		return nil
	}
	if c.route.effect == other || c.route.effect == resumes && c.method == http.MethodDelete {
		return codeInvalidRequest.with("%s cannot be checked here, because this route has no one file as its target. Leave it out.", sent)
	}
	since, dated := c.date("If-Unmodified-Since")
	if value := c.get("If-Unmodified-Since"); !dated && value != "" {
		return codeInvalidRequest.with("If-Unmodified-Since is %.40q. Give a date as Last-Modified does.", value)
	}
	c.condition = writeCondition(c.r.Header["If-Match"], c.r.Header["If-None-Match"], since)
	if c.route.effect == alters || c.route.effect == places && c.get("X-Path") != "" {
		return nil
	}
	return c.condition(nil)
}

// writeCondition evaluates a write's preconditions in the order of RFC 9110.
func writeCondition(match, noneMatch []string, since time.Time) bucket.Condition {
	return func(f *bucket.File) error {
		if f == nil {
			if match != nil {
				return codePrecondition.with("If-Match does not hold: there is no file here to match, and the request would make a new one.")
			}
			return nil
		}
		etag := f.ETag()
		if match != nil && !listsTag(match, etag, false) && !listsChecksum(match, f.Checksum) ||
			match == nil && !since.IsZero() && f.ModifiedAt.Truncate(time.Second).After(since) {
			return errChanged(match, etag)
		}
		if listsTag(noneMatch, etag, true) || listsChecksum(noneMatch, f.Checksum) {
			return codePrecondition.with("If-None-Match does not hold: the file exists, with the ETag %s.", etag)
		}
		return nil
	}
}

// listsChecksum finds a checksum that a script has sent as a tag, perhaps without the quotes.
func listsChecksum(headers []string, sum bucket.Checksum) bool {
	for tag := range strings.SplitSeq(strings.Join(headers, ","), ",") {
		if listed, err := bucket.ParseChecksum(strings.Trim(tag, "\" \t")); err == nil && listed == sum {
			return true
		}
	}
	return false
}
