package s3

import "context"

// CopyInParts spares a test the 5 GiB at which Copy uses it.
func (b *Bucket) CopyInParts(ctx context.Context, from, to string, size, partSize int64) error {
	return b.copyInParts(ctx, from, to, size, partSize)
}
