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
		return false, codePrecondition.with("The file has changed. Its ETag is now %s.", etag)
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

// expectedChecksums returns the checksums that If-Match allows, or nil if any
// will do. Tags that are not ours are left out, so they match nothing.
func expectedChecksums(c *call) []bucket.Checksum {
	headers := c.r.Header["If-Match"]
	if headers == nil {
		return nil
	}
	sums := []bucket.Checksum{}
	for tag := range strings.SplitSeq(strings.Join(headers, ","), ",") {
		if tag = strings.TrimSpace(tag); tag == "*" {
			return nil
		}
		if sum, err := bucket.ParseChecksum(strings.Trim(tag, `"`)); err == nil {
			sums = append(sums, sum)
		}
	}
	return sums
}
