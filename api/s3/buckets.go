package s3

import (
	"cmp"
	"encoding/xml"
	"errors"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

const maxBuckets = 10000

// listBuckets lists in the order of the users' ids, which an alias does not follow.
func (s *server) listBuckets(c *call) error {
	after, tokenErr := c.continuation()
	limit, err := count("max-buckets", c.query["max-buckets"], maxBuckets)
	if err := cmp.Or(tokenErr, err); err != nil {
		return err
	}
	type listed struct {
		Name         string
		CreationDate instant
	}
	var answer struct {
		Owner             *owner
		Buckets           struct{ Bucket []listed }
		ContinuationToken string `xml:",omitempty"`
		Prefix            string `xml:",omitempty"`
	}
	answer.Owner, answer.Prefix = c.owner(), c.query["prefix"]
	for user, err := range s.buckets(c, after) {
		if err != nil {
			return err
		}
		if !strings.HasPrefix(user.ID.Bucket(), answer.Prefix) {
			continue
		}
		if len(answer.Buckets.Bucket) == limit {
			answer.ContinuationToken = token(after)
			break
		}
		// A user who came to be by storing something has no such time.
		created := cmp.Or(user.CreatedAt, time.Unix(0, 0))
		answer.Buckets.Bucket, after = append(answer.Buckets.Bucket, listed{user.ID.Bucket(), instant(created)}), user.ID.String()
	}
	return c.reply("ListAllMyBucketsResult", answer)
}

// buckets yields the users whom the key may see, after the one with that id.
func (s *server) buckets(c *call, after string) iter.Seq2[bucket.UserInfo, error] {
	if c.pinned.IsZero() {
		last, _ := tenant.ParseID(after) // or else it starts with the first
		return s.store.UsersAfter(c.ctx(), c.scope.Tenant, last)
	}
	return func(yield func(bucket.UserInfo, error) bool) {
		if user, err := s.findBucket(c, tenant.Scope{Tenant: c.scope.Tenant, User: c.pinned}); !errors.Is(err, errNoBucket) {
			yield(user, err)
		}
	}
}

// createBucket takes any region, and succeeds for a bucket that the tenant has, as
// S3 does in its first region.
func (s *server) createBucket(c *call) error {
	text, err := c.readText(smallXML)
	if err != nil {
		return err
	}
	var request struct {
		XMLName            xml.Name `xml:"CreateBucketConfiguration"`
		LocationConstraint string
		Others             []xml.Name `xml:",any"`
	}
	if len(text) > 0 {
		if err := decodeXML(text, &request); err != nil {
			return err
		}
	}
	if len(request.Others) > 0 {
		return problem.NotImplemented.With("A bucket cannot have %.40s.", request.Others[0].Local)
	}
	c.set("Location", "/"+c.bucket)
	_, err = s.store.CreateUser(c.ctx(), c.scope)
	return err
}

func (s *server) deleteBucket(c *call) error {
	c.WriteHeader(http.StatusNoContent)
	err := s.store.RemoveUser(c.ctx(), c.scope)
	switch {
	case errors.Is(err, bucket.ErrNotEmpty):
		return problem.BucketNotEmpty.With("The bucket has objects, versions, or files without a path, which are listed under %s.", bucket.ReservedPrefix)
	case errors.Is(err, bucket.ErrNotFound):
		return errNoBucket
	}
	return err
}

// getLocation names no region, which clients take for us-east-1. Any is accepted.
func getLocation(c *call) error { return c.reply("LocationConstraint", "") }

type versioning struct {
	XMLName   xml.Name `xml:"VersioningConfiguration"`
	Status    string   `xml:",omitempty"`
	MfaDelete string   `xml:",omitempty"`
}

func getVersioning(c *call) error {
	status := map[bucket.Versioning]string{bucket.VersioningOn: "Enabled", bucket.VersioningPaused: "Suspended"}
	return c.reply("VersioningConfiguration", versioning{Status: status[c.user.Versioning]})
}

func (s *server) putVersioning(c *call) error {
	var request versioning
	switch err := c.readXML(smallXML, &request); {
	case err != nil:
		return err
	case request.MfaDelete == "Enabled":
		return problem.NotImplemented.With("Cubby does not have MFA delete.")
	case request.Status == "Enabled":
		return s.store.SetVersioning(c.ctx(), c.scope, bucket.VersioningOn)
	case request.Status == "Suspended":
		return s.store.SetVersioning(c.ctx(), c.scope, bucket.VersioningPaused)
	}
	return problem.MalformedXML.With("Status must be Enabled or Suspended.")
}

// getACL answers what holds for every bucket and object: it is private to its tenant.
func (s *server) getACL(c *call) error {
	if err := s.checkObject(c); err != nil {
		return err
	}
	type grantee struct {
		Namespace string `xml:"xmlns:xsi,attr"`
		Type      string `xml:"xsi:type,attr"`
		*owner
	}
	return c.reply("AccessControlPolicy", struct {
		Owner      *owner
		Grantee    grantee `xml:"AccessControlList>Grant>Grantee"`
		Permission string  `xml:"AccessControlList>Grant>Permission"`
	}{c.owner(), grantee{"http://www.w3.org/2001/XMLSchema-instance", "CanonicalUser", c.owner()}, "FULL_CONTROL"})
}

// putACL accepts the one ACL that holds already.
func (s *server) putACL(c *call) error {
	text, err := c.readText(smallXML)
	if err == nil && (len(text) > 0 || c.get("X-Amz-Acl") == "") {
		return problem.NotImplemented.With("Cubby has no grants. It takes only the canned ACL private.")
	}
	return cmp.Or(err, s.checkObject(c))
}

// checkObject finds the request's object, if it names one.
func (s *server) checkObject(c *call) (err error) {
	if c.key != "" {
		_, err = s.stat(c, c.object())
	}
	return err
}
