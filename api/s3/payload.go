package s3

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"hash"
	"io"
	"strconv"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/bucket"
)

// payload is a request's content. It reports io.EOF only once every signature,
// length and checksum that came with it has held, so nothing else is ever stored.
type payload struct {
	r          io.Reader
	chunks     *signature.Chunks
	size, read int64 // size is negative if it is unknown

	md5     hash.Hash
	wantMD5 []byte
	// signed is the SHA-256 in the signature, if it has one. Without a hash, it
	// is left to the store, which works that out anyway.
	signed     bucket.Checksum
	signedHash hash.Hash

	algorithm checksum.Algorithm
	sum       hash.Hash
	wantSum   string
	trails    bool // the checksum follows the content
}

func newPayload(r io.Reader, size int64) *payload { return &payload{r: r, size: size, md5: md5.New()} }

// payload prepares to read the request's body.
func (c *call) payload() (p *payload, err error) {
	p = newPayload(&c.body, c.r.ContentLength)
	if c.form != nil {
		p.r, p.size = c.form, -1
	} else if p.chunks, err = c.claim.Chunks(&c.body); err != nil {
		return nil, err
	}
	if p.chunks != nil {
		size, err := strconv.ParseUint(c.get("X-Amz-Decoded-Content-Length"), 10, 63)
		if p.r, p.size = p.chunks, int64(size); err != nil && c.header["X-Amz-Decoded-Content-Length"] != nil {
			return nil, problem.MissingContentLength.With("x-amz-decoded-content-length must be the content's length.")
		} else if err != nil {
			p.size = -1
		}
	} else if c.claim.Payload != signature.Unsigned {
		if p.signed, err = bucket.ParseChecksum(c.claim.Payload); err != nil || p.signed.IsZero() {
			return nil, problem.InvalidArgument.With("x-amz-content-sha256 must be the body's SHA-256 in hex, or %s.", signature.Unsigned)
		}
		p.signedHash = sha256.New()
	}
	if c.header["Content-Md5"] != nil {
		if p.wantMD5, err = base64.StdEncoding.DecodeString(c.get("Content-Md5")); err != nil || len(p.wantMD5) != md5.Size {
			return nil, problem.InvalidDigest.With("Content-MD5 must be an MD5 in base64.")
		}
	}
	// There the checksum is the object's, not the body's.
	if c.op.name == completeUpload {
		return p, nil
	}
	return p, c.expectChecksum(p)
}

func (c *call) expectChecksum(p *payload) (err error) {
	if p.algorithm, p.wantSum, err = c.checksumHeader(); err != nil {
		return err
	}
	// The JavaScript SDK presigns an upload with the checksum of no content at all.
	if c.query["x-amz-checksum-crc32"] == "AAAAAA==" {
		p.wantSum = ""
	}
	if trailer := c.get("X-Amz-Trailer"); trailer != "" {
		if p.chunks == nil || p.algorithm != "" {
			return problem.InvalidRequest.With("x-amz-trailer needs a body in chunks, and no checksum in a header.")
		}
		p.trails = true
		p.algorithm, err = parseAlgorithm(strings.TrimPrefix(strings.ToLower(trailer), checksum.HeaderPrefix))
	}
	p.sum = p.algorithm.New()
	return err
}

// checksumHeader returns the request's x-amz-checksum-…, if it has one.
func (c *call) checksumHeader() (algorithm checksum.Algorithm, sum string, err error) {
	for header := range c.header {
		name, ok := strings.CutPrefix(header, "X-Amz-Checksum-")
		if !ok || name == "Algorithm" || name == "Mode" || name == "Type" {
			continue
		}
		if algorithm != "" {
			return "", "", problem.InvalidRequest.With("The request has two x-amz-checksum- headers. Send one.")
		}
		if algorithm, err = parseAlgorithm(name); err != nil {
			return "", "", err
		}
		sum = c.get(header)
	}
	return algorithm, sum, nil
}

