package s3

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/byterange"
)

func (s *server) getObject(c *call) error {
	content, err := s.open(c, c.object())
	if err != nil {
		return err
	}
	defer content.Close()
	piece, err := c.describe(&content.File)
	if err == nil && piece.Length > 0 {
		_, err = content.WriteRange(c, piece.Start, piece.Length)
	}
	return err
}

func (s *server) headObject(c *call) error {
	f, err := s.stat(c, c.object())
	if err == nil {
		_, err = c.describe(f)
	}
	return err
}

// describe sets the status and the headers of a read, and returns what is to be sent.
func (c *call) describe(f *bucket.File) (piece byterange.Range, err error) {
	fresh, err := c.conditions().evaluate(f)
	if err != nil {
		return piece, err
	}
	c.set("ETag", etagOf(f))
	c.set("Last-Modified", f.ModifiedAt.Format(http.TimeFormat))
	c.setVersion(f)
	if err := c.setStoredHeaders(f); err != nil {
		return piece, err
	}
	if fresh {
		c.WriteHeader(http.StatusNotModified)
		return piece, nil
	}
	c.setMetadata(f.Metadata)
	if tags := f.Attributes[tagsAttribute]; tags != "" {
		c.set("X-Amz-Tagging-Count", strconv.Itoa(strings.Count(tags, "&")+1))
	}
	var partial bool
	if c.query.Has("partNumber") {
		piece, partial, err = c.selectPart(f)
	} else {
		piece, partial, err = c.selectRange(f)
	}
	if partial {
		c.set("Content-Range", piece.ContentRange(f.Size))
		c.WriteHeader(http.StatusPartialContent)
	}
	c.set("Accept-Ranges", "bytes")
	c.set("Content-Length", strconv.FormatInt(piece.Length, 10))
	return piece, err
}

// setStoredHeaders lets the query override each.
func (c *call) setStoredHeaders(f *bucket.File) error {
	for _, name := range storedHeaders() {
		value := f.Attributes[name]
		if len(c.query) > 0 {
			value = cmp.Or(c.query["response-"+strings.ToLower(name)], value)
		}
		if !httpguts.ValidHeaderFieldValue(value) {
			return problem.InvalidArgument.With("The value for %s has a control character, so it cannot be a header.", name)
		}
		if name == "Content-Type" {
			if value == "" && f.Charset != "" {
				value = f.Type + "; charset=" + f.Charset
			}
			value = cmp.Or(value, f.Type)
			c.Confine(value)
		}
		c.set(name, value)
	}
	return nil
}

// selectRange sends all of the object for several ranges, or for a malformed one, as S3 does.
func (c *call) selectRange(f *bucket.File) (piece byterange.Range, partial bool, err error) {
	header, validator := c.get("Range"), c.get("If-Range")
	if header != "" && (validator == "" || validator == etagOf(f) || validator == f.ModifiedAt.Format(http.TimeFormat)) {
		ranges, err := byterange.Parse(header, f.Size)
		if len(ranges) == 1 {
			return ranges[0], true, nil
		}
		if errors.Is(err, byterange.ErrUnsatisfiable) || f.Size == 0 && err == nil {
			c.set("Content-Range", "bytes */"+strconv.FormatInt(f.Size, 10))
			return piece, false, problem.InvalidRange.With("The range lies outside the object, which has %d bytes.", f.Size)
		}
	}
	c.offerChecksum(f)
	return byterange.Range{Length: f.Size}, false, nil
}

// offerChecksum is for a response with all of the object. A client would check
// a range against it too.
func (c *call) offerChecksum(f *bucket.File) {
	if strings.EqualFold(c.get("X-Amz-Checksum-Mode"), "ENABLED") {
		whole := sumOf(f.Attributes)
		c.setSum(whole, whole.kind())
	}
}

func (c *call) selectPart(f *bucket.File) (piece byterange.Range, partial bool, err error) {
	number, err := c.partNumber()
	parts := partsOf(f)
	switch {
	case err != nil:
		return piece, false, err
	case c.get("Range") != "":
		return piece, false, problem.InvalidRequest.With("Send either Range or partNumber, not both.")
	case number > max(len(parts), 1):
		return piece, false, problem.InvalidPart.With("The object has no part %d.", number)
	case parts == nil:
		c.offerChecksum(f)
		return byterange.Range{Length: f.Size}, f.Size > 0, nil
	}
	for _, part := range parts[:number] {
		piece = byterange.Range{Start: piece.Start + piece.Length, Length: part.Size}
	}
	whole := sumOf(f.Attributes)
	c.setSum(sum{whole.algorithm, checksum.Encode(parts[number-1].Sum)}, whole.kind())
	c.set("X-Amz-Mp-Parts-Count", strconv.Itoa(len(parts)))
	return piece, piece.Length > 0, nil
}

type objectChecksum struct {
	Sum          sum
	ChecksumType string
}

type objectPart struct {
	PartNumber int
	Size       int64
	Sum        sum
}

type objectParts struct {
	PartsCount, PartNumberMarker, NextPartNumberMarker, MaxParts int
	IsTruncated                                                  bool
	Part                                                         []objectPart
}

func (s *server) getAttributes(c *call) error {
	f, err := s.stat(c, c.object())
	if err != nil {
		return err
	}
	var answer struct {
		ETag         string `xml:",omitempty"`
		Checksum     *objectChecksum
		ObjectParts  *objectParts
		StorageClass string `xml:",omitempty"`
		ObjectSize   *int64
	}
	for name := range strings.SplitSeq(c.get("X-Amz-Object-Attributes"), ",") {
		switch strings.TrimSpace(name) {
		case "ETag":
			answer.ETag = strings.Trim(etagOf(f), `"`)
		case "Checksum":
			if whole := sumOf(f.Attributes); whole.value != "" {
				answer.Checksum = &objectChecksum{whole, whole.kind()}
			}
		case "ObjectParts":
			if answer.ObjectParts, err = c.pageOfParts(f); err != nil {
				return err
			}
		case "StorageClass":
			answer.StorageClass = storageClass
		case "ObjectSize":
			answer.ObjectSize = &f.Size
		default:
			return problem.InvalidArgument.With("x-amz-object-attributes must list some of ETag, Checksum, ObjectParts, StorageClass and ObjectSize.")
		}
	}
	c.set("Last-Modified", f.ModifiedAt.Format(http.TimeFormat))
	c.setVersion(f)
	return c.reply("GetObjectAttributesResponse", answer)
}

func (c *call) pageOfParts(f *bucket.File) (*objectParts, error) {
	parts, algorithm := partsOf(f), sumOf(f.Attributes).algorithm
	after, limit, err := partWindow(c.get("X-Amz-Part-Number-Marker"), c.get("X-Amz-Max-Parts"))
	if parts == nil || err != nil {
		return nil, err
	}
	page := &objectParts{PartsCount: len(parts), PartNumberMarker: after, MaxParts: limit, IsTruncated: after+limit < len(parts)}
	for i := after; i < min(after+limit, len(parts)); i++ {
		page.Part, page.NextPartNumberMarker = append(page.Part, objectPart{i + 1, parts[i].Size, sum{algorithm, checksum.Encode(parts[i].Sum)}}), i+1
	}
	return page, nil
}
