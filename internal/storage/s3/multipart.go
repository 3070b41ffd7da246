package s3

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"
)

const (
	// maxCopy is the most that S3 copies in one request.
	maxCopy = 5 << 30
	// copyPart makes 10,000 parts, S3's limit, hold more than its largest object.
	copyPart = 1 << 30
)

// multipart is an object on its way in, a part at a time.
type multipart struct {
	b        *Bucket
	name, id string
	// ctx ends when a part fails.
	ctx     context.Context
	senders *errgroup.Group
	count   int

	mu    sync.Mutex
	parts []minio.CompletePart
}

func (b *Bucket) startMultipart(ctx context.Context, name string, parallel int) (*multipart, error) {
	m := &multipart{b: b, name: name}
	m.senders, m.ctx = errgroup.WithContext(ctx)
	m.senders.SetLimit(parallel)
	return m, b.do(ctx, name, func(key string) (err error) {
		m.id, err = b.client.NewMultipartUpload(ctx, b.bucket, key, minio.PutObjectOptions{})
		return err
	})
}

// add sends the next part in the background, once fewer than parallel are under way.
func (m *multipart) add(send func(key string, number int) (etag string, err error), sent func()) {
	m.count++
	number := m.count
	m.senders.Go(func() error {
		defer sent()
		return m.b.do(m.ctx, m.name, func(key string) error {
			etag, err := send(key, number)
			m.mu.Lock()
			defer m.mu.Unlock()
			m.parts = append(m.parts, minio.CompletePart{PartNumber: number, ETag: etag})
			return confirmed(etag, err)
		})
	})
}

// confirmed catches a copy that failed after S3 had sent its 200, which minio
// reports as a success without an ETag.
func confirmed(etag string, err error) error {
	if err == nil && etag == "" {
		return errors.New("the answer has no ETag")
	}
	return err
}

func (m *multipart) complete(ctx context.Context, size int64) error {
	if err := m.senders.Wait(); err != nil {
		return err
	}
	slices.SortFunc(m.parts, func(a, b minio.CompletePart) int { return a.PartNumber - b.PartNumber })
	return m.b.do(ctx, m.name, func(key string) error {
		_, err := m.b.client.CompleteMultipartUpload(ctx, m.b.bucket, key, m.id, m.parts, minio.PutObjectOptions{})
		if minio.ToErrorResponse(err).Code == minio.NoSuchUpload { // an attempt whose answer was lost may have done it
			if have, failure := m.b.Size(ctx, m.name); failure == nil && have == size {
				return nil
			}
		}
		return err
	})
}

// abort does what it can. [Bucket.AbortUploads] finds the rest.
func (m *multipart) abort() {
	_ = m.senders.Wait()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(m.ctx), 10*time.Second)
	defer cancel()
	_ = m.b.do(ctx, m.name, func(key string) error { return m.b.client.AbortMultipartUpload(ctx, m.b.bucket, key, m.id) })
}

// Copy makes to a copy of from, which has size bytes, within S3.
func (b *Bucket) Copy(ctx context.Context, from, to string, size int64) error {
	if size > maxCopy {
		return b.copyInParts(ctx, from, to, size, copyPart)
	}
	return b.do(ctx, from, func(key string) error {
		info, err := b.client.CopyObject(ctx, b.bucket, key, b.bucket, b.prefix+to, nil, minio.CopySrcOptions{}, minio.PutObjectOptions{})
		return confirmed(info.ETag, err)
	})
}

func (b *Bucket) copyInParts(ctx context.Context, from, to string, size, partSize int64) error {
	m, err := b.startMultipart(ctx, to, 8)
	if err != nil {
		return err
	}
	for offset := int64(0); offset < size && m.ctx.Err() == nil; offset += partSize {
		m.add(func(key string, number int) (string, error) {
			part, err := b.client.CopyObjectPart(m.ctx, b.bucket, b.prefix+from, b.bucket, key, m.id, number, offset, min(partSize, size-offset), nil)
			return part.ETag, err
		}, func() {})
	}
	if err = m.complete(ctx, size); err != nil {
		m.abort()
	}
	return err
}
