package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/dustin/go-humanize"
)

// These suites compare Cubby with itself: the cost of one piece of work in a
// large store, over its cost in a small one.

func (b *bench) logLength() error {
	s, err := b.startCubby()
	if err != nil {
		return err
	}
	appendLong, tailLong, err := newLog(s.address)
	if err != nil {
		return err
	}
	filler := appendLong
	filler.text = strings.Repeat(record(), int(min(b.large, 32<<20))/len(record()))
	_, err = load{address: s.address, connections: 1, count: int(b.large) / len(filler.text), step: send(func(int) request { return filler })}.run(b.ctx)
	if err != nil {
		return err
	}
	_, tailShort, err := newLog(s.address)
	if err != nil {
		return err
	}
	b.settle()
	tail := func(r request) load {
		return b.single().of(s.address, fetch(int64(4*len(record())), anyOf([]request{r})))
	}
	// The short log starts anew each round, and the round is short, so that it stays so.
	appends := func(r request) load { return load{connections: 1, count: 500}.of(s.address, send(anyOf([]request{r}))) }
	long := " a log of " + humanize.IBytes(uint64(b.large))
	return cmp.Or(
		b.compare("Tail"+long, cost(), b.contestant("long", tail(tailLong)), b.contestant("1 KiB", tail(tailShort))),
		b.compare("Append to"+long, cost(), b.contestant("long", appends(appendLong)), contestant{"1 KiB", func() (sample, error) {
			appendShort, _, err := newLog(s.address)
			if err != nil {
				return sample{}, err
			}
			return appends(appendShort).run(b.ctx)
		}}),
	)
}

func (b *bench) twoCubbies() (large, small *server, err error) {
	if large, err = b.startCubby(); err == nil {
		small, err = b.startCubby()
	}
	return large, small, err
}

// alone runs a round with the other server stopped, so that what it does in the
// background is not billed to this one. Each round begins with a warm-up.
func (b *bench) alone(name string, s, other *server, work step) contestant {
	return contestant{name, func() (sample, error) {
		if err := other.stop(); err != nil {
			return sample{}, err
		}
		if s.process == nil {
			if err := s.start(b.ctx); err != nil {
				return sample{}, err
			}
		}
		l := b.busy().of(s.address, work)
		if _, err := l.run(b.ctx); err != nil {
			return sample{}, err
		}
		return l.run(b.ctx)
	}}
}

func (b *bench) manyTenants() error {
	many, one, err := b.twoCubbies()
	if err != nil {
		return err
	}
	name := func(n int) string { return fmt.Sprint("tenant-", n) }
	spread := make([]request, b.tenants)
	_, err = load{address: many.address, connections: b.connections, count: b.tenants, step: func(c *conn, n int) error {
		err := c.do(cubbyPut(name(n), smallSize))
		spread[n] = request{method: "GET", path: c.location, header: identity(name(n))}
		return err
	}}.run(b.ctx)
	if err != nil {
		return err
	}
	single := cubbyTarget("one", one.address, name(0))
	together, err := b.store(single, b.tenants, smallSize)
	if err != nil {
		return err
	}
	compare := func(work string, manyStep, oneStep step) error {
		return b.compare(work+", "+humanize.Comma(int64(b.tenants))+" tenants", cost(), b.alone("many", many, one, manyStep), b.alone("one", one, many, oneStep))
	}
	return cmp.Or(
		compare("Download", fetch(smallSize, anyOf(spread)), fetch(smallSize, anyOf(together))),
		compare("Upload", send(func(int) request { return cubbyPut(name(rand.IntN(b.tenants)), smallSize) }), single.upload(smallSize)),
	)
}

func (b *bench) manyFiles() error {
	huge, modest, err := b.twoCubbies()
	if err != nil {
		return err
	}
	lookupHuge, err := b.storeKnown(huge.address, "acme", b.many)
	if err != nil {
		return err
	}
	files := humanize.Comma(int64(b.many)) + " files"
	if err := b.printMemory("peak of storing "+files, huge, "VmHWM"); err != nil {
		return err
	}
	lookupModest, err := b.storeKnown(modest.address, "acme", b.few)
	if err != nil {
		return err
	}
	empty, err := b.startCubby()
	if err != nil {
		return err
	}
	if err := cmp.Or(huge.stop(), modest.stop(), empty.stop()); err != nil {
		return err
	}
	start := func(name string, s *server) contestant {
		return contestant{name, func() (sample, error) {
			took, err := timed(func() error { return s.start(b.ctx) })
			return took, cmp.Or(err, s.stop())
		}}
	}
	compare := func(work string, hugeStep, modestStep step) error {
		return b.compare(work+", "+files, cost(), b.alone("huge", huge, modest, hugeStep), b.alone(humanize.Comma(int64(b.few)), modest, huge, modestStep))
	}
	page := send(anyOf([]request{{method: "GET", path: filesPath + "/list?limit=100", header: identity("acme")}}))
	upload := cubbyTarget("", "", "acme").upload(smallSize)
	return cmp.Or(
		b.compare("Start, "+files, cost(), start("huge", huge), start("none", empty)),
		compare("Lookup", send(lookupHuge), send(lookupModest)),
		compare("List page", page, page),
		compare("Upload", upload, upload),
	)
}
