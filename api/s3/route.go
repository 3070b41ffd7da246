package s3

import (
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/internal/web/metrics"
)

// target is what a request's host and path name.
type target int

const (
	aService target = iota
	aBucket
	anObject
)

type address struct {
	method string
	target target
}

// operation is one of S3's, under its name there.
type operation struct {
	name string
	// selector is the parameter that tells it from the others at its address.
	selector string
	// parameters are the others that it takes, each between spaces.
	parameters string
	handle     func(*call) error

	metrics *metrics.Route
}

func (s *server) addOperations() {
	const (
		get, head, post, put, del = http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodDelete

		listing = "prefix delimiter encoding-type "
		reading = "versionId partNumber response-cache-control response-content-disposition response-content-encoding " +
			"response-content-language response-content-type response-expires"
	)
	s.operations = map[address][]*operation{}
	s.unknown = &operation{name: "Unknown", handle: refuseOperation, metrics: s.Requests.Route("other", "s3:Unknown")}
	// At each address, the operation without a selector comes last.
	add := func(name, method string, t target, selector, parameters string, handle func(*call) error) {
		at := address{method, t}
		s.operations[at] = append(s.operations[at], &operation{name, selector, " " + parameters + " ", handle, s.Requests.Route(method, "s3:"+name)})
	}

	add("ListBuckets", get, aService, "", "prefix max-buckets continuation-token bucket-region", s.listBuckets)

	add("GetBucketLocation", get, aBucket, "location", "", getLocation)
	add("GetBucketVersioning", get, aBucket, "versioning", "", getVersioning)
	add("GetBucketAcl", get, aBucket, "acl", "", s.getACL)
	add("ListMultipartUploads", get, aBucket, "uploads", listing+"max-uploads key-marker upload-id-marker", s.listUploads)
	add("ListObjectVersions", get, aBucket, "versions", listing+"max-keys key-marker version-id-marker", s.listVersions)
	add("ListObjectsV2", get, aBucket, "list-type", listing+"max-keys continuation-token start-after fetch-owner", s.listObjectsV2)
	add("ListObjects", get, aBucket, "", listing+"max-keys marker", s.listObjects)
	add("HeadBucket", head, aBucket, "", "", func(*call) error { return nil })
	add("PutBucketVersioning", put, aBucket, "versioning", "", s.putVersioning)
	add("PutBucketAcl", put, aBucket, "acl", "", s.putACL)
	add(createBucket, put, aBucket, "", "", s.createBucket)
	add("DeleteObjects", post, aBucket, "delete", "", s.deleteObjects)
	add(postObject, post, aBucket, "", "", s.postObject)
	add("DeleteBucket", del, aBucket, "", "", s.deleteBucket)

	add("GetObjectTagging", get, anObject, "tagging", "versionId", s.getTags)
	add("GetObjectAttributes", get, anObject, "attributes", "versionId", s.getAttributes)
	add("GetObjectAcl", get, anObject, "acl", "versionId", s.getACL)
	add("ListParts", get, anObject, "uploadId", "max-parts part-number-marker encoding-type", s.listParts)
	add(getObject, get, anObject, "", reading, s.getObject)
	add(headObject, head, anObject, "", reading, s.headObject)
	add("PutObjectTagging", put, anObject, "tagging", "versionId", s.putTags)
	add("PutObjectAcl", put, anObject, "acl", "versionId", s.putACL)
	add("UploadPart", put, anObject, "uploadId", "partNumber", orCopy(s.uploadPart, s.copyPart))
	add(putObject, put, anObject, "", "", orCopy(s.putObject, s.copyObject))
	add("CreateMultipartUpload", post, anObject, "uploads", "", s.createUpload)
	add(completeUpload, post, anObject, "uploadId", "", s.completeUpload)
	add("DeleteObjectTagging", del, anObject, "tagging", "versionId", s.deleteTags)
	add("AbortMultipartUpload", del, anObject, "uploadId", "", s.abortUpload)
	add(deleteObject, del, anObject, "", "versionId", s.deleteObject)
}

// The operations that more than the table needs to know.
const (
	createBucket   = "CreateBucket"
	postObject     = "PostObject"
	getObject      = "GetObject"
	headObject     = "HeadObject"
	putObject      = "PutObject"
	completeUpload = "CompleteMultipartUpload"
	deleteObject   = "DeleteObject"
)

func orCopy(plain, copying func(*call) error) func(*call) error {
	return func(c *call) error {
		if c.header["X-Amz-Copy-Source"] != nil {
			return copying(c)
		}
		return plain(c)
	}
}

func refuseOperation(c *call) error {
	return problem.NotImplemented.With("Cubby has no such S3 operation as this %.20s.", c.r.Method)
}

// route sets the call's bucket, key, query and operation. A key is taken as it
// is: "a//b" and "a/../b" are keys of their own.
func (s *server) route(c *call) (err error) {
	c.op = s.unknown
	if c.query, err = signature.ParseQuery(c.r.URL.RawQuery); err != nil {
		return err
	}
	if !utf8.ValidString(c.r.URL.Path) {
		return problem.InvalidURI.With("The path is not UTF-8.")
	}
	if c.r.Method == http.MethodOptions {
		return problem.AccessDenied.With("Pages from this origin may not call the server. Name it in cors_origins.")
	}
	c.bucket, c.key = s.hostBucket(c.r.Host), strings.TrimPrefix(c.r.URL.Path, "/")
	if c.bucket == "" {
		c.bucket, c.key, _ = strings.Cut(c.key, "/")
	}
	at := address{c.r.Method, anObject}
	switch {
	case c.bucket == "" && c.key != "":
		return problem.InvalidBucketName.With("The path starts with two slashes, so it names no bucket.")
	case c.bucket == "":
		at.target = aService
	case c.key == "":
		at.target = aBucket
	}
	for _, op := range s.operations[at] {
		if op.selector == "" || c.query.Has(op.selector) {
			c.op = op
			break
		}
	}
	return nil
}

// hostBucket returns the bucket that a Host header names, if it names one.
func (s *server) hostBucket(host string) string {
	if s.hostSuffix == "" {
		return ""
	}
	name, _ := splitPort(host)
	if bucket, ok := strings.CutSuffix(strings.ToLower(name), s.hostSuffix); ok {
		return bucket
	}
	return ""
}

// splitPort keeps the brackets of an IPv6 address, and the colon of a port.
func splitPort(host string) (name, port string) {
	if i := strings.LastIndexByte(host, ':'); i > strings.LastIndexByte(host, ']') {
		return host[:i], host[i:]
	}
	return host, ""
}
