package thumbnail

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"image"
	"io"

	"golang.org/x/image/webp"
)

func (p *Picture) readWebP(r *io.SectionReader) error {
	still, lossless := func(r *io.SectionReader) io.Reader { return r }, true
	for at, n, found := int64(12), 0, false; at < p.size && n < maxParts; n++ {
		head := bytesAt(r, at, 8)
		start, length := at+8, int64(binary.LittleEndian.Uint32(head[4:]))
		switch name := string(head[:4]); {
		case name == "EXIF":
			p.readEXIF(io.NewSectionReader(r, start, length))
		case found:
		case name == "ANMF":
			found, still = true, func(r *io.SectionReader) io.Reader { return asStill(io.NewSectionReader(r, start, length)) }
		case name == "VP8 ", name == "VP8L", name == "ALPH":
			found, lossless = true, name != "VP8 " // transparency is coded as a lossless picture
		}
		at = start + length + length%2
	}
	_, err := p.measure(still(r), webp.DecodeConfig, func(r *io.SectionReader) (image.Image, error) {
		return webp.Decode(bufio.NewReaderSize(still(r), windowSize))
	})
	// The lossy decoder holds all of its input, which a partition's length keeps below 2^27 bytes.
	if p.decoding = 2*p.Pixels() + min(p.size, 1<<27); lossless {
		p.decoding += 7 * p.Pixels()
	}
	return err
}

// asStill makes a WebP of its own from one frame of an animation, which the decoder does not know.
func asStill(frame *io.SectionReader) io.Reader {
	const frameHeader, hasAlpha = 16, 1 << 4
	head := bytesAt(frame, 0, frameHeader+4)
	length := max(frame.Size()-frameHeader, 0)
	features := make([]byte, 4, 10)
	if string(head[frameHeader:]) == "ALPH" {
		features[0] = hasAlpha
	}
	b := binary.LittleEndian.AppendUint32([]byte("RIFF"), uint32(22+length))
	b = append(append(b, "WEBPVP8X\x0a\x00\x00\x00"...), append(features, head[6:12]...)...)
	return io.MultiReader(bytes.NewReader(b), io.NewSectionReader(frame, frameHeader, length))
}
