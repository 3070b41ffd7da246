package api

import (
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/cubby/cubby/bucket"
)

func (s *server) appendLines(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	opts := bucket.AppendOptions{IdempotencyKey: c.get("Idempotency-Key"), IfMatch: expectedChecksums(c)}
	var batch io.Reader
	switch encoding := strings.ToLower(c.get("Content-Encoding")); encoding {
	case "", "identity":
		batch, opts.Size = &c.body, c.r.ContentLength
	case "gzip", "x-gzip":
		// The store bounds what comes out. This bounds gzip that yields nothing.
		limit := s.store.Limits().AppendSize
		batch = &inflater{c: c, source: io.LimitedReader{R: &c.body, N: limit + limit/100 + 64<<10}}
	default:
		return codeInvalidRequest.with("Content-Encoding is %.40q. Send the lines plain, or as gzip.", encoding)
	}
	result, err := s.store.Append(c.ctx(), c.scope, id, batch, opts)
	if err != nil {
		return err
	}
	c.set("Etag", result.File.ETag())
	if result.Replayed {
		c.set("Idempotent-Replayed", "true")
	}
	return c.replyFile(http.StatusOK, result.File, `,"offset":`+decimal(result.Offset)+`,"records":`+decimal(result.Records))
}

// inflater touches the body only when it is first read, so that a refusal can
// precede "100 Continue".
type inflater struct {
	c      *call
	source io.LimitedReader
	plain  *gzip.Reader
}

func (z *inflater) Read(p []byte) (n int, err error) {
	if z.plain == nil {
		z.plain, err = gzip.NewReader(&z.source)
	}
	if err == nil {
		n, err = z.plain.Read(p)
	}
	switch {
	case err == nil || z.c.body.Err() != nil:
	case z.source.N <= 0:
		err = codeTooLarge.with("The gzip body is larger than the limit on an append. Send smaller batches.")
	case !errors.Is(err, io.EOF):
		err = codeInvalidRequest.with("The body is not the gzip that Content-Encoding announces: %v.", err)
	}
	return n, err
}
