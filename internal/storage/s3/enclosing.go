package s3

import (
	"context"
	"path"

	"github.com/minio/minio-go/v7"
)

// Enclosing returns the URL of a prefix further up that has an object of this name,
// or "". One that the credentials may not read has none.
func (b *Bucket) Enclosing(ctx context.Context, name string) string {
	for prefix := path.Clean(b.prefix); prefix != "."; {
		prefix = path.Dir(prefix)
		if _, err := b.once.StatObject(ctx, b.bucket, path.Join(prefix, name), minio.StatObjectOptions{}); err == nil {
			return "s3://" + path.Join(b.bucket, prefix)
		}
	}
	return ""
}
