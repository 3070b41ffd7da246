package cluster

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"sort"
	"sync"

	"github.com/cubby/cubby/internal/storage/catalog"
)

const (
	sendBuffer = 256 << 10
	// While reads follow each other, each request is for readGrowth times as much
	// as the last, up to maxReadAhead.
	readGrowth   = 8
	maxReadAhead = 64 << 20
	// minSegmentSpan is the least of a log that one query looks at.
	minSegmentSpan = 64 << 10
)

// object reads one S3 object, or a log's segments, by ranged requests. Where
// bytes are missing, it ends.
type object struct {
	ctx   context.Context
	s     *Store
	name  string
	isLog bool
	size  int64

	mu sync.Mutex
	// stream has the bytes from at up to until.
	stream    io.ReadCloser
	at, until int64
	ahead     int64
	segments  []*catalog.Segment // the ones last asked for
}

func (o *object) Size() int64 { return o.size }

func (o *object) ReadAt(p []byte, offset int64) (n int, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.stream == nil || offset != o.at {
		o.ahead = 0
	} else if offset+int64(len(p)) > o.until {
		o.ahead = min(readGrowth*max(o.ahead, int64(len(p))), maxReadAhead)
	}
	return o.fill(p, offset, o.ahead)
}

func (o *object) Send(w io.Writer, offset, length int64) (sent int64, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	buffer := make([]byte, min(length, sendBuffer))
	for sent < length && err == nil {
		var n int
		if n, err = o.fill(buffer[:min(length-sent, sendBuffer)], offset+sent, length-sent); err == nil {
			n, err = w.Write(buffer[:n])
			sent += int64(n)
		} else if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	return sent, err
}

// fill reads all of p. If it needs a request, that is for up to ahead bytes.
func (o *object) fill(p []byte, offset, ahead int64) (n int, err error) {
	for n < len(p) && err == nil {
		at := offset + int64(n)
		if o.stream == nil || at != o.at || at == o.until {
			if err := o.seek(at, max(ahead, int64(len(p)))-int64(n)); err != nil {
				return n, err
			}
		}
		var got int
		got, err = io.ReadFull(o.stream, p[n:][:min(int64(len(p)-n), o.until-at)])
		n, o.at = n+got, at+int64(got)
	}
	if err != nil {
		o.drop()
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, fs.ErrNotExist) {
		err = io.EOF
	}
	return n, err
}

// seek starts a stream of up to length bytes.
func (o *object) seek(offset, length int64) error {
	o.drop()
	if offset >= o.size {
		return io.EOF
	}
	for gone := ""; ; {
		segment, err := o.segmentAt(offset, length)
		if err != nil {
			return err
		}
		if segment == nil || gone != "" && segment.Object == gone {
			return io.EOF
		}
		o.at, o.until = offset, min(offset+length, segment.End())
		if segment.Object == "" {
			o.stream = io.NopCloser(bytes.NewReader(segment.Data[offset-segment.Start:]))
			return nil
		}
		stream, err := o.s.objects.Range(o.ctx, segment.Object, offset-segment.Start, o.until-offset)
		if !errors.Is(err, fs.ErrNotExist) {
			if err == nil {
				o.stream = stream
			}
			return err
		}
		gone, o.segments = segment.Object, nil // it may have been settled or merged since
	}
}

// segmentAt returns the segment that has the byte at offset, or nil.
func (o *object) segmentAt(offset, length int64) (_ *catalog.Segment, err error) {
	if !o.isLog {
		return &catalog.Segment{Size: o.size, Object: o.name}, nil
	}
	find := func() *catalog.Segment {
		i := sort.Search(len(o.segments), func(i int) bool { return o.segments[i].End() > offset })
		if i == len(o.segments) || o.segments[i].Start > offset {
			return nil
		}
		return o.segments[i]
	}
	if find() == nil {
		o.segments, err = o.s.db.SegmentsAt(o.ctx, o.name, offset, offset+min(max(length, minSegmentSpan), rowBytes))
	}
	return find(), err
}

// Measure implements [storage.Pieced].
func (o *object) Measure() (int64, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for at := int64(0); o.isLog && at < o.size; {
		segment, err := o.segmentAt(at, rowBytes)
		if segment == nil || err != nil {
			return at, err
		}
		if _, err := o.fill(make([]byte, 1), segment.End()-1, 0); errors.Is(err, io.EOF) {
			return at, nil
		} else if err != nil {
			return 0, err
		}
		at = segment.End()
	}
	return o.size, nil
}

func (o *object) drop() {
	if o.stream != nil {
		o.stream.Close()
		o.stream = nil
	}
}

func (o *object) Close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.drop()
	return nil
}
