package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"
)

// images measures a cached thumbnail, and then a crowd of photos that have none yet.
func (b *bench) images() error {
	photo, err := encodePhoto(b.photoWidth, b.photoWidth*2/3)
	if err != nil {
		return err
	}
	cubby, err := b.startCubby()
	if err != nil {
		return err
	}
	c := newConn(cubby.address)
	defer c.close()
	thumbnails := make([]request, b.connections)
	for i := range thumbnails {
		// What follows a JPEG's end changes its checksum, and nothing else.
		if err := c.do(request{method: "POST", path: filesPath, header: identity("gallery") + "x-file-name: a.jpg\r\n", text: photo + fmt.Sprint(i)}); err != nil {
			return err
		}
		thumbnails[i] = request{method: "GET", path: "/files" + c.location[len(filesPath):] + "/thumbnail?width=400", header: identity("gallery")}
	}
	if err := b.crowdOfPhotos(cubby, thumbnails); err != nil {
		return err
	}

	if err := c.do(thumbnails[0]); err != nil {
		return err
	}
	size := c.received
	downloads, err := b.store(cubbyTarget("", cubby.address, "gallery"), len(thumbnails), size)
	if err != nil {
		return err
	}
	b.settle()
	return b.compare(fmt.Sprintf("A cached thumbnail of %d KiB", size>>10), cost(),
		b.contestant("", b.busy().of(cubby.address, fetch(size, anyOf(thumbnails)))),
		b.contestant("a download", b.busy().of(cubby.address, fetch(size, anyOf(downloads)))))
}

// crowdOfPhotos asks for all the thumbnails at once, and times another tenant's downloads meanwhile.
func (b *bench) crowdOfPhotos(cubby *server, thumbnails []request) error {
	gets, err := b.store(cubbyTarget("", cubby.address, "bystander"), 1, smallSize)
	if err != nil {
		return err
	}
	b.settle()
	bystander := b.single().of(cubby.address, fetch(smallSize, anyOf(gets)))
	quiet, err := bystander.run(b.ctx)
	if err != nil {
		return err
	}

	var crowd sample
	var group errgroup.Group
	during, end := context.WithCancel(b.ctx)
	group.Go(func() (err error) {
		defer end()
		all := load{connections: len(thumbnails), count: len(thumbnails)}
		crowd, err = all.of(cubby.address, send(func(n int) request { return thumbnails[n] })).run(b.ctx)
		return err
	})
	bystander.length = patience
	busy, err := bystander.run(during)
	if during.Err() != nil {
		err = nil // the crowd's end is its end
	}
	if err := cmp.Or(group.Wait(), err); err != nil {
		return err
	}
	megapixels := b.photoWidth * (b.photoWidth * 2 / 3) / 1e6
	b.printRow(fmt.Sprintf("%d thumbnails of %d-megapixel photos at once", len(thumbnails), megapixels), crowd.p99.Round(time.Millisecond).String(), "", "")
	b.printRow("Another tenant's downloads meanwhile", latency().show(busy), "before: "+latency().show(quiet), fmt.Sprintf("%.2f×", float64(busy.p50)/float64(quiet.p50)))
	return b.printMemory("peak of the above", cubby, "VmHWM")
}

// encodePhoto returns a JPEG with enough grain to be about as large as a camera's.
func encodePhoto(width, height int) (string, error) {
	m := image.NewYCbCr(image.Rect(0, 0, width, height), image.YCbCrSubsampleRatio420)
	for i := range m.Y {
		x, y := i%width, i/width
		m.Y[i] = uint8(40 + (x/37*29+y/41*53)%160 + rand.IntN(16))
	}
	for i := range m.Cb {
		m.Cb[i], m.Cr[i] = uint8(96+64*i/len(m.Cb)), uint8(96+64*(i%m.CStride)/m.CStride)
	}
	var out bytes.Buffer
	err := jpeg.Encode(&out, m, &jpeg.Options{Quality: 90})
	return out.String(), err
}
