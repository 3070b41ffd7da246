package api

import (
	"io"
	"net/http"

	"github.com/cubby/cubby/bucket"
)

func (s *server) appendLines(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	return appendBody(c, func(batch io.Reader, opts bucket.AppendOptions) (bucket.AppendResult, error) {
		return s.store.Append(c.ctx(), c.scope, id, batch, opts)
	})
}

func (s *server) appendPath(c *call) error {
	return appendBody(c, func(batch io.Reader, opts bucket.AppendOptions) (bucket.AppendResult, error) {
		return s.store.AppendPath(c.ctx(), c.scope, c.params[0], batch, opts)
	})
}

func appendBody(c *call, to func(io.Reader, bucket.AppendOptions) (bucket.AppendResult, error)) error {
	batch, err := checked(c, &c.body)
	if err != nil {
		return err
	}
	result, err := to(batch, bucket.AppendOptions{Size: c.body.Size(), IdempotencyKey: c.get("Idempotency-Key"), If: c.condition})
	if err != nil {
		return err
	}
	c.set("Etag", result.File.ETag())
	if result.Replayed {
		c.set("Idempotent-Replayed", "true")
	}
	return c.replyFile(http.StatusOK, result.File, `,"offset":`+decimal(result.Offset)+`,"records":`+decimal(result.Records))
}
