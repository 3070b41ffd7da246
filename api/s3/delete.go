package s3

import (
	"encoding/xml"
	"errors"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

// deletion is what a delete did.
type deletion struct {
	Key                   exact
	VersionID             string `xml:"VersionId,omitempty"`
	DeleteMarker          bool   `xml:",omitempty"`
	DeleteMarkerVersionID string `xml:"DeleteMarkerVersionId,omitempty"`
}

// remove deletes an object or a version. That there is none is no failure.
func (s *server) remove(c *call, o object, k conditions) (deletion, error) {
	done := deletion{Key: exact(o.key), VersionID: o.version}
	if err := checkKey(o.key, true); err != nil {
		return done, err
	}
	var affected *bucket.File
	id, _, err := o.id()
	if err == nil && o.version == "" {
		affected, err = s.store.ClearPath(c.ctx(), o.scope, o.key, k.onWrite())
	} else if err == nil {
		affected = new(bucket.File)
		if *affected, err = s.store.DeleteVersion(c.ctx(), o.scope, o.key, id, k.onWrite()); errors.Is(err, bucket.ErrNotFound) {
			err = nil
		}
	}
	if err == nil && affected != nil && isMarker(affected) {
		done.DeleteMarker, done.DeleteMarkerVersionID = true, versionName(affected.Version())
	}
	return done, err
}

func (s *server) deleteObject(c *call) error {
	done, err := s.remove(c, c.object(), c.conditions())
	if err != nil {
		return err
	}
	if c.set("X-Amz-Version-Id", done.VersionID); done.DeleteMarker {
		c.set("X-Amz-Delete-Marker", "true")
		c.set("X-Amz-Version-Id", done.DeleteMarkerVersionID)
	}
	c.WriteHeader(http.StatusNoContent)
	return nil
}

// deletesAtOnce is how many of a batch's deletes may share a commit.
const deletesAtOnce = 64

func (s *server) deleteObjects(c *call) error {
	var request struct {
		XMLName xml.Name `xml:"Delete"`
		Quiet   bool
		Object  []struct {
			Key, ETag              string
			VersionID              string `xml:"VersionId"`
			Size, LastModifiedTime *string
		}
	}
	if err := c.readXML(largeXML, &request); err != nil {
		return err
	}
	if n := len(request.Object); n == 0 || n > maxKeys {
		return problem.MalformedXML.With("The request names %d objects. Name 1 to %d.", n, maxKeys)
	}
	done, errs := make([]deletion, len(request.Object)), make([]error, len(request.Object))
	var deletes errgroup.Group
	deletes.SetLimit(deletesAtOnce)
	for i, o := range request.Object {
		if o.Size != nil || o.LastModifiedTime != nil {
			done[i].Key, errs[i] = exact(o.Key), problem.NotImplemented.With("A delete can depend on the ETag, but not on the size or the time.")
			continue
		}
		deletes.Go(func() error {
			done[i], errs[i] = s.remove(c, object{c.scope, o.Key, o.VersionID}, conditions{match: o.ETag})
			return nil
		})
	}
	_ = deletes.Wait() // each has its own error

	type failure struct {
		deletion
		Code    problem.Code
		Message string
	}
	var answer struct {
		Deleted []deletion
		Error   []failure
	}
	for i, err := range errs {
		if err != nil {
			p := c.explain(err)
			// A client retries a request that failed, but not one of its items.
			if p.Cause != "" {
				return err
			}
			answer.Error = append(answer.Error, failure{done[i], p.Code, p.Message})
		} else if !request.Quiet {
			answer.Deleted = append(answer.Deleted, done[i])
		}
	}
	return c.reply("DeleteResult", answer)
}
