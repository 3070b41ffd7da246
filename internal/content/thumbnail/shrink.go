package thumbnail

import (
	"image"
	"image/draw"
)

// orientation is EXIF's: 1 to 8. Any other value means upright.
type orientation int64

func (o orientation) swapsSides() bool { return o >= 5 && o <= 8 }

// place returns where a stored pixel belongs in the upright picture.
func (o orientation) place(x, y int, stored image.Point) (int, int) {
	if o == 2 || o == 3 || o == 7 || o == 8 {
		x = stored.X - 1 - x
	}
	if o == 3 || o == 4 || o == 6 || o == 7 {
		y = stored.Y - 1 - y
	}
	if o.swapsSides() {
		return y, x
	}
	return x, y
}

// shrink gives each pixel the average of the area of crop that it covers. It takes
// the picture a row at a time: the scalers of x/image/draw either skip pixels or
// hold a second copy, of 32 bytes for each pixel.
//
// Lengths are in units that make both grids whole numbers: a pixel of the picture is
// size.X wide, and one of the thumbnail is crop.Dx() wide. Heights are alike.
func shrink(picture image.Image, crop image.Rectangle, size image.Point, o orientation) *image.RGBA {
	upright := size
	if o.swapsSides() {
		upright = image.Pt(size.Y, size.X)
	}
	small := image.NewRGBA(image.Rectangle{Max: upright})
	row := image.NewRGBA(image.Rect(0, 0, crop.Dx(), 1))
	narrowed, sums := make([]uint64, 4*size.X), make([]uint64, 4*size.X)
	area := uint64(crop.Dx()) * uint64(crop.Dy())

	y, room := 0, crop.Dy()
	for from := crop.Min.Y; from < crop.Max.Y; from++ {
		clear(row.Pix) // a GIF's first frame may cover only a part
		draw.Draw(row, row.Rect, picture, image.Pt(crop.Min.X, from), draw.Src)
		narrow(narrowed, row.Pix)
		share := min(size.Y, room)
		for i, v := range narrowed {
			sums[i] += v * uint64(share)
		}
		if room -= share; room > 0 {
			continue
		}
		for x := range size.X {
			pixel := small.Pix[small.PixOffset(o.place(x, y, size)):]
			for c := range 4 {
				pixel[c] = uint8((sums[4*x+c] + area/2) / area)
				sums[4*x+c] = narrowed[4*x+c] * uint64(size.Y-share)
			}
		}
		y, room = y+1, crop.Dy()-(size.Y-share)
	}
	return small
}

// narrow sums a row's pixels into fewer, each weighted by the width that it gives.
func narrow(sums []uint64, row []byte) {
	wide, each := uint64(len(row)/4), uint64(len(sums)/4)
	var r, g, b, a uint64
	for room := wide; len(row) >= 4; row = row[4:] {
		pr, pg, pb, pa := uint64(row[0]), uint64(row[1]), uint64(row[2]), uint64(row[3])
		if each < room {
			r, g, b, a, room = r+pr*each, g+pg*each, b+pb*each, a+pa*each, room-each
			continue
		}
		sums[0], sums[1], sums[2], sums[3] = r+pr*room, g+pg*room, b+pb*room, a+pa*room
		rest := each - room
		r, g, b, a, room, sums = pr*rest, pg*rest, pb*rest, pa*rest, wide-rest, sums[4:]
	}
}
