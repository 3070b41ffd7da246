// Package s3 reads and writes the objects under one prefix of an S3 bucket. It
// owns credentials, retries, part sizes and what S3's errors mean. It does not
// know what the objects are.
//
// Names are relative to the prefix. Errors wrap fs.ErrNotExist,
// storage.ErrUnavailable or storage.ErrFull where one fits.
package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/liveness"
)

const (
	// attempts is how often a request is sent. minio's own ten would take seconds
	// to report an outage.
	attempts = 3
	// assemblyTime is how long S3 may take to begin its answer to a request that
	// makes it copy or join a large object. Any other gets a minute.
	assemblyTime = time.Hour
)

// Bucket is a prefix in a bucket. It is safe for concurrent use.
type Bucket struct {
	location
	client *minio.Core
	// once never repeats a request, patient waits for assemblyTime, and probe has
	// connections of its own.
	once, patient, probe *minio.Core
	monitor              *liveness.Monitor
	watched, unwatched   *http.Transport
}

// Open reads an s3:// URL and finds credentials. It sends nothing to S3.
func Open(url string) (*Bucket, error) {
	l, err := parseLocation(url)
	if err != nil {
		return nil, err
	}
	creds, err := findCredentials()
	if err != nil {
		return nil, err
	}
	b := &Bucket{location: l, monitor: liveness.New()}
	if b.unwatched, err = minio.DefaultTransport(l.secure); err != nil {
		return nil, err
	}
	b.watched = b.unwatched.Clone()
	b.watched.DialContext, b.watched.MaxIdleConnsPerHost = b.monitor.Dial, 128
	patient := b.watched.Clone()
	patient.ResponseHeaderTimeout = assemblyTime
	client := func(transport *http.Transport, attempts int) *minio.Core {
		c, failure := minio.NewCore(l.host, &minio.Options{
			Creds: creds, Secure: l.secure, Region: l.region, BucketLookup: l.style, Transport: transport, MaxRetries: attempts,
		})
		err = errors.Join(err, failure)
		return c
	}
	b.client, b.once, b.probe = client(b.watched, attempts), client(b.watched, 1), client(b.unwatched, 1)
	b.patient = client(patient, attempts)
	return b, err
}

func roleClient() *http.Client { return &http.Client{Timeout: 5 * time.Second} }

// Watch reads a small object every second. While that fails, or check refuses
// what it holds, S3 counts as away and calls fail at once. data is nil if the
// object is missing. A request to slow down shows that S3 is there.
func (b *Bucket) Watch(name string, check func(ctx context.Context, data []byte) error, changed func(cause error)) {
	var verdict error
	b.monitor.Watch(func(ctx context.Context) error {
		switch data, err := b.read(ctx, b.probe, name, 4<<10); {
		case err == nil, isMissing(err):
			verdict = check(ctx, data)
		case !isBusy(err):
			return doubt(err)
		}
		return verdict
	}, changed)
}

// Err returns why S3 is away, or nil.
func (b *Bucket) Err() error {
	if cause := b.monitor.Err(); cause != nil {
		return fmt.Errorf("%w: %s", storage.ErrUnavailable, cause.Error())
	}
	return nil
}

// Close closes the connections.
func (b *Bucket) Close() {
	b.monitor.Close()
	b.unwatched.CloseIdleConnections()
}

// do makes a request about name, unless S3 is away.
func (b *Bucket) do(ctx context.Context, name string, request func(key string) error) error {
	if err := b.Err(); err != nil {
		return err
	}
	return b.explain(ctx, name, request(b.prefix+name))
}

func (b *Bucket) explain(ctx context.Context, name string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if _, local := errors.AsType[*fs.PathError](err); local {
		return err
	}
	kind := storage.ErrUnavailable
	err = doubt(err)
	switch answer := minio.ToErrorResponse(err); {
	case isMissing(err):
		return fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	case answer.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		return io.EOF
	case answer.Code == "QuotaExceeded", answer.StatusCode == http.StatusInsufficientStorage:
		kind = storage.ErrFull
	case answer.Code == minio.NoSuchBucket:
		return fmt.Errorf("%w: the bucket %s does not exist", kind, b.bucket)
	case answer.Code != "":
		err = fmt.Errorf("%s: %w", answer.Code, err)
	}
	b.monitor.Suspect()
	return fmt.Errorf("%w: %s: %s", kind, name, err.Error())
}

// CreateBucket makes the bucket, unless it is there.
func (b *Bucket) CreateBucket(ctx context.Context) error {
	return b.do(ctx, b.bucket, func(string) error {
		if there, err := b.client.BucketExists(ctx, b.bucket); there || err != nil {
			return err
		}
		err := b.client.MakeBucket(ctx, b.bucket, minio.MakeBucketOptions{Region: b.region})
		if minio.ToErrorResponse(err).Code == minio.BucketAlreadyOwnedByYou {
			return nil
		}
		return err
	})
}

