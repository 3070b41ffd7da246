package s3_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
)

// This reaches what is parsed behind the signature: routes, parameters, headers and XML.
func FuzzNoSignedRequestFailsTheServer(f *testing.F) {
	for _, seed := range [][5]string{
		{"PUT", "/alice/key", "x-amz-tagging", "a=1&b", "content"},
		{"PUT", "/alice/copy", "x-amz-copy-source", "alice/key?versionId=null", ""},
		{"PUT", "/alice/key?tagging", "", "", "<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>"},
		{"PUT", "/alice?versioning", "", "", "<VersioningConfiguration><Status>Suspended</Status></VersioningConfiguration>"},
		{"GET", "/alice/key?partNumber=1", "Range", "bytes=1-", ""},
		{"GET", "/alice/key?attributes", "x-amz-object-attributes", "ObjectParts", ""},
		{"GET", "/alice?versions&prefix=k&delimiter=e&key-marker=key&version-id-marker=null", "", "", ""},
		{"GET", "/alice?list-type=2&prefix=.by-id/0&continuation-token=AA&max-keys=1", "", "", ""},
		{"GET", "/?continuation-token=AA&max-buckets=0", "", "", ""},
		{"POST", "/alice/key?uploads", "x-amz-checksum-algorithm", "SHA1", ""},
		{"PUT", "/alice/key?uploadId=UPLOAD&partNumber=1", "", "", ""},
		{"POST", "/alice/key?uploadId=UPLOAD", "x-amz-checksum-crc32", "AAAAAA==", completion("<Part><PartNumber>1</PartNumber><ETag>d41d8cd98f00b204e9800998ecf8427e</ETag></Part>")},
		{"POST", "/alice?delete", "", "", "<Delete><Object><Key>key</Key><VersionId>null</VersionId></Object><Object/></Delete>"},
	} {
		f.Add(seed[0], seed[1], seed[2], seed[3], seed[4])
	}
	store, err := bucket.Open(f.Context(), bucket.Options{Dir: f.TempDir()})
	must(f, err)
	f.Cleanup(func() { must(f, store.Close()) })
	main, err := api.New(f.Context(), store, api.Options{})
	must(f, err)
	handler, err := s3.New(main, s3.Options{})
	must(f, err)
	key, secret, err := store.CreateS3Key(f.Context(), id("acme"), id("alice"), "")
	must(f, err)
	upload, err := store.CreateMultipart(f.Context(), scope("acme", "alice"), bucket.FileOptions{Path: "key"}, nil)
	must(f, err)

	f.Fuzz(func(t *testing.T, method, target, name, value, body string) {
		address, unparsable := url.ParseRequestURI(strings.ReplaceAll(target, "UPLOAD", upload))
		if unparsable != nil {
			return
		}
		r := httptest.NewRequest(http.MethodGet, "/", strings.NewReader(body))
		r.Method, r.URL = method, address
		r.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
		if name != "" {
			r.Header.Set(name, value)
		}
		credentials := aws.Credentials{AccessKeyID: key.AccessKeyID, SecretAccessKey: secret}
		must(t, awsSigner().SignHTTP(t.Context(), credentials, r, r.Header.Get("X-Amz-Content-Sha256"), "s3", "here", time.Now()))
		answer := httptest.NewRecorder()
		if handler.ServeHTTP(answer, r); answer.Code >= 500 && answer.Code != http.StatusNotImplemented {
			t.Fatalf("%d %s", answer.Code, answer.Body)
		}
	})
}
