package s3

import (
	"cmp"
	"crypto/md5"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

// minPartSize is S3's bound on every part but the last.
const minPartSize = 5 << 20

// namedPart is a part as the request that completes an upload names it.
type namedPart struct {
	PartNumber int
	ETag       string
	Sums       []struct {
		XMLName xml.Name
		Value   string `xml:",chardata"`
	} `xml:",any"`
}

// readParts returns the parts that the request names, and the ETag that they give the object.
func (c *call) readParts() (named []namedPart, etag string, err error) {
	var request struct{ Part []namedPart } // clients differ in what they call the root
	if err := c.readXML(largeXML, &request); err != nil {
		return nil, "", err
	}
	if len(request.Part) == 0 {
		return nil, "", problem.MalformedXML.With("The request names no part. Name at least one.")
	}
	digests := md5.New()
	for i := range request.Part {
		part := &request.Part[i]
		if i > 0 && part.PartNumber <= request.Part[i-1].PartNumber {
			return nil, "", problem.InvalidPartOrder.With("The parts must be in ascending order of their numbers.")
		}
		part.ETag = strings.Trim(part.ETag, "\" \t\r\n")
		digest, _ := hex.DecodeString(part.ETag) // if not, it matches no part
		digests.Write(digest)
	}
	return request.Part, fmt.Sprintf("%x-%d", digests.Sum(nil), len(request.Part)), nil
}

func (s *server) completeUpload(c *call) error {
	named, etag, err := c.readParts()
	if err != nil {
		return err
	}
	result, err := s.finish(c, named, etag)
	if errors.Is(err, errNoUpload) { // another request may have completed it just now
		result, err = s.finish(c, named, etag)
	}
	if err != nil {
		return err
	}
	// A retry gets the first answer, but a request for other parts must not.
	if result.Attributes[etagAttribute] != etag {
		return errNoUpload
	}
	if !result.Version.IsZero() {
		c.set("X-Amz-Version-Id", result.Version.String())
	}
	whole := sumOf(result.Attributes)
	return c.reply("CompleteMultipartUploadResult", struct {
		Location, Bucket string
		Key              exact
		ETag             string
		Sum              sum
		ChecksumType     string `xml:",omitempty"`
	}{s.location(c), c.bucket, exact(c.key), `"` + etag + `"`, whole, whole.kind()})
}

func (s *server) finish(c *call, named []namedPart, etag string) (result bucket.MultipartResult, err error) {
	u, err := s.upload(c)
	if err != nil {
		return result, err
	}
	if u.Result != nil {
		return *u.Result, nil
	}
	held, err := s.store.Parts(c.ctx(), c.scope, u.ID, 0, bucket.MaxParts)
	if err != nil {
		return result, uploadError(err)
	}
	parts, err := chooseParts(held, named)
	if err != nil {
		return result, err
	}
	opts := u.Options
	if opts.If = c.conditions().onWrite(); opts.Attributes == nil {
		opts.Attributes = map[string]string{}
	}
	opts.Attributes[etagAttribute] = etag
	if err := c.summarize(u, parts, opts.Attributes); err != nil {
		return result, err
	}
	err = s.patiently(c, func() (err error) {
		result, err = s.store.FinishMultipart(c.ctx(), c.scope, u.ID, parts, opts)
		return err
	})
	return result, uploadError(err)
}

// chooseParts finds each named part among those that are held.
func chooseParts(held []bucket.Part, named []namedPart) ([]bucket.Part, error) {
	parts := make([]bucket.Part, len(named))
	for i, want := range named {
		at, found := slices.BinarySearchFunc(held, want.PartNumber, func(p bucket.Part, n int) int { return cmp.Compare(p.Number, n) })
		if !found || !want.matches(digestsOf(held[at])) {
			return nil, problem.InvalidPart.With("Part %d has not been uploaded, or has another ETag or checksum.", want.PartNumber)
		}
		parts[i] = held[at]
	}
	for _, part := range parts[:len(parts)-1] {
		if part.Size < minPartSize {
			return nil, problem.EntityTooSmall.With("Part %d has %d bytes. Each part but the last must have at least 5 MiB.", part.Number, part.Size)
		}
	}
	return parts, nil
}

func (p namedPart) matches(d partDigests) bool {
	for _, s := range p.Sums {
		name, isSum := strings.CutPrefix(s.XMLName.Local, "Checksum")
		if isSum && s.Value != "" && (sum{checksum.Algorithm(name), s.Value}) != d.sum {
			return false
		}
	}
	return strings.EqualFold(p.ETag, d.etag)
}

// summarize adds the parts' sizes and checksums to attributes, and holds the object
// to the size and the checksum that the request gives.
func (c *call) summarize(u bucket.Multipart, parts []bucket.Part, attributes map[string]string) error {
	algorithm, claimed, err := c.checksumHeader()
	if err != nil {
		return err
	}
	whole, kind := sum{algorithm: checksum.Algorithm(u.Note[algorithmNote])}, u.Note[kindNote]
	if whole.algorithm == "" && algorithm != "" { // it can still be checked, if each part came with one
		if whole.algorithm, kind = algorithm, composite; algorithm.IsCRC() && !strings.Contains(claimed, "-") {
			kind = fullObject
		}
	}
	pieces, size := make([]checksum.Part, len(parts)), int64(0)
	for i, part := range parts {
		pieces[i].Size, size = part.Size, size+part.Size
		if d := digestsOf(part); whole.algorithm == "" {
			continue
		} else if d.sum.algorithm == whole.algorithm {
			pieces[i].Sum = d.sum.bytes()
		} else {
			return problem.InvalidRequest.With("Part %d has no %s. Name the algorithm when the upload is created.", part.Number, whole.algorithm)
		}
	}
	switch kind {
	case fullObject:
		whole.value = whole.algorithm.Whole(pieces)
	case composite:
		whole.value = whole.algorithm.Composite(pieces)
	}
	bare, _, _ := strings.Cut(whole.value, "-")
	switch claimedSize, claimedKind := c.get("X-Amz-Mp-Object-Size"), c.get("X-Amz-Checksum-Type"); {
	case claimed != "" && (algorithm != whole.algorithm || claimed != whole.value && claimed != bare), kind != "" && claimedKind != "" && claimedKind != kind:
		return problem.BadDigest.With("The object's %s checksum is the %s %s, not the one that was sent.", kind, whole.algorithm, whole.value)
	case claimedSize != "" && claimedSize != strconv.FormatInt(size, 10):
		return problem.InvalidRequest.With("The parts have %d bytes, which is not x-amz-mp-object-size.", size)
	}
	whole.store(attributes)
	storeParts(attributes, pieces)
	return nil
}