// Size returns an object's length.
func (b *Bucket) Size(ctx context.Context, name string) (size int64, err error) {
	err = b.do(ctx, name, func(key string) error {
		info, err := b.client.StatObject(ctx, b.bucket, key, minio.StatObjectOptions{})
		if minio.ToErrorResponse(err).StatusCode == http.StatusNotFound {
			// The answer to a HEAD has no body, so it does not say what was not found.
			var body io.ReadCloser
			if body, info, _, err = b.client.GetObject(ctx, b.bucket, key, minio.GetObjectOptions{}); err == nil {
				body.Close()
			}
		}
		size = info.Size
		return err
	})
	return size, err
}

// Read returns an object, or its first limit bytes.
func (b *Bucket) Read(ctx context.Context, name string, limit int64) (data []byte, err error) {
	err = b.do(ctx, name, func(string) (err error) {
		data, err = b.read(ctx, b.client, name, limit)
		return err
	})
	return data, err
}

func (b *Bucket) read(ctx context.Context, client *minio.Core, name string, limit int64) ([]byte, error) {
	body, info, _, err := client.GetObject(ctx, b.bucket, b.prefix+name, minio.GetObjectOptions{})
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data := bytes.NewBuffer(make([]byte, 0, max(min(info.Size, limit), 0)+bytes.MinRead))
	_, err = data.ReadFrom(io.LimitReader(body, limit))
	return data.Bytes(), err
}

// Range streams up to length bytes from offset. It returns io.EOF if the object
// ends before offset.
func (b *Bucket) Range(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	r := &rangeReader{ctx: ctx, b: b, name: name, offset: offset, end: offset + length}
	return r, r.request()
}

// rangeReader asks again where a response broke off, as S3 makes one do whose
// reader is slow.
type rangeReader struct {
	ctx                context.Context
	b                  *Bucket
	name               string
	start, offset, end int64
	body               io.ReadCloser
}

func (r *rangeReader) request() error {
	return r.b.do(r.ctx, r.name, func(key string) error {
		var opts minio.GetObjectOptions
		if err := opts.SetRange(r.offset, r.end-1); err != nil {
			return err
		}
		body, _, header, err := r.b.client.GetObject(r.ctx, r.b.bucket, key, opts)
		if err != nil {
			return err
		}
		if r.offset > 0 && !strings.HasPrefix(header.Get("Content-Range"), "bytes "+strconv.FormatInt(r.offset, 10)+"-") {
			body.Close()
			return errors.New("the server ignored the Range header")
		}
		r.body, r.start = body, r.offset
		return nil
	})
}

func (r *rangeReader) Read(p []byte) (int, error) {
	for r.offset < r.end {
		n, err := r.body.Read(p[:min(int64(len(p)), r.end-r.offset)])
		if r.offset += int64(n); n > 0 || err == nil {
			return n, nil
		}
		if err == io.EOF { // a wrapped EOF is a response that was cut short
			break
		}
		if r.offset == r.start {
			return 0, r.b.explain(r.ctx, r.name, err)
		}
		r.body.Close()
		if err := r.request(); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}

func (r *rangeReader) Close() error { return r.body.Close() }

// Put stores data, which S3 checks against its MD5.
func (b *Bucket) Put(ctx context.Context, name string, data []byte) error {
	sum := md5.Sum(data)
	return b.put(ctx, name, bytes.NewReader(data), int64(len(data)), base64.StdEncoding.EncodeToString(sum[:]))
}

func (b *Bucket) put(ctx context.Context, name string, data io.ReadSeeker, size int64, md5 string) error {
	opts := minio.PutObjectOptions{DisableContentSha256: true}
	if strings.HasSuffix(name, ".json") {
		opts.ContentType = "application/json"
	}
	return b.do(ctx, name, func(key string) error {
		return insist(ctx, func() error {
			_, err := b.client.PutObject(ctx, b.bucket, key, data, size, md5, "", opts)
			return err
		})
	})
}

// Delete removes an object, if it is there.
func (b *Bucket) Delete(ctx context.Context, name string) error { return b.delete(ctx, b.client, name) }

// DeleteOnce is Delete with a single request. If it succeeds, no other is on its
// way that could remove what is stored under that name next.
func (b *Bucket) DeleteOnce(ctx context.Context, name string) error {
	return b.delete(ctx, b.once, name)
}

func (b *Bucket) delete(ctx context.Context, client *minio.Core, name string) error {
	err := b.do(ctx, name, func(key string) error { return client.RemoveObject(ctx, b.bucket, key, minio.RemoveObjectOptions{}) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
