package api

import (
	"errors"
	"net/http"

	"github.com/cubby/cubby/bucket"
)

func (s *server) appendLines(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	batch, err := checked(c, &c.body)
	if err != nil {
		return err
	}
	opts := bucket.AppendOptions{Size: c.body.Size(), IdempotencyKey: c.get("Idempotency-Key")}
	var unmet error
	if c.condition != nil {
		// The commit holds the log to the checksum that the condition was judged on.
		f, err := s.stat(c)
		if err != nil {
			return err
		}
		if opts.IfMatch, unmet = []bucket.Checksum{}, c.condition(&f); unmet == nil {
			opts.IfMatch = append(opts.IfMatch, f.Checksum)
		}
	}
	result, err := s.store.Append(c.ctx(), c.scope, id, batch, opts)
	if unmet != nil && errors.Is(err, bucket.ErrPrecondition) {
		return unmet
	}
	if err != nil {
		return err
	}
	c.set("Etag", result.File.ETag())
	if result.Replayed {
		c.set("Idempotent-Replayed", "true")
	}
	return c.replyFile(http.StatusOK, result.File, `,"offset":`+decimal(result.Offset)+`,"records":`+decimal(result.Records))
}
