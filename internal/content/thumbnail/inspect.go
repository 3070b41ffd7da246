package thumbnail

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"math"

	"golang.org/x/image/tiff"
)

// Picture is what a header says.
type Picture struct {
	// Width and Height are as the picture is stored, before it is turned upright.
	Width, Height int

	size        int64
	orientation orientation
	decoding    int64 // the bytes that decode allocates
	scansFrom   int64
	decode      func(*io.SectionReader) (image.Image, error)
}

// Pixels returns how many the picture has.
func (p *Picture) Pixels() int64 { return int64(p.Width) * int64(p.Height) }

const (
	// maxPictureSide is JPEG's and GIF's own limit. It keeps a row small.
	maxPictureSide = 1<<16 - 1
	// maxParts bounds the segments or chunks that are searched for metadata.
	maxParts = 4096
)

// TooWide reports whether a side is longer than Make can take.
func (p *Picture) TooWide() bool { return max(p.Width, p.Height) > maxPictureSide }

// Inspect reads the header of a JPEG, PNG, GIF, WebP or TIFF, and decodes no pixel.
// Its errors are those of [Picture.Make].
func Inspect(ctx context.Context, content io.ReaderAt, size int64) (*Picture, error) {
	in, p := &source{ctx: ctx, content: content}, &Picture{size: size}
	err := in.guard(func() (err error) {
		r := io.NewSectionReader(&window{from: in}, 0, size)
		switch magic := string(bytesAt(r, 0, 12)); {
		case magic[:2] == "\xff\xd8":
			err = p.readJPEG(r)
		case magic[:8] == "\x89PNG\r\n\x1a\n":
			err = p.readPNG(r)
		case magic[:4] == "GIF8":
			_, err = p.measure(r, gif.DecodeConfig, buffered(gif.Decode))
			p.decoding = 2 * p.Pixels() // an interlaced one is copied
		case magic[:4] == "RIFF" && magic[8:] == "WEBP":
			err = p.readWebP(r)
		case magic[:4] == "II*\x00", magic[:4] == "MM\x00*":
			err = p.readTIFF(r)
		default:
			err = errors.New("it is not a JPEG, PNG, GIF, WebP or TIFF")
		}
		return err
	})
	return p, err
}

func (p *Picture) measure(r io.Reader, header func(io.Reader) (image.Config, error), decode func(*io.SectionReader) (image.Image, error)) (color.Model, error) {
	config, err := header(r)
	if err == nil && (config.Width < 1 || config.Height < 1) {
		err = errors.New("it has no pixels")
	}
	p.Width, p.Height, p.decode = config.Width, config.Height, decode
	return config.ColorModel, err
}

func buffered(decode func(io.Reader) (image.Image, error)) func(*io.SectionReader) (image.Image, error) {
	return func(r *io.SectionReader) (image.Image, error) { return decode(bufio.NewReaderSize(r, windowSize)) }
}

const startOfScan = 0xda

// readJPEG walks the segments as image/jpeg does, since the frame that is priced must be the one that is decoded.
func (p *Picture) readJPEG(r *io.SectionReader) error {
	// Unbuffered, so that what follows the picture, such as a phone's video, is not counted as scans.
	model, err := p.measure(r, jpeg.DecodeConfig, func(r *io.SectionReader) (image.Image, error) { return jpeg.Decode(r) })
	if err != nil {
		return err
	}
	for at, steps := int64(2), 0; at < p.size && steps < 1<<20; steps++ {
		head := bytesAt(r, at, 10)
		marker, length := head[1], int64(binary.BigEndian.Uint16(head[2:]))
		switch {
		case head[0] != 0xff || marker == 0xff:
			at++
			continue
		case marker == 0 || marker >= 0xd0 && marker <= 0xd7:
			at += 2
			continue
		case marker == startOfScan && p.decoding > 0:
			p.scansFrom = at
			return nil
		case marker == 0xe1 && string(head[4:]) == "Exif\x00\x00" && p.orientation == 0:
			p.readEXIF(io.NewSectionReader(r, at+10, max(length-8, 0)))
		case marker >= 0xc0 && marker <= 0xc2 && p.decoding == 0:
			p.priceJPEG(bytesAt(r, at+10, 3*int(head[9])), marker == 0xc2, model)
		}
		at += 2 + length
	}
	return io.ErrUnexpectedEOF
}

// priceJPEG takes a frame's components, of three bytes each.
func (p *Picture) priceJPEG(components []byte, progressive bool, model color.Model) {
	samples, finest := int64(0), int64(1)
	for ; len(components) > 0; components = components[3:] {
		n := int64(components[1]>>4) * int64(components[1]&15)
		samples, finest = samples+n, max(finest, n)
	}
	padded := int64(p.Width+32) * int64(p.Height+32)
	if p.decoding = padded * max(samples, finest) / finest; progressive {
		p.decoding *= 5 // each sample also has a coefficient of four bytes
	}
	// These are converted into a second copy.
	if model == color.CMYKModel || model == color.RGBAModel {
		p.decoding += 4 * padded
	}
}

