package s3

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/errgroup"
)

const (
	// maxCopy is the most that S3 copies in one request. Amazon's is 5 GiB, and R2's
	// 5 MiB less.
	maxCopy = 5<<30 - 5<<20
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
			var etag string
			err := insist(m.ctx, func() (err error) {
				etag, err = send(key, number)
				return confirmed(etag, err)
			})
			m.mu.Lock()
			defer m.mu.Unlock()
			m.parts = append(m.parts, minio.CompletePart{PartNumber: number, ETag: etag})
			return err
		})
	})
}

func (m *multipart) complete(ctx context.Context, size int64) error {
	if err := m.senders.Wait(); err != nil {
		return err
	}
	slices.SortFunc(m.parts, func(a, b minio.CompletePart) int { return a.PartNumber - b.PartNumber })
	return m.b.do(ctx, m.name, func(key string) error {
		err := insist(ctx, func() error {
			_, err := m.b.patient.CompleteMultipartUpload(ctx, m.b.bucket, key, m.id, m.parts, minio.PutObjectOptions{})
			return err
		})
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
	return b.copyWhole(ctx, from, to)
}

func (b *Bucket) copyWhole(ctx context.Context, from, to string) error {
	return b.do(ctx, from, func(key string) error {
		return insist(ctx, func() error {
			info, err := b.patient.CopyObject(ctx, b.bucket, key, b.bucket, b.prefix+to, nil, minio.CopySrcOptions{}, minio.PutObjectOptions{})
			return confirmed(info.ETag, err)
		})
	})
}

// copyInParts asks for the whole instead where parts cannot be copied, as on
// Google Cloud Storage.
func (b *Bucket) copyInParts(ctx context.Context, from, to string, size, partSize int64) error {
	m, err := b.startMultipart(ctx, to, 8)
	if err != nil {
		return err
	}
	var unsupported atomic.Bool
	for offset := int64(0); offset < size && m.ctx.Err() == nil; offset += partSize {
		m.add(func(key string, number int) (string, error) {
			part, err := b.patient.CopyObjectPart(m.ctx, b.bucket, b.prefix+from, b.bucket, key, m.id, number, offset, min(partSize, size-offset), nil)
			if status := minio.ToErrorResponse(err).StatusCode; status == http.StatusNotImplemented || status == http.StatusBadRequest {
				unsupported.Store(true)
			}
			return part.ETag, err
		}, func() {})
	}
	if err = m.complete(ctx, size); err != nil {
		m.abort()
	}
	if unsupported.Load() {
		return b.copyWhole(ctx, from, to)
	}
	return err
}
