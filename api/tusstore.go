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
	header http.Header // of the request as tusd sees it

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
	if opts.Path == "" && t.policy.path == "" { // else the path names it
		opts.Name = cmp.Or(opts.Name, meta["filename"], meta["name"])
	}
	opts.DeclaredType = cmp.Or(opts.DeclaredType, meta["filetype"], meta["type"])
	if err := t.policy.apply(t.c, &opts); err != nil {
		return bucket.Upload{}, err
	}
	begun := bucket.UploadOptions{FileOptions: opts, Size: info.Size, MaxSize: t.policy.maxSize, Partial: info.IsPartial, Note: meta}
	if info.IsFinal {
		return t.store.JoinUploads(ctx, t.c.scope, info.PartialUploads, begun)
	}
	if info.SizeIsDeferred {
		begun.Size = -1
	}
	return t.store.BeginUpload(ctx, t.c.scope, begun)
}

// GetUpload interrupts an earlier request that is still writing, so that the offset holds.
func (tusStore) GetUpload(ctx context.Context, id string) (tusd.Upload, error) {
	t := ctx.Value(tusCallKey{}).(*tusCall)
	switch t.c.method {
	case http.MethodPost: // one of the partial uploads that a new one is made of
		piece, err := t.store.Upload(ctx, t.c.scope, id)
		return &tusCall{upload: piece}, t.keep(bucket.Upload{}, err)
	case http.MethodDelete:
		return t, t.keep(t.store.Upload(ctx, t.c.scope, id))
	}
	err := t.keep(t.store.Upload(ctx, t.c.scope, id))
	if err == nil && (t.upload.Writing || t.c.method == http.MethodHead) {
		err = t.keep(t.store.SettleUpload(ctx, t.c.scope, id))
	}
	if err != nil || t.upload.SizeUnknown {
		return t, err
	}
	size := decimal(t.upload.Size)
	if first(t.header, "Upload-Length") == size { // a last chunk that is sent again repeats it
		t.header.Del("Upload-Length")
	}
	if t.upload.Offset < t.upload.Size {
		return t, nil
	}
	if t.c.method == http.MethodPatch && t.c.get("Upload-Offset") == size {
		if n, _ := t.c.body.Read(make([]byte, 1)); n > 0 { // tusd would not look
			return t, t.keep(t.upload, t.errPastTheEnd())
		}
	}
	if !t.upload.FileID.IsZero() || t.upload.Partial {
		return t, nil
	}
	// The upload has all its bytes but is no file yet. tusd and its clients take a
	// full offset for success, and would never try again.
	err = t.FinishUpload(ctx)
	t.finishedLate = err == nil
	return t, err
}

func (t *tusCall) errPastTheEnd() error {
	return codeTooLarge.with("The chunk goes past the upload's length of %d bytes.", t.upload.Size)
}

func (tusStore) AsTerminatableUpload(upload tusd.Upload) tusd.TerminatableUpload {
	return upload.(*tusCall)
}

func (tusStore) AsConcatableUpload(upload tusd.Upload) tusd.ConcatableUpload {
	return upload.(*tusCall)
}

func (tusStore) AsLengthDeclarableUpload(upload tusd.Upload) tusd.LengthDeclarableUpload {
	return upload.(*tusCall)
}

func (t *tusCall) GetInfo(context.Context) (tusd.FileInfo, error) {
	u := t.upload
	return tusd.FileInfo{
		ID: u.ID, Size: u.Size, SizeIsDeferred: u.SizeUnknown, Offset: u.Offset, MetaData: u.Note,
		IsPartial: u.Partial, IsFinal: u.Pieces != nil, PartialUploads: u.Pieces,
	}, nil
}

// WriteChunk does not use tusd's reader, which turns every failure into an end.
func (t *tusCall) WriteChunk(ctx context.Context, offset int64, _ io.Reader) (int64, error) {
	body := &t.c.body
	if body.Size() == 0 && !body.Verified() {
		return 0, nil
	}
	opts := bucket.ChunkOptions{Whole: body.Verified(), Exact: true, Interrupt: body.wire.Interrupt}
	err := t.keep(t.store.WriteChunk(ctx, t.c.scope, t.upload.ID, offset, body, opts))
	return max(0, t.upload.Offset-offset), err
}

func (t *tusCall) DeclareLength(ctx context.Context, size int64) error {
	return t.keep(t.store.SetUploadSize(ctx, t.c.scope, t.upload.ID, size))
}

// ConcatUploads has only to finish: the pieces were joined as the upload was made.
func (t *tusCall) ConcatUploads(ctx context.Context, _ []tusd.Upload) error {
	return t.FinishUpload(ctx)
}

// FinishUpload is called even after a chunk was refused, if the upload lacks no bytes.
func (t *tusCall) FinishUpload(ctx context.Context) error {
	if t.upload.Partial || t.err != nil {
		return t.err
	}
	return t.keep(t.store.FinishUpload(ctx, t.c.scope, t.upload.ID))
}

func (t *tusCall) Terminate(ctx context.Context) error {
	return t.keep(t.upload, t.store.AbortUpload(ctx, t.c.scope, t.upload.ID))
}

// GetReader is for tusd's download route, which is not mounted.
func (*tusCall) GetReader(context.Context) (io.ReadCloser, error) { return nil, errors.ErrUnsupported }
