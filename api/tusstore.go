package api

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	tusd "github.com/tus/tusd/v2/pkg/handler"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
)

// tusStore is tusd's view of the store. It finds the request, and so the
// scope, in the context.
type tusStore struct{}

type tusCallKey struct{}

// tusCall is one tus request and the upload that it concerns.
type tusCall struct {
	c      *call
	store  *bucket.Store
	policy policy

	upload       bucket.Upload
	finishedLate bool  // this request committed what an earlier one had sent
	err          error // the store's error, of which tusd keeps only the text
}

func (t *tusCall) keep(upload bucket.Upload, err error) error {
	if upload.ID != "" {
		t.upload = upload
	}
	t.err = cmp.Or(t.err, err)
	return err
}

func (tusStore) NewUpload(ctx context.Context, info tusd.FileInfo) (tusd.Upload, error) {
	t := ctx.Value(tusCallKey{}).(*tusCall)
	return t, t.keep(t.create(ctx, info))
}

func (t *tusCall) create(ctx context.Context, info tusd.FileInfo) (bucket.Upload, error) {
	if limit := t.policy.maxSize; limit > 0 && info.Size > limit {
		return bucket.Upload{}, codeTooLarge.with("Upload-Length is over this link's limit of %d bytes.", limit)
	}
	opts, err := headerOptions(t.c)
	if err != nil {
		return bucket.Upload{}, err
	}
	meta := info.MetaData
	for key, value := range meta {
		meta[key] = filename.Text(value)
		switch key {
		case "filename", "name", "filetype", "type":
			continue
		}
		if !strings.HasPrefix(strings.ToLower(key), "x-") {
			key = "x-meta-" + key
		}
		if err := setOption(&opts, filename.Text(key), filename.Text(value)); err != nil {
			return bucket.Upload{}, err
		}
	}
	opts.Name = cmp.Or(opts.Name, meta["filename"], meta["name"])
	opts.DeclaredType = cmp.Or(opts.DeclaredType, meta["filetype"], meta["type"])
	t.policy.apply(&opts)
	return t.store.CreateUpload(ctx, t.c.scope, info.Size, opts, meta)
}

// GetUpload commits an upload that has all its bytes but is no file yet. tusd
// and its clients take a full offset for success, and would never try again.
func (tusStore) GetUpload(ctx context.Context, id string) (tusd.Upload, error) {
	t := ctx.Value(tusCallKey{}).(*tusCall)
	err := t.keep(t.store.Upload(ctx, t.c.scope, id))
	if err == nil && t.upload.Offset == t.upload.Size && t.upload.FileID.IsZero() && t.c.method != http.MethodDelete {
		err = t.FinishUpload(ctx)
		t.finishedLate = err == nil
	}
	return t, err
}

func (tusStore) AsTerminatableUpload(upload tusd.Upload) tusd.TerminatableUpload {
	return upload.(*tusCall)
}

func (t *tusCall) GetInfo(context.Context) (tusd.FileInfo, error) {
	return tusd.FileInfo{ID: t.upload.ID, Size: t.upload.Size, Offset: t.upload.Offset, MetaData: t.upload.Note}, nil
}

func (t *tusCall) WriteChunk(ctx context.Context, offset int64, chunk io.Reader) (int64, error) {
	if t.upload.Size == 0 {
		return 0, nil
	}
	err := t.keep(t.store.WriteUpload(ctx, t.c.scope, t.upload.ID, offset, chunk))
	return max(0, t.upload.Offset-offset), err
}

func (t *tusCall) FinishUpload(ctx context.Context) error {
	return t.keep(t.store.FinishUpload(ctx, t.c.scope, t.upload.ID))
}

func (t *tusCall) Terminate(ctx context.Context) error {
	return t.keep(t.upload, t.store.AbortUpload(ctx, t.c.scope, t.upload.ID))
}

// GetReader is for tusd's download route, which is not mounted.
func (*tusCall) GetReader(context.Context) (io.ReadCloser, error) { return nil, errors.ErrUnsupported }
