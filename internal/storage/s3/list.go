package s3

import (
	"context"
	"io/fs"
	"iter"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// Entry is an object, or a folder: what some names have in common. It is an
// [fs.FileInfo].
type Entry struct {
	// Path is the whole name.
	Path     string
	size     int64
	modified time.Time
	folder   bool
}

// Name returns the last element of Path.
func (e Entry) Name() string { return path.Base(e.Path) }

// Size returns an object's length.
func (e Entry) Size() int64 { return e.size }

// ModTime returns when an object was stored.
func (e Entry) ModTime() time.Time { return e.modified }

// IsDir reports whether e is a folder.
func (e Entry) IsDir() bool { return e.folder }

// Sys returns nil.
func (e Entry) Sys() any { return nil }

// Mode returns fs.ModeDir for a folder.
func (e Entry) Mode() fs.FileMode {
	if e.folder {
		return fs.ModeDir
	}
	return 0
}

// List yields a folder's objects and folders. The top folder is ".".
func (b *Bucket) List(ctx context.Context, folder string) iter.Seq2[Entry, error] {
	return b.list(ctx, folder, false)
}

// Walk yields every object below a folder, in the order of their names.
func (b *Bucket) Walk(ctx context.Context, folder string) iter.Seq2[Entry, error] {
	return b.list(ctx, folder, true)
}

func (b *Bucket) list(ctx context.Context, folder string, deep bool) iter.Seq2[Entry, error] {
	prefix := b.prefix + strings.TrimPrefix(folder+"/", "./")
	return func(yield func(Entry, error) bool) {
		err := b.do(ctx, folder, func(string) error {
			for o := range b.client.ListObjectsIter(ctx, b.bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: deep, FetchOwner: new(false)}) {
				if o.Err != nil {
					return o.Err
				}
				name, isFolder := strings.CutSuffix(o.Key[len(b.prefix):], "/")
				if o.Key == prefix || deep && isFolder { // consoles make such objects to show a folder
					continue
				}
				if !yield(Entry{name, o.Size, o.LastModified, isFolder}, nil) {
					return nil
				}
			}
			return ctx.Err() // minio ends a cancelled listing as if it were complete
		})
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

// AbortUploads drops the parts of multipart uploads that began before a time, and
// whose names are ours.
func (b *Bucket) AbortUploads(ctx context.Context, before time.Time, ours func(name string) bool) error {
	return b.do(ctx, "multipart uploads", func(string) error {
		page := minio.ListMultipartUploadsResult{IsTruncated: true}
		for page.IsTruncated {
			var err error
			if page, err = b.client.ListMultipartUploads(ctx, b.bucket, b.prefix, page.NextKeyMarker, page.NextUploadIDMarker, "", 1000); err != nil {
				return err
			}
			for _, u := range page.Uploads {
				if !u.Initiated.Before(before) || !ours(strings.TrimPrefix(u.Key, b.prefix)) {
					continue
				}
				err := b.client.AbortMultipartUpload(ctx, b.bucket, u.Key, u.UploadID)
				if err != nil && minio.ToErrorResponse(err).Code != minio.NoSuchUpload {
					return err
				}
			}
		}
		return nil
	})
}
