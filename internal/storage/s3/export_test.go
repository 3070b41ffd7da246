package s3

import (
	"context"
	"time"
)

// CopyInParts spares a test the 5 GiB at which Copy uses it.
func (b *Bucket) CopyInParts(ctx context.Context, from, to string, size, partSize int64) error {
	return b.copyInParts(ctx, from, to, size, partSize)
}

// SetAnswerTime spares a test the minute after which an ordinary request fails.
func (b *Bucket) SetAnswerTime(d time.Duration) { b.watched.ResponseHeaderTimeout = d }
