package s3

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// client has the checksums that config.LoadDefaultConfig turns on.
func (s server) client() *sdk.Client {
	return sdk.New(sdk.Options{
		BaseEndpoint: &s.endpoint, Region: "eu-central-1", HTTPClient: s.http,
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
			return aws.Credentials{AccessKeyID: s.accessKey, SecretAccessKey: s.secret}, nil
		}),
	})
}

// sdk returns a client, and the bucket that it has made.
func (s server) sdk() (*sdk.Client, *string) {
	client, bucket := s.client(), new("photos")
	_, err := client.CreateBucket(s.t.Context(), &sdk.CreateBucketInput{Bucket: bucket})
	must(s.t, err)
	return client, bucket
}

// inParts uploads the parts, some at once, as one object.
func inParts(ctx context.Context, client *sdk.Client, bucket, key *string, count int, part func(int) []byte) error {
	upload, err := client.CreateMultipartUpload(ctx, &sdk.CreateMultipartUploadInput{Bucket: bucket, Key: key, ChecksumAlgorithm: types.ChecksumAlgorithmCrc64nvme})
	if err != nil {
		return err
	}
	parts := make([]types.CompletedPart, count)
	var group errgroup.Group
	group.SetLimit(10) // as the aws command has it
	for i := range parts {
		group.Go(func() error {
			number := new(int32(i + 1))
			sent, err := client.UploadPart(ctx, &sdk.UploadPartInput{
				Bucket: bucket, Key: key, UploadId: upload.UploadId, PartNumber: number, Body: bytes.NewReader(part(i)), ChecksumAlgorithm: upload.ChecksumAlgorithm,
			})
			if err == nil {
				parts[i] = types.CompletedPart{PartNumber: number, ETag: sent.ETag, ChecksumCRC64NVME: sent.ChecksumCRC64NVME}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	_, err = client.CompleteMultipartUpload(ctx, &sdk.CompleteMultipartUploadInput{
		Bucket: bucket, Key: key, UploadId: upload.UploadId, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
	})
	return err
}

func TestTheGoSDK(t *testing.T) {
	plainAndTLS(t, func(t *testing.T, s server) {
		client, bucket := s.sdk()
		ctx, key, content := t.Context(), new("a+b %20//../é.txt"), noise(5<<20+77)
		// The SDK verifies the checksum as the body is read.
		holds := func(byteRange *string, want []byte) *sdk.GetObjectOutput {
			t.Helper()
			object, err := client.GetObject(ctx, &sdk.GetObjectInput{Bucket: bucket, Key: key, Range: byteRange})
			must(t, err)
			defer object.Body.Close()
			if got, err := io.ReadAll(object.Body); err != nil || !bytes.Equal(got, want) || object.ContentEncoding != nil {
				t.Fatalf("read %d bytes of %d, encoded as %v: %v", len(got), len(want), object.ContentEncoding, err)
			}
			return object
		}
		for i, algorithm := range []types.ChecksumAlgorithm{"", "CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"} {
			_, err := client.PutObject(ctx, &sdk.PutObjectInput{Bucket: bucket, Key: key, Body: bytes.NewReader(content[:i*70_000]), ChecksumAlgorithm: algorithm})
			must(t, err)
			if kind := holds(nil, content[:i*70_000]).ChecksumType; kind != types.ChecksumTypeFullObject {
				t.Errorf("%s: the checksum's type is %q", algorithm, kind)
			}
		}
		holds(new("bytes=5-9"), content[5:10])
		must(t, inParts(ctx, client, bucket, key, 2, func(i int) []byte { return [][]byte{content[:5<<20], content[5<<20:]}[i] }))
		if holds(nil, content).ChecksumCRC64NVME == nil {
			t.Error("an object from parts has no checksum")
		}

		link, err := sdk.NewPresignClient(client).PresignPutObject(ctx, &sdk.PutObjectInput{Bucket: bucket, Key: key})
		must(t, err)
		request, err := http.NewRequest(link.Method, link.URL, strings.NewReader("by link"))
		must(t, err)
		answer, err := servertest.Read(s.http.Do(request))
		must(t, err)
		answer.Want(t, 200)
		holds(nil, []byte("by link"))

		page, err := client.ListObjectsV2(ctx, &sdk.ListObjectsV2Input{Bucket: bucket})
		if err != nil || len(page.Contents) != 1 || *page.Contents[0].Key != *key {
			t.Fatalf("listed %+v: %v", page, err)
		}
		_, err = client.DeleteObjects(ctx, &sdk.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: key}}}})
		must(t, err)
		_, err = client.GetObject(ctx, &sdk.GetObjectInput{Bucket: bucket, Key: key})
		if _, ok := errors.AsType[*types.NoSuchKey](err); !ok {
			t.Errorf("after the delete: %v", err)
		}
	})
}
