package thumbnail_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/tiff"

	"github.com/cubby/cubby/internal/content/thumbnail"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func try(data []byte, spec thumbnail.Spec) (thumbnail.Result, error) {
	p, err := thumbnail.Inspect(context.Background(), bytes.NewReader(data), int64(len(data)))
	if err != nil || p.TooWide() || p.Memory(spec) > 64<<20 {
		return thumbnail.Result{}, err
	}
	return p.Make(context.Background(), bytes.NewReader(data), spec)
}

func small(data []byte, spec thumbnail.Spec) image.Image {
	picture, _, err := image.Decode(bytes.NewReader(must(try(data, spec)).Data))
	return must(picture, err)
}

// flag has four quarters: red and green above, blue and white below.
func flag(width, height int) *image.Paletted {
	m := image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{
		color.RGBA{255, 0, 0, 255}, color.RGBA{0, 255, 0, 255}, color.RGBA{0, 0, 255, 255}, color.RGBA{255, 255, 255, 255},
	})
	for i := range m.Pix {
		m.Pix[i] = uint8(i%width*2/width + i/width*2/height*2)
	}
	return m
}

// quarters names the colours of a picture's quarters, in reading order.
func quarters(m image.Image) (names string) {
	size := m.Bounds().Size()
	for _, at := range []image.Point{{1, 1}, {3, 1}, {1, 3}, {3, 3}} {
		r, g, b, _ := m.At(size.X*at.X/4, size.Y*at.Y/4).RGBA()
		names += string("KBGCRMYW"[r>>15<<2|g>>15<<1|b>>15])
	}
	return names
}

func encoded(format string, m image.Image) []byte {
	var b bytes.Buffer
	must(0, map[string]func() error{
		"jpeg": func() error { return jpeg.Encode(&b, m, nil) },
		"png":  func() error { return png.Encode(&b, m) },
		"gif":  func() error { return gif.Encode(&b, m, nil) },
		"tiff": func() error { return tiff.Encode(&b, m, &tiff.Options{Compression: tiff.Deflate}) },
	}[format]())
	return b.Bytes()
}

func fixture(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

func samples() map[string][]byte {
	all := map[string][]byte{}
	for _, format := range []string{"jpeg", "png", "gif", "tiff"} {
		all[format] = encoded(format, flag(64, 32))
	}
	for _, name := range []string{"progressive.jpg", "cmyk.jpg", "interlaced16.png", "lossy.webp", "lossless.webp", "animated.webp", "tiled.tiff"} {
		all[name] = fixture(name)
	}
	return all
}

func TestEveryFormatKeepsItsLooks(t *testing.T) {
	for name, data := range samples() {
		if m := small(data, thumbnail.Spec{Width: 22}); m.Bounds().Size() != image.Pt(22, 11) || quarters(m) != "RGBW" {
			t.Errorf("%s became %s of %v", name, quarters(m), m.Bounds())
		}
	}
}

func exif(order binary.AppendByteOrder, mark string, orientation uint16) []byte {
	b := order.AppendUint16(order.AppendUint32([]byte(mark), 8), 1)
	b = order.AppendUint32(order.AppendUint16(order.AppendUint16(b, 274), 3), 1)
	return append(order.AppendUint16(b, orientation), "\x00\x00\x00\x00\x00\x00where it was taken"...)
}

func pngChunk(name string, data []byte) []byte {
	b := append(append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), name...), data...)
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b[4:]))
}

func TestAThumbnailIsUprightAndHasNoMetadata(t *testing.T) {
	all := samples()
	for orientation, want := range []string{"RGBW", "RGBW", "GRWB", "WBGR", "BWRG", "RBGW", "BRWG", "WGBR", "GWRB", "RGBW"} {
		big, little := exif(binary.BigEndian, "MM\x00*", uint16(orientation)), exif(binary.LittleEndian, "II*\x00", uint16(orientation))
		webp := slices.Concat(all["lossy.webp"], []byte{'E', 'X', 'I', 'F', byte(len(little)), 0, 0, 0}, little)
		binary.LittleEndian.PutUint32(webp[4:], uint32(len(webp)-8))
		size := image.Pt(16, 8)
		if orientation >= 5 && orientation <= 8 {
			size = image.Pt(16, 32)
		}
		for name, data := range map[string][]byte{
			"jpeg": slices.Concat([]byte{0xff, 0xd8, 0xff, 0xff, 0xe1, 0, byte(len(big) + 8)}, []byte("Exif\x00\x00"), big, all["jpeg"][2:]),
			"png":  slices.Concat(all["png"][:33], pngChunk("eXIf", little), all["png"][33:]),
			"webp": webp,
			"tiff": bytes.Replace(all["tiled.tiff"], []byte("\x12\x01\x03\x00\x01\x00\x00\x00\x01"), append([]byte("\x12\x01\x03\x00\x01\x00\x00\x00"), byte(orientation)), 1),
		} {
			spec := thumbnail.Spec{Width: 16}
			if m := small(data, spec); quarters(m) != want || m.Bounds().Size() != size || bytes.Contains(must(try(data, spec)).Data, []byte("taken")) {
				t.Errorf("%s in orientation %d became %s of %v, want %s of %v", name, orientation, quarters(m), m.Bounds(), want, size)
			}
		}
	}
}

