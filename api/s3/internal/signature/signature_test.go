package signature_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
)

func wantProblem(t *testing.T, err error) {
	t.Helper()
	if _, ok := errors.AsType[*problem.Error](err); !ok {
		t.Fatalf("%v is not one of S3's errors", err)
	}
}

const authorization = "AWS4-HMAC-SHA256 Credential=KEY/20300101/here/s3/aws4_request, SignedHeaders=host;x-amz-date, Signature=00"

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func FuzzNoSignatureHoldsWithoutTheSecret(f *testing.F) {
	f.Add(authorization, "20300101T000000Z", "a=b&c")
	f.Add("", "", "X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=KEY%2F20300101%2Fhere%2Fs3%2Faws4_request"+
		"&X-Amz-Date=20300101T000000Z&X-Amz-Expires=60&X-Amz-SignedHeaders=host&X-Amz-Signature=00&x-amz-meta-a=b")
	f.Add("", "", "AWSAccessKeyId=KEY&Expires=9999999999&Signature=AA%3D%3D&uploads")
	f.Fuzz(func(t *testing.T, authorization, date, rawQuery string) {
		r := httptest.NewRequest(http.MethodGet, "/bucket/a%20key", nil)
		r.Header = http.Header{"Authorization": {authorization}, "X-Amz-Content-Sha256": {signature.Unsigned}}
		if date != "" {
			r.Header.Set("X-Amz-Date", date)
		}
		query, err := signature.ParseQuery(rawQuery)
		var claim *signature.Claim
		if err == nil {
			claim, err = signature.Parse(r, query, now)
		}
		if err == nil {
			err = new(signature.Verifier).Verify(claim, "secret", slices.Values([]string{r.Host}), "")
		}
		wantProblem(t, err)
	})
}

func FuzzAnEscapedNameIsReadBackWhole(f *testing.F) {
	f.Add("a+b c", "%&=;é\x00")
	f.Fuzz(func(t *testing.T, name, value string) {
		query, err := signature.ParseQuery(signature.Escape(name, "") + "=" + signature.Escape(value, "/"))
		if err != nil || len(query) != 1 || query[name] != value {
			t.Fatalf("got %q, %v", query, err)
		}
		if path, err := url.PathUnescape(signature.Escape(value, "/")); err != nil || path != value {
			t.Fatalf("got %q, %v", path, err)
		}
	})
}

func decode(t *testing.T, payload string, body io.Reader) ([]byte, error) {
	r := httptest.NewRequest(http.MethodPut, "/bucket/key", nil)
	r.Header = http.Header{"Authorization": {authorization}, "X-Amz-Date": {"20300101T000000Z"}, "X-Amz-Content-Sha256": {payload}}
	claim, err := signature.Parse(r, nil, now)
	if err != nil {
		t.Fatal(err)
	}
	chunks, err := claim.Chunks(body)
	if err != nil {
		t.Fatal(err)
	}
	return io.ReadAll(chunks)
}

func FuzzChunks(f *testing.F) {
	f.Add([]byte("3\r\nabc\r\n0\r\nx-amz-checksum-crc32:NSRBwg==\r\n\r\n"), uint8(4))
	f.Add([]byte("3;chunk-signature=00\r\nabc\r\n0;chunk-signature=00\r\n\r\n"), uint8(0))
	f.Add([]byte("7fffffffffffffff\r\n"+strings.Repeat("0", 5000)), uint8(200))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		const unsigned = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
		// As a body, it is read or refused. Under a claim that was never verified, it is refused.
		if content, err := decode(t, unsigned, bytes.NewReader(data)); err != nil {
			wantProblem(t, err)
		} else if len(content) >= len(data) {
			t.Fatalf("%d bytes came out of %d", len(content), len(data))
		}
		_, err := decode(t, "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", bytes.NewReader(data))
		wantProblem(t, err)

		// As content, it comes back whole, and never from a body that was cut short.
		var body []byte
		for chunk := range slices.Chunk(data, int(size)+1) {
			body = fmt.Appendf(body, "%x\r\n%s\r\n", len(chunk), chunk)
		}
		_, err = decode(t, unsigned, bytes.NewReader(body[:len(body)*int(size)/255]))
		wantProblem(t, err)
		if content, err := decode(t, unsigned, iotest.HalfReader(bytes.NewReader(append(body, "0\r\n\r\n"...)))); err != nil || !bytes.Equal(content, data) {
			t.Fatalf("got %q, %v", content, err)
		}
	})
}