// parseAlgorithm takes the empty name for none.
func parseAlgorithm(name string) (checksum.Algorithm, error) {
	algorithm, ok := checksum.Parse(name)
	if !ok && name != "" {
		return "", problem.NotImplemented.With("Cubby does not have the checksum %.40s. Use CRC32, CRC32C, CRC64NVME, SHA1 or SHA256.", name)
	}
	return algorithm, nil
}

// require has a checksum of that algorithm worked out, even if none was sent.
func (p *payload) require(algorithm checksum.Algorithm) error {
	if algorithm == "" || algorithm == p.algorithm {
		return nil
	}
	if p.algorithm != "" {
		return problem.InvalidRequest.With("The checksum is a %s, and %s was asked for.", p.algorithm, algorithm)
	}
	p.algorithm, p.sum = algorithm, algorithm.New()
	return nil
}

func (p *payload) Read(b []byte) (int, error) {
	n, err := p.r.Read(b)
	for _, h := range [...]hash.Hash{p.md5, p.signedHash, p.sum} {
		if h != nil {
			h.Write(b[:n])
		}
	}
	p.read += int64(n)
	ended := err == io.EOF // a wrapped io.EOF is a body cut short
	if p.size >= 0 && (p.read > p.size || ended && p.read < p.size) {
		return n, problem.IncompleteBody.With("The content does not have the %d bytes that were announced.", p.size)
	}
	if ended {
		if err := p.verify(); err != nil {
			return n, err
		}
	}
	return n, err
}

func (p *payload) verify() error {
	if p.chunks != nil {
		announced := 0
		if p.trails {
			announced, p.wantSum = 1, p.chunks.Trailer[p.algorithm.Header()]
		}
		if len(p.chunks.Trailer) != announced || p.trails && p.wantSum == "" {
			return problem.MalformedTrailer.With("The trailer must hold the checksum that x-amz-trailer names, and nothing else.")
		}
	}
	switch {
	case p.signedHash != nil && bucket.Checksum(p.signedHash.Sum(nil)) != p.signed:
		return problem.PayloadMismatch.With("The body does not have the SHA-256 in x-amz-content-sha256. Nothing was stored.")
	case p.wantMD5 != nil && !bytes.Equal(p.md5.Sum(nil), p.wantMD5):
		return problem.BadDigest.With("The content does not have the MD5 in Content-MD5. Nothing was stored.")
	case p.wantSum != "" && p.checksum() != p.wantSum:
		return problem.BadDigest.With("The content's %s is %s, not the one that was sent. Nothing was stored.", p.algorithm, p.checksum())
	}
	return nil
}

// checksum returns that of what has been read, or "" if none was asked for.
func (p *payload) checksum() string {
	if p.sum == nil {
		return ""
	}
	return checksum.Encode(p.sum.Sum(nil))
}

// The bounds on a document. The large one fits 1,000 keys, or 10,000 parts.
const (
	smallXML = 64 << 10
	largeXML = 4 << 20
)

// readText returns the verified body of a request that carries a document.
func (c *call) readText(limit int64) ([]byte, error) {
	p, err := c.payload()
	if err != nil {
		return nil, err
	}
	var text []byte
	if p.size <= limit {
		text, err = io.ReadAll(io.LimitReader(p, limit+1))
	}
	if max(p.size, p.read) > limit {
		return nil, problem.MaxMessageLengthExceeded.With("The request's XML is larger than %d bytes.", limit)
	}
	return text, err
}

func (c *call) readXML(limit int64, document any) error {
	text, err := c.readText(limit)
	if err != nil {
		return err
	}
	return decodeXML(text, document)
}

func decodeXML(text []byte, document any) error {
	if err := xml.Unmarshal(text, document); err != nil {
		return problem.MalformedXML.With("The XML is not the document that this operation takes: %.200s.", err)
	}
	return nil
}
