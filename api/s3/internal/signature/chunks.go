package signature

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"strconv"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/problem"
)

const (
	signedChunks   = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
	signedTrailer  = signedChunks + "-TRAILER"
	unsignedChunks = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"

	emptySHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	maxTrailer  = 4 << 10
)

// Chunks reads the content out of a body in the aws-chunked encoding. It holds
// no chunk in memory, so it hands bytes over before their signature is checked:
// they count only once Read has returned io.EOF.
type Chunks struct {
	// Trailer is set at the end. Its names are in lower case.
	Trailer map[string]string

	claim *Claim
	body  *bufio.Reader
	sum   hash.Hash // of the current chunk; nil if chunks are not signed
	left  int64     // of the current chunk
	// signature is the current chunk's, which signs the one before it too.
	signature, previous string
	err                 error
}

// Chunks returns the decoder of a verified request's body, or nil if that is
// not in chunks.
func (c *Claim) Chunks(body io.Reader) (*Chunks, error) {
	signed := c.Payload == signedChunks || c.Payload == signedTrailer
	switch {
	case signed, c.Payload == unsignedChunks:
	case strings.HasPrefix(c.Payload, "STREAMING-"):
		return nil, problem.NotImplemented.With("x-amz-content-sha256: %.80s is not supported. Sign with %s.", c.Payload, algorithm)
	case c.Payload == Unsigned && c.Header.Get("X-Amz-Decoded-Content-Length") != "" && strings.Contains(c.Header.Get("Content-Encoding"), "aws-chunked"):
		// A presigned URL cannot say so in its payload.
	default:
		return nil, nil
	}
	r := &Chunks{claim: c, body: bufio.NewReader(body), previous: c.signature}
	if signed {
		r.sum = sha256.New()
	}
	return r, nil
}

func (r *Chunks) Read(p []byte) (n int, err error) {
	if r.left == 0 && r.err == nil {
		r.err = r.startChunk()
	}
	if r.err != nil {
		return 0, r.err
	}
	n, err = r.body.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); r.sum != nil {
		r.sum.Write(p[:n])
	}
	if r.err = cutShort(err); r.err == nil && r.left == 0 {
		r.err = r.endChunk()
	}
	return n, r.err
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		return problem.IncompleteBody.With("The body ends before its last chunk. Send the request again.")
	}
	return err
}

func errFraming() error {
	return problem.IncompleteBody.With("The body is not in the aws-chunked encoding that its headers announce.")
}

func (r *Chunks) line() (string, error) {
	line, err := r.body.ReadSlice('\n')
	line, whole := bytes.CutSuffix(line, []byte("\r\n"))
	if errors.Is(err, bufio.ErrBufferFull) || err == nil && !whole {
		return "", errFraming()
	}
	return string(line), cutShort(err)
}

// startChunk reads a chunk's size. After the last chunk it returns io.EOF.
func (r *Chunks) startChunk() error {
	line, err := r.line()
	if err != nil {
		return err
	}
	digits, signature, _ := strings.Cut(line, ";chunk-signature=")
	size, err := strconv.ParseUint(digits, 16, 63)
	if err != nil {
		return errFraming()
	}
	if r.left, r.signature = int64(size), signature; size > 0 {
		return nil
	}
	if err := r.verifyChunk(); err != nil {
		return err
	}
	return r.readTrailer()
}

func (r *Chunks) endChunk() error {
	rest, err := r.line()
	switch {
	case err != nil:
		return err
	case rest != "":
		return errFraming()
	}
	return r.verifyChunk()
}

func (r *Chunks) verifyChunk() error {
	if r.sum == nil {
		return nil
	}
	return r.verify("-PAYLOAD", emptySHA256+"\n")
}

// verify checks the signature of what has been hashed since the last one.
func (r *Chunks) verify(kind, beforeSum string) error {
	c := r.claim
	text := algorithm + kind + "\n" + c.timestamp + "\n" + c.scope + "\n" + r.previous + "\n" + beforeSum + hex.EncodeToString(r.sum.Sum(nil))
	if c.key == nil || !matches(c.key, text, r.signature) {
		return problem.SignatureDoesNotMatch.With("The signature of a chunk or of the trailer does not match. Nothing was stored.")
	}
	r.previous = r.signature
	r.sum.Reset()
	return nil
}

// readTrailer reads to the body's end. Clients differ in the line breaks here.
func (r *Chunks) readTrailer() error {
	rest, err := io.ReadAll(io.LimitReader(r.body, maxTrailer+1))
	if err != nil {
		return err
	}
	r.Trailer, r.signature = map[string]string{}, ""
	for line := range strings.FieldsFuncSeq(string(rest), func(r rune) bool { return r == '\r' || r == '\n' }) {
		name, value, ok := strings.Cut(line, ":")
		name, value = strings.ToLower(name), strings.TrimSpace(value)
		switch {
		case !ok || r.claim.Payload == signedChunks || len(rest) > maxTrailer:
			return problem.MalformedTrailer.With("What follows the last chunk is not the trailer that the headers announce.")
		case name == "x-amz-trailer-signature":
			r.signature = value
		default:
			if r.Trailer[name] = value; r.sum != nil {
				r.sum.Write([]byte(name + ":" + value + "\n"))
			}
		}
	}
	if r.claim.Payload == signedTrailer {
		if err := r.verify("-TRAILER", ""); err != nil {
			return err
		}
	}
	return io.EOF
}
