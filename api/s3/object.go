package s3

import (
	"errors"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// object names an object, and perhaps one of its versions.
type object struct {
	scope        tenant.Scope
	key, version string
}

func (c *call) object() object { return object{c.scope, c.key, c.query["versionId"]} }

const nullVersion = "null"

// parseVersion returns the zero id for the null version.
func parseVersion(text string) (id bucket.FileID, err error) {
	if text != nullVersion {
		if id, err = bucket.ParseFileID(text); err != nil {
			return id, problem.InvalidArgument.With("%.60q is not a version id.", text)
		}
	}
	return id, nil
}

func versionName(id bucket.FileID) string {
	if id.IsZero() {
		return nullVersion
	}
	return id.String()
}

// setVersion names the version in the response. Only a client that asked for the
// null version is told of that.
func (c *call) setVersion(f *bucket.File) {
	if id := f.Version(); !id.IsZero() || c.query["versionId"] != "" {
		c.set("X-Amz-Version-Id", versionName(id))
	}
}

func isMarker(f *bucket.File) bool { return f.Kept != nil && f.Kept.Reason == bucket.KeptMarker }

func (c *call) setMarker(marker *bucket.File) {
	c.set("X-Amz-Delete-Marker", "true")
	c.set("X-Amz-Version-Id", versionName(marker.Version()))
}

var errNoKey = problem.NoSuchKey.With("There is no object with this key.")

// stat describes an object.
func (s *server) stat(c *call, o object) (*bucket.File, error) {
	id, byID, err := o.id()
	var f bucket.File
	switch {
	case err != nil:
	case byID:
		f, err = s.store.Stat(c.ctx(), o.scope, id)
	case o.version == "":
		f, err = s.store.StatPath(c.ctx(), o.scope, o.key)
	default:
		f, err = s.store.StatVersion(c.ctx(), o.scope, o.key, id)
	}
	if err != nil {
		return nil, s.explainMiss(c, o, err)
	}
	return &f, c.checkFound(o, &f)
}

// open opens an object. The caller closes it.
func (s *server) open(c *call, o object) (content *bucket.Content, err error) {
	id, byID, err := o.id()
	switch {
	case err != nil:
	case byID:
		content, err = s.store.Open(c.ctx(), o.scope, id)
	case o.version == "":
		content, err = s.store.OpenPath(c.ctx(), o.scope, o.key)
	default:
		content, err = s.store.OpenVersion(c.ctx(), o.scope, o.key, id)
	}
	if err != nil {
		return nil, s.explainMiss(c, o, err)
	}
	if err := c.checkFound(o, &content.File); err != nil {
		return nil, errors.Join(err, content.Close())
	}
	return content, nil
}

// id returns the id in the key of a file without a path, or else that of the version.
func (o object) id() (id bucket.FileID, byID bool, err error) {
	if text, ok := strings.CutPrefix(o.key, bucket.ReservedPrefix); ok {
		if id, _ = bucket.ParseFileID(text); id.IsZero() || id.String() != text || o.version != "" && o.version != nullVersion {
			err = bucket.ErrNotFound
		}
		return id, true, err
	}
	if o.version != "" {
		id, err = parseVersion(o.version)
	}
	return id, false, err
}

func (c *call) checkFound(o object, f *bucket.File) error {
	switch {
	case f.Path != "" && f.Path != o.key:
		return errNoKey
	case !isMarker(f):
		return nil
	case c.header["X-Amz-Copy-Source"] != nil:
		return problem.InvalidRequest.With("The source is a delete marker, which cannot be copied.")
	}
	c.setMarker(f)
	return problem.MethodNotAllowed.With("This version is a delete marker, which can only be deleted.")
}

// explainMiss says whether it is the bucket, the key or the version that is missing.
func (s *server) explainMiss(c *call, o object, err error) error {
	if !errors.Is(err, bucket.ErrNotFound) {
		return err
	}
	user, err := s.findBucket(c, o.scope)
	switch {
	case err != nil:
		return err
	case o.version != "":
		return problem.NoSuchVersion.With("The object has no such version.")
	case user.Versioning == bucket.VersioningOff:
		return errNoKey
	}
	page, err := s.store.ListVersions(c.ctx(), o.scope, bucket.PathOptions{Prefix: o.key, Limit: 1}, nil)
	if err != nil {
		return err
	}
	if len(page.Files) > 0 && page.Files[0].Path == o.key && isMarker(&page.Files[0]) {
		c.setMarker(&page.Files[0])
	}
	return errNoKey
}
