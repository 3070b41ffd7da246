package s3

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func once(o *sdk.Options) { o.RetryMaxAttempts = 1 }

func TestAMultipartUploadOutlivesAKillInEachOfItsRequests(t *testing.T) {
	onBothBackEnds(t, func(t *testing.T, s server) {
		const partSize = 5 << 20
		client, bucket := s.sdk()
		ctx, key, content, rng := t.Context(), new("large"), noise(2*partSize+9), rand.New(rand.NewPCG(1, 0))
		// despiteAKill sends a request again unless it was acknowledged.
		despiteAKill := func(request func() error) {
			t.Helper()
			answered := make(chan error, 1)
			go func() { answered <- request() }()
			time.Sleep(time.Duration(rng.Int64N(int64(100 * time.Millisecond))))
			s.Kill()
			err := <-answered
			s.Restart()
			s.endpoint = s.latestEndpoint()
			client = s.client()
			if err != nil {
				must(t, request())
			}
		}
		upload, err := client.CreateMultipartUpload(ctx, &sdk.CreateMultipartUploadInput{Bucket: bucket, Key: key})
		must(t, err)
		var parts []types.CompletedPart
		for part := range slices.Chunk(content, partSize) {
			despiteAKill(func() error {
				number := new(int32(len(parts) + 1))
				sent, err := client.UploadPart(ctx, &sdk.UploadPartInput{Bucket: bucket, Key: key, UploadId: upload.UploadId, PartNumber: number, Body: bytes.NewReader(part)}, once)
				if err == nil {
					parts = append(parts, types.CompletedPart{PartNumber: number, ETag: sent.ETag})
				}
				return err
			})
		}
		despiteAKill(func() error {
			_, err := client.CompleteMultipartUpload(ctx, &sdk.CompleteMultipartUploadInput{
				Bucket: bucket, Key: key, UploadId: upload.UploadId, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
			}, once)
			return err
		})

		object, err := client.GetObject(ctx, &sdk.GetObjectInput{Bucket: bucket, Key: key})
		must(t, err)
		defer object.Body.Close()
		if got, err := io.ReadAll(object.Body); err != nil || !bytes.Equal(got, content) {
			t.Errorf("read %d bytes of %d: %v", len(got), len(content), err)
		}
		if open, err := client.ListMultipartUploads(ctx, &sdk.ListMultipartUploadsInput{Bucket: bucket}); err != nil || len(open.Uploads) > 0 {
			t.Errorf("the uploads that are still open are %+v: %v", open, err)
		}
	})
}
