package bucket

import (
	"cmp"
	"errors"
	"strconv"

	"context"

	"github.com/cubby/cubby/internal/content/thumbnail"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// The kinds of [Error] for a file that has no thumbnail.
var (
	ErrNotImage      = errors.New("not an image")
	ErrImageTooLarge = errors.New("image too large")
)

// MaxThumbnailSide bounds a thumbnail's width and height.
const MaxThumbnailSide = thumbnail.MaxSide

const defaultThumbnailSide = 256

// ImageLimits bound the making of thumbnails, in each process. A zero field takes its default.
type ImageLimits struct {
	// Pixels bounds a picture that is decoded: 128 million by default.
	Pixels int64
	// Memory is shared by the pictures that are being decoded: 256 MiB by default. One
	// that needs more is decoded alone, and one that needs over four times as much is refused.
	Memory int64
	// CacheSize bounds the thumbnails that are kept in memory: 64 MiB by default.
	CacheSize int64
}

func (l *ImageLimits) complete() error {
	*l = ImageLimits{cmp.Or(l.Pixels, 128e6), cmp.Or(l.Memory, 256<<20), cmp.Or(l.CacheSize, 64<<20)}
	if min(l.Pixels, l.Memory, l.CacheSize) < 0 {
		return errors.New("a limit on images is negative")
	}
	return nil
}

// ThumbnailOptions say which thumbnail of a picture is wanted. It is never larger than the picture.
type ThumbnailOptions struct {
	// Width and Height bound it. If one is zero, it follows the other. If both are, both are 256.
	Width  int `json:"width,omitempty"`
	Height int `json:"height,omitempty"`
	// Fit is "contain", the default, for the whole picture, or "cover" to crop
	// it around its centre to the shape of Width and Height.
	Fit string `json:"fit,omitempty"`
	// Format is "jpeg" or "png". By default only a picture with transparency becomes a PNG.
	Format string `json:"format,omitempty"`
}

// Validate names the option whose value makes no sense, in an [ErrInvalid].
func (o ThumbnailOptions) Validate() error {
	const side = "%s is %d. Give a number of pixels from 1 to %d."
	switch {
	case o.Width < 0 || o.Width > MaxThumbnailSide:
		return fail.Refuse(ErrInvalid, side, "width", o.Width, MaxThumbnailSide)
	case o.Height < 0 || o.Height > MaxThumbnailSide:
		return fail.Refuse(ErrInvalid, side, "height", o.Height, MaxThumbnailSide)
	case o.Fit != "" && o.Fit != "contain" && o.Fit != "cover":
		return fail.Refuse(ErrInvalid, "fit is %.40q. Give contain or cover.", o.Fit)
	case o.Format != "" && o.Format != "jpeg" && o.Format != "png":
		return fail.Refuse(ErrInvalid, "format is %.40q. Give jpeg or png.", o.Format)
	}
	return nil
}

func (o ThumbnailOptions) spec() thumbnail.Spec {
	if o.Width == 0 && o.Height == 0 {
		o.Width, o.Height = defaultThumbnailSide, defaultThumbnailSide
	}
	return thumbnail.Spec{Width: o.Width, Height: o.Height, Cover: o.Fit == "cover" && o.Width > 0 && o.Height > 0, Format: o.Format}
}

// ETag returns the tag of this thumbnail of a file, which is known without making it.
func (o ThumbnailOptions) ETag(f *File) string {
	spec, shape := o.spec(), "x"
	if spec.Cover {
		shape = "c"
	}
	return `"` + f.Checksum.String() + "-" + strconv.Itoa(spec.Width) + shape + strconv.Itoa(spec.Height) + spec.Format + `"`
}

// Thumbnail is a small picture: upright, and without the original's metadata.
type Thumbnail struct {
	// Type is image/jpeg or image/png.
	Type string
	// Data is shared with the cache, and must not be changed.
	Data []byte
}

// Thumbnail returns a thumbnail of a JPEG, PNG, GIF, WebP or TIFF. For any other
// file the error is [ErrNotImage], and beyond the [ImageLimits] it is [ErrImageTooLarge].
// A condition, unless it is nil, sees the file first, and its error spares the work.
func (s *Store) Thumbnail(ctx context.Context, scope tenant.Scope, id FileID, opts ThumbnailOptions, condition Condition) (Thumbnail, error) {
	if err := opts.Validate(); err != nil {
		return Thumbnail{}, err
	}
	f, err := s.Stat(ctx, scope, id)
	if err == nil && condition != nil {
		err = condition(&f)
	}
	if err != nil {
		return Thumbnail{}, err
	}
	made, err := s.thumbnails.get(ctx, &f, opts.spec())
	return Thumbnail{made.Type, made.Data}, err
}
