package s3

import (
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

// conditions are those that a request sets on an object, or on a copy's source.
type conditions struct{ match, noneMatch, modifiedSince, unmodifiedSince string }

func (c *call) conditions() conditions {
	return conditions{c.get("If-Match"), c.get("If-None-Match"), c.get("If-Modified-Since"), c.get("If-Unmodified-Since")}
}

func errCondition(header string) error {
	return problem.PreconditionFailed.With("The condition in %s does not hold.", header)
}

// evaluate follows the order of RFC 9110, and reports whether the client's copy is current.
func (k conditions) evaluate(f *bucket.File) (fresh bool, err error) {
	if k == (conditions{}) {
		return false, nil
	}
	modified := f.ModifiedAt.Truncate(time.Second)
	if k.match != "" && !listsTag(k.match, f) {
		return false, errCondition("If-Match")
	}
	if t, err := http.ParseTime(k.unmodifiedSince); k.match == "" && err == nil && modified.After(t) {
		return false, errCondition("If-Unmodified-Since")
	}
	if k.noneMatch != "" {
		return listsTag(k.noneMatch, f), nil
	}
	t, undated := http.ParseTime(k.modifiedSince)
	return undated == nil && !modified.After(t), nil
}

// listsTag takes a tag with its quotes or without, as S3 does.
func listsTag(list string, f *bucket.File) bool {
	etag := strings.Trim(etagOf(f), `"`)
	for tag := range strings.SplitSeq(list, ",") {
		if tag = strings.TrimSpace(tag); tag == "*" || strings.Trim(strings.TrimPrefix(tag, "W/"), `"`) == etag {
			return true
		}
	}
	return false
}

// onWrite returns the conditions as the store checks them, within a commit.
func (k conditions) onWrite() bucket.Condition {
	if k.modifiedSince = ""; k == (conditions{}) {
		return nil
	}
	return func(f *bucket.File) error {
		if f == nil && k.match != "" {
			return errNoKey
		}
		if f == nil {
			return nil
		}
		fresh, err := k.evaluate(f)
		if fresh {
			return errCondition("If-None-Match")
		}
		return err
	}
}
