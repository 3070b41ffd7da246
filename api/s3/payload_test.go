package s3_test

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/cubby/cubby/bucket"
)

// checkValues are the published checksums of "123456789".
func checkValues() map[string]string {
	return map[string]string{
		"content-md5": "JfnnlDI7RTiF9RgfG2JNCw==", "x-amz-checksum-crc32": "y/Q5Jg==", "x-amz-checksum-crc32c": "4waSgw==",
		"x-amz-checksum-crc64nvme": "rosUhgp5mIg=", "x-amz-checksum-sha1": "98O8HYCOBHMq32eZZczDTKeuNEE=",
		"x-amz-checksum-sha256": "FeKw08M4keuw8e9gnsQZQgwg4yDOlMZfvIwzEkSOsiU=",
	}
}

func TestEveryChecksumIsVerifiedBeforeAnythingIsStored(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	upload := f.begin("key")
	for header, sum := range checkValues() {
		refused(t, f.do("PUT", "/alice/key", "12345678x", header, sum), 400, "BadDigest")
		refused(t, f.send(f.presigned(time.Now(), "PUT", "/alice/key", "12345678x", header, sum)), 400, "BadDigest")
		refused(t, f.do("PUT", upload+"&partNumber=1", "12345678x", header, sum), 400, "BadDigest")
		f.put(header, "123456789", header, sum)
		if header != "content-md5" {
			equal(t, header, f.get(at(header), "x-amz-checksum-mode", "ENABLED").Header.Get(header), sum)
			algorithm := strings.ToUpper(strings.TrimPrefix(header, "x-amz-checksum-"))
			f.put("plain", "123456789")
			r := f.do("PUT", "/alice/copy", "", "x-amz-copy-source", "alice/plain", "x-amz-checksum-algorithm", algorithm)
			equal(t, "a copy's", text(t, r, "Checksum"+algorithm), sum)
		}
	}
	other := fmt.Sprintf("%x", sha256.Sum256([]byte("other")))
	for _, target := range []string{"/alice/key", upload + "&partNumber=1", "/alice?versioning"} {
		refused(t, f.do("PUT", target, "content", "x-amz-content-sha256", other), 400, "XAmzContentSHA256Mismatch")
	}
	refused(t, f.do("PUT", "/alice/key", "x", "Content-MD5", "short"), 400, "InvalidDigest")
	refused(t, f.get("/alice/key"), 404, "NoSuchKey")
	equal(t, "parts", text(t, f.get(upload), "Part/PartNumber"), "")
}

type hasher struct{ hash.Hash }

func (hasher) Close() {}

// inChunks returns a request whose chunks MinIO's client has signed, and its body.
func (f fixture) inChunks(content, crc32 string) (*http.Request, string) {
	r := f.request("PUT", "/alice/key", content)
	if crc32 != "" {
		r.Trailer = http.Header{"x-amz-checksum-crc32": {crc32}}
	}
	r = signer.StreamingSignV4(r, f.key.AccessKeyID, f.key.SecretAccessKey, "", "us-east-1", int64(len(content)), time.Now().UTC(), hasher{sha256.New()})
	body, err := io.ReadAll(r.Body)
	must(f.t, err)
	return r, string(body)
}

func (f fixture) sendWith(r *http.Request, body string) response {
	f.t.Helper()
	r.Body, r.GetBody, r.ContentLength, r.TransferEncoding = io.NopCloser(strings.NewReader(body)), nil, int64(len(body)), nil
	return f.send(r)
}

