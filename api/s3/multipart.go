package s3

import (
	"cmp"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

// The keys of an upload's note.
const algorithmNote, kindNote = "algorithm", "kind"

var errNoUpload = problem.NoSuchUpload.With("This key has no such upload. It may have been completed or aborted, or have expired.")

func uploadError(err error) error {
	if errors.Is(err, bucket.ErrNotFound) {
		return errNoUpload
	}
	return err
}

func (s *server) createUpload(c *call) error {
	opts, err := s.fileOptions(c)
	algorithm, algorithmErr := parseAlgorithm(c.get("X-Amz-Checksum-Algorithm"))
	if err := cmp.Or(err, algorithmErr); err != nil {
		return err
	}
	kind := c.get("X-Amz-Checksum-Type")
	switch {
	case kind == "" && algorithm == checksum.CRC64NVME:
		kind = fullObject
	case kind == "" && algorithm != "":
		kind = composite
	case kind != "" && (kind != fullObject || !algorithm.IsCRC()) && (kind != composite || algorithm == ""):
		return problem.InvalidRequest.With("x-amz-checksum-type is COMPOSITE with any x-amz-checksum-algorithm, or FULL_OBJECT with a CRC.")
	}
	id, err := s.store.CreateMultipart(c.ctx(), c.scope, opts, map[string]string{algorithmNote: string(algorithm), kindNote: kind})
	if err != nil {
		return err
	}
	c.set("X-Amz-Checksum-Algorithm", string(algorithm))
	c.set("X-Amz-Checksum-Type", kind)
	return c.reply("InitiateMultipartUploadResult", struct {
		Bucket   string
		Key      exact
		UploadID string `xml:"UploadId"`
	}{c.bucket, exact(c.key), id})
}

// upload finds the request's upload. Its id is good for its own key alone.
func (s *server) upload(c *call) (bucket.Multipart, error) {
	u, err := s.store.Multipart(c.ctx(), c.scope, c.query["uploadId"])
	if err == nil && u.Options.Path != c.key {
		return u, errNoUpload
	}
	return u, uploadError(err)
}

func (c *call) partNumber() (int, error) {
	n, err := strconv.Atoi(c.query["partNumber"])
	if err != nil || n < 1 || n > bucket.MaxParts {
		return 0, problem.InvalidArgument.With("partNumber must be from 1 to %d.", bucket.MaxParts)
	}
	return n, nil
}

// partDigests is what a part's note holds.
type partDigests struct {
	etag string // its MD5 in hex
	sum  sum
}

func digestsOf(part bucket.Part) partDigests {
	etag, rest, _ := strings.Cut(part.Note, " ")
	return partDigests{etag, parseSum(rest)}
}

// holdPart stores a payload as the part that the request names.
func (s *server) holdPart(c *call, p *payload) (d partDigests, err error) {
	number, err := c.partNumber()
	if err != nil {
		return d, err
	}
	u, err := s.upload(c)
	if err == nil {
		err = p.require(checksum.Algorithm(u.Note[algorithmNote]))
	}
	if err != nil {
		return d, err
	}
	err = s.store.PutPart(c.ctx(), c.scope, u.ID, p, bucket.PartOptions{Number: number, Size: p.size, Note: func() string {
		d = partDigests{hex.EncodeToString(p.md5.Sum(nil)), sum{p.algorithm, p.checksum()}}
		return d.etag + " " + d.sum.String()
	}})
	return d, uploadError(err)
}

func (s *server) uploadPart(c *call) error {
	p, err := c.payload()
	if err != nil {
		return err
	}
	d, err := s.holdPart(c, p)
	c.set("ETag", `"`+d.etag+`"`)
	c.setSum(d.sum, "")
	return err
}

var copyRange = regexp.MustCompile(`^bytes=(\d{1,18})-(\d{1,18})$`)

func (s *server) copyPart(c *call) error {
	source, _, err := s.openSource(c)
	if err != nil {
		return err
	}
	defer source.Close()
	first, last := int64(0), source.File.Size-1
	if header := c.get("X-Amz-Copy-Source-Range"); header != "" {
		bounds := copyRange.FindStringSubmatch(header)
		if bounds == nil {
			return problem.InvalidArgument.With("x-amz-copy-source-range must be bytes=FIRST-LAST.")
		}
		first, _ = strconv.ParseInt(bounds[1], 10, 64) // 18 digits fit
		last, _ = strconv.ParseInt(bounds[2], 10, 64)
		if first > last || last >= source.File.Size {
			return problem.InvalidRange.With("The range lies outside the source, which has %d bytes.", source.File.Size)
		}
	}
	// One stream, since on a cluster each ReadAt would be a request.
	piece, sink := io.Pipe()
	var sender sync.WaitGroup
	sender.Go(func() {
		_, err := source.WriteRange(sink, first, last+1-first)
		sink.CloseWithError(err)
	})
	defer sender.Wait()
	defer piece.Close()
	var d partDigests
	err = s.patiently(c, func() (err error) {
		d, err = s.holdPart(c, newPayload(piece, last+1-first))
		return err
	})
	if err != nil {
		return err
	}
	return c.reply("CopyPartResult", copyResult{ETag: `"` + d.etag + `"`, LastModified: instant(time.Now()), Sum: d.sum})
}

func (s *server) abortUpload(c *call) error {
	u, err := s.upload(c)
	if err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return uploadError(s.store.AbortMultipart(c.ctx(), c.scope, u.ID))
}

// partWindow reads the bounds of a page of parts.
func partWindow(marker, most string) (after, limit int, err error) {
	after, markerErr := count("The part number marker", cmp.Or(marker, "0"), bucket.MaxParts)
	limit, err = count("The most parts", most, maxKeys)
	return after, limit, cmp.Or(markerErr, err)
}

// uploadView is what the lists of uploads and of parts say of an upload.
type uploadView struct {
	Key               exact
	UploadID          string `xml:"UploadId"`
	Initiator, Owner  *owner
	StorageClass      string
	Initiated         instant
	ChecksumAlgorithm string `xml:",omitempty"`
	ChecksumType      string `xml:",omitempty"`
}

func (c *call) viewUpload(u bucket.Multipart, key exact) uploadView {
	return uploadView{key, u.ID, c.owner(), c.owner(), storageClass, instant(u.CreatedAt), u.Note[algorithmNote], u.Note[kindNote]}
}

func (s *server) listParts(c *call) error {
	after, limit, err := partWindow(c.query["part-number-marker"], c.query["max-parts"])
	if err != nil {
		return err
	}
	u, err := s.upload(c)
	if err != nil {
		return err
	}
	parts, err := s.store.Parts(c.ctx(), c.scope, u.ID, after, limit+1)
	if err != nil {
		return uploadError(err)
	}
	type listed struct {
		objectPart
		LastModified instant
		ETag         string
	}
	var page []listed
	next := after
	for _, part := range parts[:min(limit, len(parts))] {
		d := digestsOf(part)
		page, next = append(page, listed{objectPart{part.Number, part.Size, d.sum}, instant(part.CreatedAt), `"` + d.etag + `"`}), part.Number
	}
	return c.reply("ListPartsResult", struct {
		Bucket string
		uploadView
		PartNumberMarker, NextPartNumberMarker, MaxParts int
		IsTruncated                                      bool
		Part                                             []listed
	}{c.bucket, c.viewUpload(u, exact(c.key)), after, next, limit, len(parts) > limit && limit > 0, page})
}

func (s *server) listUploads(c *call) error {
	l, err := c.listing("max-uploads", c.query["key-marker"])
	if err != nil {
		return err
	}
	uploads, err := s.store.Multiparts(c.ctx(), c.scope)
	if err != nil {
		return err
	}
	slices.SortFunc(uploads, func(a, b bucket.Multipart) int {
		return cmp.Or(cmp.Compare(a.Options.Path, b.Options.Path), cmp.Compare(a.ID, b.ID))
	})
	var page []uploadView
	lastKey, lastID := l.opts.After, c.query["upload-id-marker"]
	for _, u := range uploads {
		rest, wanted := strings.CutPrefix(u.Options.Path, l.opts.Prefix)
		key, id := u.Options.Path, u.ID
		if name, _, inFolder := strings.Cut(rest, l.opts.Delimiter); inFolder && l.opts.Delimiter != "" {
			key, id = l.opts.Prefix+name+l.opts.Delimiter, ""
		}
		if !wanted || key < lastKey || key == lastKey && (lastID == "" || id <= lastID) {
			continue
		}
		if len(page)+len(l.CommonPrefixes) == l.opts.Limit {
			l.IsTruncated = l.opts.Limit > 0
			break
		}
		if lastKey, lastID = key, id; id == "" {
			l.CommonPrefixes = append(l.CommonPrefixes, commonPrefix{l.encode(key)})
		} else {
			page = append(page, c.viewUpload(u, l.encode(key)))
		}
	}
	return c.reply("ListMultipartUploadsResult", struct {
		Bucket                   string
		KeyMarker, NextKeyMarker exact
		UploadIDMarker           string `xml:"UploadIdMarker"`
		NextUploadIDMarker       string `xml:"NextUploadIdMarker"`
		MaxUploads               int
		listing
		Upload []uploadView
	}{c.bucket, l.encode(l.opts.After), l.encode(lastKey), c.query["upload-id-marker"], lastID, l.opts.Limit, l, page})
}
