// Package thumbnail makes a small picture of a large one. It says what a picture
// will cost before any of it is decoded, and leaves it to the caller whether to
// pay. It keeps nothing, and does not know where bytes are stored.
package thumbnail

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
)

// MaxSide bounds a thumbnail's width and height.
const MaxSide = 4096

const jpegQuality = 85

// Spec says which thumbnail to make.
type Spec struct {
	// Width and Height bound it. One of them may be zero, to follow the other.
	Width, Height int
	// Cover crops the picture to the shape of Width and Height.
	Cover bool
	// Format is "jpeg" or "png". If it is empty, only a picture with transparency becomes a PNG.
	Format string
}

// Result is an encoded thumbnail.
type Result struct {
	Data []byte
	Type string
}

// Unreadable is the error for bytes that are no picture of a known format, or a broken one.
type Unreadable struct{ Reason string }

func (u Unreadable) Error() string { return u.Reason }

// Make decodes the picture, whose bytes are content, and returns it smaller, upright
// and without its metadata. The errors of ctx and of content come back as they are.
func (p *Picture) Make(ctx context.Context, content io.ReaderAt, spec Spec) (Result, error) {
	in := &source{ctx: ctx, content: content, scansFrom: p.scansFrom}
	var decoded image.Image
	err := in.guard(func() (err error) {
		decoded, err = p.decode(io.NewSectionReader(in, 0, p.size))
		return err
	})
	if err != nil {
		return Result{}, err
	}
	crop, size := p.layout(spec)
	return encode(shrink(decoded, crop, size, p.orientation), spec.Format)
}

// Memory returns about how many bytes Make needs at most.
func (p *Picture) Memory(spec Spec) int64 {
	_, size := p.layout(spec)
	const perPixel = 4 * 3 // the thumbnail, and a growing buffer for a PNG that does not compress
	return p.decoding + perPixel*int64(size.X)*int64(size.Y) + 2<<20
}

// layout returns the part of the picture to show and the size to give it, both as
// the picture is stored, before it is turned upright.
func (p *Picture) layout(spec Spec) (crop image.Rectangle, size image.Point) {
	box, whole := image.Pt(spec.Width, spec.Height), image.Pt(p.Width, p.Height)
	if p.orientation.swapsSides() {
		box.X, box.Y = box.Y, box.X
	}
	if spec.Cover && box.X > 0 && box.Y > 0 {
		part := fit(box, whole)
		corner := whole.Sub(part).Div(2)
		if part.X < box.X || part.Y < box.Y {
			box = part
		}
		return image.Rectangle{Min: corner, Max: corner.Add(part)}, box
	}
	limit := func(asked, has int) int {
		if asked == 0 {
			asked = MaxSide
		}
		return min(asked, has)
	}
	return image.Rectangle{Max: whole}, fit(whole, image.Pt(limit(box.X, whole.X), limit(box.Y, whole.Y)))
}

// fit returns the largest size of a shape within a box.
func fit(shape, box image.Point) image.Point {
	if shape.X*box.Y > shape.Y*box.X {
		return image.Pt(box.X, max(1, (shape.Y*box.X+shape.X/2)/shape.X))
	}
	return image.Pt(max(1, (shape.X*box.Y+shape.Y/2)/shape.Y), box.Y)
}

func encode(small *image.RGBA, format string) (Result, error) {
	var out bytes.Buffer
	if format == "png" || format == "" && !small.Opaque() {
		err := png.Encode(&out, small)
		return Result{bytes.Clone(out.Bytes()), "image/png"}, err
	}
	// JPEG has no transparency, and would show black there.
	for i := 0; i < len(small.Pix); i += 4 {
		pixel := small.Pix[i : i+4]
		white := 255 - pixel[3]
		pixel[0], pixel[1], pixel[2], pixel[3] = pixel[0]+white, pixel[1]+white, pixel[2]+white, 255
	}
	err := jpeg.Encode(&out, small, &jpeg.Options{Quality: jpegQuality})
	return Result{bytes.Clone(out.Bytes()), "image/jpeg"}, err
}

// maxScans is several times what encoders write. Each scan of a progressive JPEG
// is a pass over the whole picture, and may take only a few bytes.
const maxScans = 64

// source stands between a decoder and the content. It stops the decoder once ctx
// ends, and tells a failure to read from a fault in the picture.
type source struct {
	ctx     context.Context
	content io.ReaderAt
	failure error

	scansFrom int64 // where a JPEG's first scan is, or 0
	scans     int
	last      byte
}

func (s *source) ReadAt(p []byte, offset int64) (n int, err error) {
	if err = s.ctx.Err(); err == nil {
		n, err = s.content.ReadAt(p, offset)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = err
	}
	if skip := max(s.scansFrom-offset, 0); s.scansFrom > 0 && skip < int64(n) {
		if s.scans += bytes.Count(p[skip:n], []byte{0xff, startOfScan}); s.last == 0xff && p[skip] == startOfScan {
			s.scans++
		}
		if s.last = p[n-1]; s.scans > maxScans {
			return 0, fmt.Errorf("it has more than %d scans", maxScans)
		}
	}
	return n, err
}

// guard runs a decoder. One that panics has met a broken picture, and must not end the server.
func (s *source) guard(decode func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("%v", v)
		}
		switch {
		case s.failure != nil:
			err = s.failure
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			err = Unreadable{"it is cut short"}
		case err != nil:
			err = Unreadable{err.Error()}
		}
	}()
	return decode()
}