func TestSignedChunksAreStoredWithoutTheirFramingOrNotAtAll(t *testing.T) {
	t.Parallel()
	f, large := start(t, bucket.Options{}), strings.Repeat("a", 64<<10)+strings.Repeat("b", 64<<10)+"end"
	r, body := f.inChunks(large, "")
	chunks := strings.SplitAfter(body, "\r\n")
	refused(t, f.sendWith(r, strings.Replace(body, "bbbb", "bbcb", 1)), 403, "SignatureDoesNotMatch")
	refused(t, f.sendWith(r, chunks[2]+chunks[3]+chunks[0]+chunks[1]+strings.Join(chunks[4:], "")), 403, "SignatureDoesNotMatch")
	refused(t, f.sendWith(r, strings.Join(chunks[:6], "")), 400, "IncompleteBody")
	refused(t, f.sendWith(r, large), 400, "IncompleteBody")
	trailing, trailed := f.inChunks("123456789", "y/Q5Jg==")
	refused(t, f.sendWith(trailing, strings.Replace(trailed, "y/Q5Jg==", "AAAAAA==", 1)), 403, "SignatureDoesNotMatch")
	refused(t, f.sendWith(f.inChunks("12345678x", "y/Q5Jg==")), 400, "BadDigest")
	refused(t, f.get("/alice/key"), 404, "NoSuchKey")

	f.sendWith(r, body).Want(t, 200)
	f.holds("/alice/key", large)
	f.sendWith(trailing, trailed).Want(t, 200)
	f.holds("/alice/key", "123456789")
	f.sendWith(f.inChunks("", "")).Want(t, 200)
	f.holds("/alice/key", "")
}

func TestUnsignedChunksNeedTheirLengthAndTheirTrailer(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	put := func(body string) response {
		return f.do("PUT", "/alice/key", body, "x-amz-content-sha256", "STREAMING-UNSIGNED-PAYLOAD-TRAILER", "Content-Encoding", "aws-chunked,gzip",
			"x-amz-decoded-content-length", "9", "x-amz-trailer", "x-amz-checksum-crc32")
	}
	const chunks, trailer = "4\r\n1234\r\n5\r\n56789\r\n0\r\n", "x-amz-checksum-crc32:y/Q5Jg==\r\n\r\n"
	refused(t, put(chunks+"\r\n"), 400, "MalformedTrailerError")
	refused(t, put(chunks+"x-amz-checksum-crc32:AAAAAA==\r\n\r\n"), 400, "BadDigest")
	refused(t, put("4\r\n1234\r\n0\r\n"+trailer), 400, "IncompleteBody")
	refused(t, put("1\r\n0\r\n"+chunks+trailer), 400, "IncompleteBody")
	refused(t, f.get("/alice/key"), 404, "NoSuchKey")
	put(chunks+trailer).Want(t, 200)
	r := f.get("/alice/key")
	equal(t, "stored", r.Body+" "+r.Header.Get("Content-Encoding"), "123456789 gzip")
}

// onTheWire returns the head of each response to a request, as it was written.
func (f fixture) onTheWire(r *http.Request) (heads string) {
	f.t.Helper()
	request, err := httputil.DumpRequest(r, false)
	must(f.t, err)
	conn, err := net.Dial("tcp", f.server.Listener.Addr().String())
	must(f.t, err)
	defer conn.Close()
	_, err = conn.Write(request)
	must(f.t, err)
	for lines := bufio.NewReader(conn); !strings.HasSuffix(heads, "\r\n\r\n") || !strings.Contains(heads, "HTTP/1.1 200"); {
		line, err := lines.ReadString('\n')
		must(f.t, err)
		heads += line
	}
	return heads
}

func TestAnEmptyBodyIsInvitedAndMetadataKeysAreInLowerCase(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	if heads := f.onTheWire(f.signed("PUT", "/alice/key", "", "Expect", "100-continue", "x-amz-meta-mtime", "1")); !strings.HasPrefix(heads, "HTTP/1.1 100 Continue\r\n\r\n") {
		t.Errorf("the answer is %q", heads)
	}
	if heads := f.onTheWire(f.signed("HEAD", "/alice/key", "")); !strings.Contains(heads, "\r\nx-amz-meta-mtime: 1\r\n") {
		t.Errorf("the answer is %q", heads)
	}
}
