package directory

import (
	"encoding/binary"
	"errors"

	"github.com/cubby/cubby/internal/storage"
)

// An intent is a sequence of changes, each written as
//
//	op, name, data, blob, size, scope, body, number of extents, (offset, body)…
//
// Numbers are uvarints, and strings follow their length. A body is its number
// within the intent, or 0 for none; its first mention is followed by its size,
// data and staged name. A link has no data, and its source stands in that place.

func encodeIntent(groups []storage.Group) (intent []byte, staged []*storage.Body) {
	e := encoder{out: make([]byte, 0, intentSize(groups)), seen: map[*storage.Body]int64{}}
	for _, group := range groups {
		for _, c := range group {
			if c.Op == storage.Link {
				c.Data = []byte(c.From)
			}
			e.number(int64(c.Op))
			e.out = appendString(appendString(appendString(e.out, c.Name), c.Data), c.Blob)
			e.number(c.Size)
			e.number(c.Scope)
			e.body(c.Body)
			e.number(int64(len(c.Extents)))
			for _, extent := range c.Extents {
				e.number(extent.Offset)
				e.body(extent.Body)
			}
		}
	}
	return e.out, e.staged
}

// intentSize is an estimate, to allocate once.
func intentSize(groups []storage.Group) int {
	size := 0
	var last *storage.Body // a repair names one body many times over
	for _, group := range groups {
		for _, c := range group {
			size += len(c.Name) + len(c.Data) + len(c.Blob) + 32
			for _, body := range c.Bodies() {
				if body != last {
					size += len(body.Data) + len(body.Staged) + 16
				}
				last = body
			}
		}
	}
	return size
}

type encoder struct {
	out    []byte
	seen   map[*storage.Body]int64
	staged []*storage.Body
}

func (e *encoder) number(n int64) { e.out = binary.AppendUvarint(e.out, uint64(n)) }

func appendString[S string | []byte](out []byte, s S) []byte {
	return append(binary.AppendUvarint(out, uint64(len(s))), s...)
}

func (e *encoder) body(b *storage.Body) {
	if n, ok := e.seen[b]; ok || b == nil {
		e.number(n)
		return
	}
	e.seen[b] = int64(len(e.seen) + 1)
	e.number(e.seen[b])
	e.number(b.Size)
	e.out = appendString(appendString(e.out, b.Data), b.Staged)
	if b.Staged != "" {
		e.staged = append(e.staged, b)
	}
}

var errBadIntent = errors.New("an intent is malformed")

func decodeIntent(intent []byte) ([]storage.Change, error) {
	d := decoder{in: intent}
	var changes []storage.Change
	for len(d.in) > 0 {
		c := storage.Change{Op: storage.Op(d.number()), Name: string(d.bytes()), Data: d.bytes(), Blob: string(d.bytes())}
		c.Size, c.Scope, c.Body = d.number(), d.number(), d.body()
		for n := d.number(); n > 0 && !d.bad; n-- {
			extent := storage.Extent{Offset: d.number(), Body: d.body()}
			d.require(extent.Body != nil)
			c.Extents = append(c.Extents, extent)
		}
		d.require(storage.Write <= c.Op && c.Op <= storage.Unlink && (c.Op != storage.Share || c.Body != nil))
		if c.Op == storage.Link {
			c.From, c.Data = string(c.Data), nil
		}
		changes = append(changes, c)
	}
	if d.bad {
		return nil, errBadIntent
	}
	return changes, nil
}

type decoder struct {
	in     []byte
	bodies []*storage.Body
	bad    bool
}

// require stops the decoding unless ok.
func (d *decoder) require(ok bool) bool {
	if !ok {
		d.in, d.bad = nil, true
	}
	return ok
}

func (d *decoder) number() int64 {
	n, size := binary.Uvarint(d.in)
	if !d.require(size > 0 && int64(n) >= 0) {
		return 0
	}
	d.in = d.in[size:]
	return int64(n)
}

func (d *decoder) bytes() []byte {
	n := d.number()
	if !d.require(n <= int64(len(d.in))) {
		return nil
	}
	b := d.in[:n:n]
	d.in = d.in[n:]
	return b
}

func (d *decoder) body() *storage.Body {
	n := d.number()
	if n == int64(len(d.bodies))+1 {
		d.bodies = append(d.bodies, &storage.Body{Size: d.number(), Data: d.bytes(), Staged: string(d.bytes())})
	}
	if n == 0 || !d.require(n <= int64(len(d.bodies))) {
		return nil
	}
	return d.bodies[n-1]
}
