package spool

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Opener opens stored or staged bytes.
type Opener interface {
	Open(ctx context.Context, ref storage.Ref) (storage.Object, error)
}

// Detect finds the type of a body that has a name and a declared type.
func Detect(ctx context.Context, staging Opener, body *storage.Body, name, declared string) (mediatype.Result, error) {
	var content io.ReaderAt = bytes.NewReader(body.Data)
	if body.Staged != "" {
		object, err := staging.Open(ctx, storage.Ref{Name: body.Staged})
		if err != nil {
			return mediatype.Result{}, fail.Explain(err)
		}
		defer object.Close()
		content = object
	}
	found, err := mediatype.Detect(content, body.Size, name, declared)
	return found, fail.Explain(err)
}

// Draft returns the file that the spool's body would be, under a new id.
func (sp *Spool) Draft(body *storage.Body, scope tenant.Scope, name string, found mediatype.Result, metadata map[string]string) *record.File {
	f := &record.File{ID: uuid.New(), Scope: scope, Name: name, Size: body.Size, Type: found.Type, Charset: found.Charset, Sum: body.Sum}
	if len(metadata) > 0 {
		f.Metadata = maps.Clone(metadata)
	}
	meantAsLog := MeantAsLog(name, f.Type)
	switch {
	case meantAsLog && f.HoldsLines():
		f.Kind, f.HashState, f.OpenLine = record.Log, record.HashState(sp.Hash), sp.OpenLine()
	case meantAsLog:
		f.Kind = record.Shared
	}
	return f
}

// MeantAsLog reports whether a file's name or type is a log's.
func MeantAsLog(name, mediaType string) bool {
	return mediatype.IsLog(mediaType) || mediatype.IsLog(mediatype.ByExtension(mediatype.Extension(name)))
}

// WithOriginal returns d with body as its original.
func WithOriginal(d record.Document, body *storage.Body, extension string) *record.Document {
	d.ContentHash, d.StoredPath, d.Size, d.Damaged = body.Sum.String(), record.StoredPath(body.Sum, extension), body.Size, false
	d.Type = cmp.Or(mediatype.ByExtension(extension), d.Type, "application/octet-stream")
	return &d
}