func (p *Picture) readPNG(r *io.SectionReader) error {
	if _, err := p.measure(r, png.DecodeConfig, buffered(png.Decode)); err != nil {
		return err
	}
	header := bytesAt(r, 24, 5)
	depth, paletted, interlaced := header[0], header[1] == 3, header[4] != 0
	if p.decoding = p.Pixels(); !paletted { // a later chunk can give a gray picture transparency
		p.decoding *= 4 * max(int64(depth)/8, 1)
	}
	if interlaced {
		p.decoding *= 2
	}
	for at, n := int64(8), 0; at < p.size && n < maxParts; n++ {
		head := bytesAt(r, at, 8)
		length := int64(binary.BigEndian.Uint32(head))
		switch string(head[4:]) {
		case "eXIf":
			p.readEXIF(io.NewSectionReader(r, at+8, length))
		case "IDAT":
			return nil
		}
		at += length + 12
	}
	return nil
}

// The tags of TIFF, whose layout EXIF shares.
const (
	tagOrientation  = 274
	tagRowsPerStrip = 278
	tagTileWidth    = 322
	tagTileLength   = 323
)

func (p *Picture) readTIFF(r *io.SectionReader) error {
	// The decoder must get an io.ReaderAt, or it keeps all of the file in memory.
	model, err := p.measure(r, tiff.DecodeConfig, func(r *io.SectionReader) (image.Image, error) {
		return tiff.Decode(io.NewSectionReader(&window{from: r}, 0, r.Size()))
	})
	if err != nil {
		return err
	}
	tags := readTags(r)
	p.orientation = orientation(tags[tagOrientation])
	block := p.Pixels()
	if tags[tagTileWidth] > 0 {
		block = min(tags[tagTileWidth], 1<<24) * min(tags[tagTileLength], 1<<24)
	} else if rows := tags[tagRowsPerStrip]; rows > 0 {
		block = int64(p.Width) * min(rows, int64(p.Height))
	}
	perPixel := int64(4)
	if model == color.RGBA64Model || model == color.NRGBA64Model {
		perPixel = 8
	}
	// A strip or tile may inflate to eight bytes a pixel, in a buffer that doubles.
	p.decoding = perPixel*p.Pixels() + 4*8*block
	return nil
}

func (p *Picture) readEXIF(r *io.SectionReader) {
	if string(bytesAt(r, 0, 6)) == "Exif\x00\x00" { // some writers keep JPEG's prefix
		r = io.NewSectionReader(r, 6, r.Size()-6)
	}
	p.orientation = orientation(readTags(r)[tagOrientation])
}

// readTags returns the tags of the first directory. One that is not a single
// number gets the greatest value, so that it cannot make a picture look cheap.
func readTags(r *io.SectionReader) map[uint16]int64 {
	header := bytesAt(r, 0, 8)
	var order binary.ByteOrder = binary.BigEndian
	if header[0] == 'I' {
		order = binary.LittleEndian
	}
	at, tags := int64(order.Uint32(header[4:])), map[uint16]int64{}
	count := min(int64(order.Uint16(bytesAt(r, at, 2))), r.Size()/12)
	for entries := bytesAt(r, at+2, 12*int(count)); len(entries) > 0; entries = entries[12:] {
		const short, long = 3, 4
		value := int64(math.MaxUint32)
		if kind, single := order.Uint16(entries[2:]), order.Uint32(entries[4:]) == 1; single && kind == short {
			value = int64(order.Uint16(entries[8:]))
		} else if single && kind == long {
			value = int64(order.Uint32(entries[8:]))
		}
		tags[order.Uint16(entries)] = value
	}
	return tags
}

// bytesAt has zeros for what lies past the end. The source remembers a failure to read.
func bytesAt(r io.ReaderAt, offset int64, n int) []byte {
	b := make([]byte, n)
	_, _ = r.ReadAt(b, offset)
	return b
}

const windowSize = 64 << 10

// window answers small reads from one larger read, each of which may be a request to S3.
type window struct {
	from io.ReaderAt
	at   int64
	data []byte
}

func (w *window) ReadAt(p []byte, offset int64) (int, error) {
	if len(p) >= windowSize {
		return w.from.ReadAt(p, offset)
	}
	if end := w.at + int64(len(w.data)); offset < w.at || offset+int64(len(p)) > end {
		kept := 0
		if w.data == nil {
			w.data = make([]byte, 0, windowSize)
		} else if offset >= w.at && offset < end { // so that reads that follow each other still do
			kept = copy(w.data, w.data[offset-w.at:])
		}
		n, err := w.from.ReadAt(w.data[kept:windowSize], offset+int64(kept))
		if w.at, w.data = offset, w.data[:kept+n]; err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
	}
	return bytes.NewReader(w.data).ReadAt(p, offset-w.at)
}
