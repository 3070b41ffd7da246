package s3

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"mime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
)

// What S3 knows of an object, beyond what every file has, is in the file's
// attributes: the stored headers under their own names, and these.
const (
	etagAttribute     = "etag"     // without its quotes
	checksumAttribute = "checksum" // "CRC32:i9aeUg==", which ends in "-3" if it is composite
	partsAttribute    = "parts"    // their sizes, as "5242880*2,100*1"
	partSumsAttribute = "partSums" // their checksums, joined, in base64
	tagsAttribute     = "tags"     // as a query string
)

const (
	storageClass = "STANDARD"
	metaPrefix   = "x-amz-meta-"
	// maxHeaders bounds the stored headers, as S3 bounds a request's.
	maxHeaders = 8 << 10
	// maxPartSums keeps a sidecar small, since each listing reads its attributes.
	maxPartSums = 8 << 10
)

// storedHeaders come back as they were sent.
func storedHeaders() [6]string {
	return [...]string{"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-Type", "Expires"}
}

// fileOptions returns what the request's headers say of the object that it writes.
func (s *server) fileOptions(c *call) (bucket.FileOptions, error) {
	opts := bucket.FileOptions{Path: c.key, DeclaredType: c.get("Content-Type"), Attributes: map[string]string{}}
	size := 0
	for _, name := range storedHeaders() {
		value := filename.Text(c.get(name))
		if name == "Content-Encoding" {
			value = withoutChunks(value)
		}
		if !httpguts.ValidHeaderFieldValue(value) { // a form's field can be anything
			return opts, problem.InvalidArgument.With("%s has a control character.", name)
		}
		if size += len(value); value != "" {
			opts.Attributes[name] = value
		}
	}
	if size > maxHeaders {
		return opts, problem.MetadataTooLarge.With("Content-Type and the other stored headers have more than %d bytes.", maxHeaders)
	}
	left := s.store.Limits().MetadataSize
	for name := range c.header {
		// A name from a form or a URL may be no header's, and then has kept its case.
		if len(name) > len(metaPrefix) && strings.EqualFold(name[:len(metaPrefix)], metaPrefix) {
			key := name[len(metaPrefix):]
			if opts.Metadata == nil {
				opts.Metadata = map[string]string{}
			}
			value := filename.Text(c.get(name))
			opts.Metadata[strings.ToLower(key)], left = value, left-int64(len(key)+len(value))
		}
	}
	if left < 0 {
		return opts, problem.MetadataTooLarge.With("The metadata's keys and values have more than %d bytes.", s.store.Limits().MetadataSize)
	}
	tags, err := parseTags(c.get("X-Amz-Tagging"))
	if err == nil {
		err = tags.store(opts.Attributes)
	}
	return opts, err
}

// withoutChunks drops the one encoding that describes the request and not the object.
func withoutChunks(encodings string) string {
	if !strings.Contains(encodings, "aws-chunked") {
		return encodings
	}
	rest := slices.DeleteFunc(strings.Split(encodings, ","), func(e string) bool { return strings.TrimSpace(e) == "aws-chunked" })
	return strings.TrimSpace(strings.Join(rest, ","))
}

// setMetadata writes the keys in lower case, since clients hand them on as they come.
func (c *call) setMetadata(metadata map[string]string) {
	missing := 0
	for key, value := range metadata {
		if !httpguts.ValidHeaderFieldValue(value) {
			value = mime.BEncoding.Encode("UTF-8", value)
		}
		if httpguts.ValidHeaderFieldName(key) {
			c.Header()[metaPrefix+strings.ToLower(key)] = []string{value}
		} else {
			missing++
		}
	}
	if missing > 0 {
		c.set("X-Amz-Missing-Meta", strconv.Itoa(missing))
	}
}

// etagOf returns a file's ETag, in quotes. One that was not written through S3
// has no MD5. Its tag has a hyphen, which tells clients not to take it for one.
func etagOf(f *bucket.File) string {
	if etag := f.Attributes[etagAttribute]; etag != "" {
		return `"` + etag + `"`
	}
	return `"` + f.Checksum.String() + `-0"`
}

// sum is a checksum with its algorithm. In a document, it is an element that is
// named after that.
type sum struct {
	algorithm checksum.Algorithm
	value     string
}

func sumOf(attributes map[string]string) sum { return parseSum(attributes[checksumAttribute]) }

// parseSum is the inverse of String.
func parseSum(text string) sum {
	name, value, _ := strings.Cut(text, ":")
	if algorithm, ok := checksum.Parse(name); ok {
		return sum{algorithm, value}
	}
	return sum{}
}

func (s sum) String() string { return string(s.algorithm) + ":" + s.value }

// bytes decodes a checksum that is ours, and not composite.
func (s sum) bytes() []byte {
	raw, _ := base64.StdEncoding.DecodeString(s.value)
	return raw
}

func (s sum) store(attributes map[string]string) {
	if s.value != "" {
		attributes[checksumAttribute] = s.String()
	}
}

// The kinds of checksum: of the content, or of its parts' checksums.
const (
	fullObject = "FULL_OBJECT"
	composite  = "COMPOSITE"
)

func (s sum) kind() string {
	switch {
	case s.value == "":
		return ""
	case strings.Contains(s.value, "-"):
		return composite
	}
	return fullObject
}

func (s sum) MarshalXML(e *xml.Encoder, _ xml.StartElement) error {
	if s.value == "" {
		return nil
	}
	return e.EncodeElement(s.value, xml.StartElement{Name: xml.Name{Local: "Checksum" + string(s.algorithm)}})
}

func (c *call) setSum(s sum, kind string) {
	if s.value != "" {
		c.set(s.algorithm.Header(), s.value)
		c.set("X-Amz-Checksum-Type", kind)
	}
}

// storeParts records the parts that an object was made of.
func storeParts(attributes map[string]string, parts []checksum.Part) {
	var runs []string
	var sums []byte
	for i, n := 0, 1; i < len(parts); i, n = i+1, n+1 {
		if sums = append(sums, parts[i].Sum...); i+1 == len(parts) || parts[i+1].Size != parts[i].Size {
			runs, n = append(runs, fmt.Sprintf("%d*%d", parts[i].Size, n)), 0
		}
	}
	attributes[partsAttribute] = strings.Join(runs, ",")
	if len(sums) > 0 && len(sums) <= maxPartSums {
		attributes[partSumsAttribute] = checksum.Encode(sums)
	}
}

// partsOf is the inverse of storeParts. It returns nil for an object that came in one piece.
func partsOf(f *bucket.File) (parts []checksum.Part) {
	var total int64
	for run := range strings.SplitSeq(f.Attributes[partsAttribute], ",") {
		var size, n int64
		if _, err := fmt.Sscanf(run, "%d*%d", &size, &n); err != nil || size < 0 || n < 1 || n > int64(bucket.MaxParts-len(parts)) {
			return nil
		}
		parts, total = append(parts, slices.Repeat([]checksum.Part{{Size: size}}, int(n))...), total+size*n
	}
	if total != f.Size {
		return nil
	}
	sums, _ := base64.StdEncoding.DecodeString(f.Attributes[partSumsAttribute]) // without them, the parts have none
	for i, each := 0, len(sums)/len(parts); i < len(parts); i++ {
		parts[i].Sum = sums[i*each:][:each]
	}
	return parts
}
