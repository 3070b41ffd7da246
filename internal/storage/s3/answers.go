package s3

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/cubby/cubby/internal/storage/background"
)

// writeRounds is how often insist tries a write.
const writeRounds = 4

// errUnconfirmed is a copy that failed after S3 had sent its 200, which minio
// reports as a success without an ETag.
var errUnconfirmed = errors.New("the answer has no ETag")

func confirmed(etag string, err error) error {
	if err == nil && etag == "" {
		return errUnconfirmed
	}
	return err
}

// isMissing reports whether S3 itself said that an object is not there.
func isMissing(err error) bool {
	answer := minio.ToErrorResponse(err)
	return answer.Code == minio.NoSuchKey && answer.XMLName.Local != ""
}

// doubt takes back the meaning that minio gives to any 404. A gateway that has
// lost its route sends one too.
func doubt(err error) error {
	if answer := minio.ToErrorResponse(err); answer.StatusCode == http.StatusNotFound && answer.XMLName.Local == "" {
		return errors.New("the endpoint answered 404 without an S3 error")
	}
	return err
}

// isBusy reports whether S3 asked for fewer requests.
func isBusy(err error) bool {
	answer := minio.ToErrorResponse(err)
	return answer.StatusCode == http.StatusTooManyRequests || answer.Code == "RequestLimitExceeded" ||
		strings.HasPrefix(answer.Code, "SlowDown") || strings.Contains(answer.Code, "Throttl")
}

// insist repeats a write that S3 was too busy for, or did not confirm. It waits
// for longer than minio does, because some stores take one write a second to a key.
func insist(ctx context.Context, write func() error) error {
	for round := 1; ; round++ {
		err := write()
		if round == writeRounds || !isBusy(err) && !errors.Is(err, errUnconfirmed) {
			return err
		}
		if !background.Sleep(ctx, time.Second+rand.N(time.Second)) {
			return err
		}
	}
}
