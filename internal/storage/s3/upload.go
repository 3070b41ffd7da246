package s3

import (
	"context"
	"io"
	"os"

	"github.com/minio/minio-go/v7"
)

const (
	// PartSize is the size of an upload's first 1,000 parts. It doubles with each
	// 1,000, so that S3's 10,000 hold an object of any size that it allows.
	PartSize = 16 << 20
	// partsInFlight are sent while one more fills.
	partsInFlight = 3
)

// Upload is an object of unknown size on its way in. Its parts wait in scratch
// files, so that they can be sent again, and so that neither a large object nor
// many slow ones cost memory. End it with Close.
type Upload struct {
	b      *Bucket
	ctx    context.Context
	cancel context.CancelFunc
	name   string

	size, filled int64
	filling      *os.File
	files        []*os.File
	idle         chan *os.File
	multipart    *multipart // nil until a second part begins
	stored       bool
}

// NewUpload starts an object. Nothing is sent while it fits one part.
func (b *Bucket) NewUpload(ctx context.Context, name string) *Upload {
	u := &Upload{b: b, name: name, idle: make(chan *os.File, partsInFlight+1)}
	u.ctx, u.cancel = context.WithCancel(ctx)
	return u
}

// Write stores what write produces as an object, atomically.
func (b *Bucket) Write(ctx context.Context, name string, write func(io.Writer) error) error {
	u := b.NewUpload(ctx, name)
	defer u.Close()
	if err := write(u); err != nil {
		return err
	}
	return u.Finish()
}

func (u *Upload) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var room int64
		if room, err = u.room(); err == nil {
			var n int
			n, err = u.filling.WriteAt(p[written:][:min(int64(len(p)-written), room)], u.filled)
			written, u.filled, u.size = written+n, u.filled+int64(n), u.size+int64(n)
		}
	}
	return written, err
}

// room returns how much the part that is filling can take, and begins the next
// if that is nothing.
func (u *Upload) room() (_ int64, err error) {
	limit := int64(PartSize)
	if u.multipart != nil {
		limit <<= u.multipart.count / 1000
	}
	if u.filled == limit {
		if err := u.sendPart(); err != nil {
			return 0, err
		}
	}
	if u.filling == nil {
		u.filling, err = u.scratch()
	}
	return limit - u.filled, err
}

func (u *Upload) scratch() (*os.File, error) {
	select {
	case f := <-u.idle:
		return f, nil
	default:
	}
	f, err := os.CreateTemp("", "cubby-part-")
	if err == nil {
		// Unlinked, it goes even if the process is killed. Windows waits for Close.
		_ = os.Remove(f.Name())
		u.files = append(u.files, f)
	}
	return f, err
}

func (u *Upload) sendPart() error {
	if u.multipart == nil {
		m, err := u.b.startMultipart(u.ctx, u.name, partsInFlight)
		if err != nil {
			return err
		}
		u.multipart = m
	}
	m, f, size := u.multipart, u.filling, u.filled
	u.filling, u.filled = nil, 0
	m.add(func(key string, number int) (string, error) {
		part, err := u.b.client.PutObjectPart(m.ctx, u.b.bucket, key, m.id, number, io.NewSectionReader(f, 0, size), size,
			minio.PutObjectPartOptions{DisableContentSha256: true})
		return part.ETag, err
	}, func() { u.idle <- f })
	return context.Cause(m.ctx)
}

// Local returns the bytes so far, if none have been sent, and else nil. They
// can be read until Close.
func (u *Upload) Local() *io.SectionReader {
	if u.multipart != nil {
		return nil
	}
	return io.NewSectionReader(u.filling, 0, u.size)
}

// PutLocal stores what [Upload.Local] returned, under any name.
func (b *Bucket) PutLocal(ctx context.Context, name string, local *io.SectionReader) error {
	return b.put(ctx, name, local, local.Size(), "")
}

// Finish makes the object appear.
func (u *Upload) Finish() error {
	if local := u.Local(); local != nil {
		return u.b.PutLocal(u.ctx, u.name, local)
	}
	err := u.sendPart()
	if err == nil {
		err = u.multipart.complete(u.ctx, u.size)
	}
	u.stored = err == nil
	return err
}

// Close frees the scratch files, and drops the parts of an unfinished object.
func (u *Upload) Close() {
	u.cancel()
	if u.multipart != nil && !u.stored {
		u.multipart.abort()
	}
	for _, f := range u.files {
		f.Close()
		_ = os.Remove(f.Name())
	}
}