func TestEveryPixelCounts(t *testing.T) {
	stripes := image.NewGray(image.Rect(0, 0, 302, 200))
	for i := range stripes.Pix {
		stripes.Pix[i] = uint8(i % 2 * 255)
	}
	m := small(encoded("png", stripes), thumbnail.Spec{Width: 7, Format: "png"})
	for i := range 7 * m.Bounds().Dy() {
		if r, _, _, a := m.At(i%7, i/7).RGBA(); r>>8 < 123 || r>>8 > 132 || a != 0xffff {
			t.Fatalf("pixel %d of fine stripes is %v, not gray", i, m.At(i%7, i/7))
		}
	}
	if got := small(encoded("png", flag(3000, 1)), thumbnail.Spec{Width: 10, Height: 10}).Bounds().Size(); got != image.Pt(10, 1) {
		t.Errorf("a line became %v", got)
	}
}

func TestCoverKeepsTheCentre(t *testing.T) {
	m := flag(90, 30)
	for i := range m.Pix {
		m.Pix[i] = uint8(i % 90 / 30)
	}
	if got := quarters(small(encoded("png", m), thumbnail.Spec{Width: 12, Height: 12, Cover: true})); got != "GGGG" {
		t.Errorf("got %s", got)
	}
}

func TestTransparencyStaysOrBecomesWhite(t *testing.T) {
	data := encoded("png", image.NewNRGBA(image.Rect(0, 0, 20, 20)))
	if _, _, _, a := small(data, thumbnail.Spec{Width: 10}).At(5, 5).RGBA(); a != 0 {
		t.Errorf("its alpha became %d", a)
	}
	if got := quarters(small(data, thumbnail.Spec{Width: 10, Format: "jpeg"})); got != "WWWW" {
		t.Errorf("as a JPEG it became %s", got)
	}
}

func TestMemoryCoversWhatIsAllocated(t *testing.T) {
	deep := image.NewNRGBA64(image.Rect(0, 0, 1200, 900))
	for name, data := range map[string][]byte{
		"jpeg": encoded("jpeg", flag(2400, 1800)), "png": encoded("png", deep), "gif": encoded("gif", flag(2400, 1800)), "tiff": encoded("tiff", deep),
		"progressive": fixture("large.jpg"), "webp": fixture("large.webp"),
	} {
		p, spec := must(thumbnail.Inspect(t.Context(), bytes.NewReader(data), int64(len(data)))), thumbnail.Spec{Width: 100}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		must(p.Make(t.Context(), bytes.NewReader(data), spec))
		runtime.ReadMemStats(&after)
		if used := int64(after.TotalAlloc - before.TotalAlloc); used > p.Memory(spec) || used < p.Memory(spec)/4 {
			t.Errorf("%s took %d bytes, and was priced at %d", name, used, p.Memory(spec))
		}
	}
}

func TestAJPEGOfEndlessScansIsRefused(t *testing.T) {
	data := fixture("progressive.jpg")
	first := bytes.Index(data, []byte{0xff, 0xda})
	scan := data[first : first+bytes.Index(data[first:], []byte{0xff, 0xc4})]
	_, err := try(slices.Concat(data[:first], bytes.Repeat(scan, 1000), data[first:]), thumbnail.Spec{Width: 10})
	if _, ok := errors.AsType[thumbnail.Unreadable](err); !ok || !strings.Contains(err.Error(), "scans") {
		t.Errorf("got %v", err)
	}
}

type failing struct{}

func (failing) ReadAt([]byte, int64) (int, error) { return 0, os.ErrClosed }

func TestAFailureToReadIsNotThePicturesFault(t *testing.T) {
	for name, data := range samples() {
		p := must(thumbnail.Inspect(t.Context(), bytes.NewReader(data), int64(len(data))))
		if _, err := p.Make(t.Context(), failing{}, thumbnail.Spec{Width: 10}); !errors.Is(err, os.ErrClosed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzAnyBytesGiveAThumbnailOrAReason(f *testing.F) {
	for _, data := range samples() {
		f.Add(data)
		f.Add(data[:len(data)/2])
		f.Add(data[:20])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, err := try(data, thumbnail.Spec{Width: 9, Height: 7, Cover: len(data)%2 == 0})
		if _, ok := errors.AsType[thumbnail.Unreadable](err); err != nil && !ok {
			t.Fatal(err)
		}
	})
}
