package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

const (
	smallSize = 4 << 10
	rangeSize = 1 << 20
	// settleTime lets the background work that filling a store causes finish.
	settleTime = 2500 * time.Millisecond
)

type suite struct {
	name string
	run  func(*bench) error
}

func suites() []suite {
	return []suite{
		{"upload", besideNginx((*bench).smallUploads)},
		{"download", besideNginx((*bench).smallDownloads)},
		{"append", besideNginx((*bench).appends)},
		{"large", besideNginx((*bench).largeFiles)},
		{"neighbours", (*bench).neighbours},
		{"paths", (*bench).paths},
		{"s3", (*bench).s3Protocol},
		{"events", (*bench).events},
		{"images", (*bench).images},
		{"log-length", (*bench).logLength},
		{"tenants", (*bench).manyTenants},
		{"files", (*bench).manyFiles},
	}
}

func suiteNames() string {
	var names []string
	for _, s := range suites() {
		names = append(names, s.name)
	}
	return strings.Join(names, ", ")
}

// field is the servers of one suite: Cubby, nginx, then any peers.
type field struct {
	cubby   *server
	targets []*target
}

func besideNginx(run func(*bench, field) error) func(*bench) error {
	return func(b *bench) error {
		cubby, err := b.startCubby()
		if err != nil {
			return err
		}
		nginx, err := b.startNginx()
		if err != nil {
			return err
		}
		f := field{cubby, append([]*target{cubbyTarget("Cubby", cubby.address, "acme"), nginxTarget(nginx.address)}, b.peers...)}
		if err := run(b, f); err != nil {
			return err
		}
		return b.printMemory("peak of the above", cubby, "VmHWM")
	}
}

// everyone returns a contestant for each target, under the same load.
func (b *bench) everyone(f field, l load, stepOf func(i int, t *target) step) []contestant {
	contestants := make([]contestant, len(f.targets))
	for i, t := range f.targets {
		l.address, l.step = t.address, stepOf(i, t)
		contestants[i] = b.contestant(t.name, l)
	}
	return contestants
}

func (b *bench) busy() load { return load{connections: b.connections, length: b.brief} }

func (b *bench) single() load { return load{connections: 1, length: b.brief} }

func (l load) of(address string, s step) load {
	l.address, l.step = address, s
	return l
}

func (b *bench) settle() { time.Sleep(min(settleTime, b.brief)) }

func (b *bench) storeEverywhere(f field, count int, size int64) (gets [][]request, err error) {
	gets = make([][]request, len(f.targets))
	for i, t := range f.targets {
		if gets[i], err = b.store(t, count, size); err != nil {
			return nil, err
		}
	}
	b.settle()
	return gets, nil
}

func anyOf(requests []request) func(int) request {
	return func(int) request { return requests[rand.IntN(len(requests))] }
}

func (b *bench) smallUploads(f field) error {
	b.settle()
	if err := b.printMemory("idle", f.cubby, "VmRSS"); err != nil {
		return err
	}
	upload := func(_ int, t *target) step { return t.upload(smallSize) }
	return cmp.Or(
		b.compare("4 KiB upload, one connection", latency(), b.everyone(f, b.single(), upload)...),
		b.compare("4 KiB uploads, sustained", perSecond(), b.everyone(f, load{connections: b.connections, length: b.sustained}, upload)...),
	)
}

// storeKnown uploads files whose checksums are known, and returns a way to look them up.
func (b *bench) storeKnown(address, tenant string, count int) (func(int) request, error) {
	content := func(n int) string { return fmt.Sprint("file ", n) }
	_, err := load{address: address, connections: 8 * b.connections, count: count, step: send(func(n int) request {
		r := cubbyPut(tenant, 0)
		r.text = content(n)
		return r
	})}.run(b.ctx)
	header := identity(tenant)
	return func(int) request {
		sum := sha256.Sum256([]byte(content(rand.IntN(count))))
		return request{method: "GET", path: fmt.Sprintf("%s/checksum/%x", filesPath, sum), header: header}
	}, err
}

func (b *bench) smallDownloads(f field) error {
	lookup, err := b.storeKnown(f.cubby.address, "lookups", b.few)
	if err != nil {
		return err
	}
	gets, err := b.storeEverywhere(f, b.few, smallSize)
	if err != nil {
		return err
	}
	hot := func(i int, _ *target) step { return fetch(smallSize, anyOf(gets[i][:1])) }
	spread := b.everyone(f, b.busy(), func(i int, _ *target) step { return fetch(smallSize, anyOf(gets[i])) })
	over := " over " + humanize.Comma(int64(b.few)) + " files"
	spread[1].name = "nginx GET"
	return cmp.Or(
		b.compare("4 KiB download, one connection", latency(), b.everyone(f, b.single(), hot)...),
		b.compare("4 KiB downloads of one file", perSecond(), b.everyone(f, b.busy(), hot)...),
		b.compare("4 KiB downloads"+over, perSecond(), spread...),
		b.compare("Checksum lookups"+over, perSecond(), b.contestant("Cubby", b.busy().of(f.cubby.address, send(lookup))), spread[1]),
	)
}

// record is a line of 200 bytes.
func record() string { return `{"event":"` + strings.Repeat("x", 187) + "\"}\n" }

// newLog returns requests that append one record to a new log, and that tail it.
func newLog(address string) (appendOne, tail request, err error) {
	c, header := newConn(address), identity("acme")
	defer c.close()
	err = c.do(request{method: "POST", path: filesPath, header: header + "x-file-name: events.ndjson\r\n", text: strings.Repeat(record(), 5)})
	return request{method: "POST", path: c.location + "/ndjson/append/stream", header: header, text: record()},
		request{method: "GET", path: c.location + "/ndjson/items/stream?tail=4", header: header}, err
}

func (b *bench) appends(f field) error {
	appendOne, _, err := newLog(f.cubby.address)
	if err != nil {
		return err
	}
	nginx := f.targets[1]
	both := func(l load) []contestant {
		return []contestant{
			b.contestant("Cubby", l.of(f.cubby.address, send(func(int) request { return appendOne }))),
			b.contestant("nginx PUT", l.of(nginx.address, nginx.upload(smallSize))),
		}
	}
	return cmp.Or(
		b.compare("200-byte append, one connection", latency(), both(b.single())...),
		b.compare("200-byte appends to one log", perSecond(), both(b.busy())...),
	)
}

func (b *bench) largeFiles(f field) error {
	size, once := humanize.IBytes(uint64(b.large)), load{connections: 1, count: 1}
	uploads := b.everyone(f, once, func(_ int, t *target) step { return t.upload(b.large) })
	uploads[1] = contestant{"dd conv=fsync", b.dd}
	uploads = append(uploads, contestant{"SHA-256 alone", b.hash})
	if err := b.compare(size+" upload", throughput(b.large), uploads...); err != nil {
		return err
	}
	gets, err := b.storeEverywhere(f, 1, b.large)
	if err != nil {
		return err
	}
	whole := func(i int, _ *target) step { return fetch(b.large, anyOf(gets[i])) }
	ranges := func(i int, _ *target) step {
		return fetch(rangeSize, func(int) request {
			r, start := gets[i][0], rand.Int64N(b.large/rangeSize)*rangeSize
			r.header += fmt.Sprintf("Range: bytes=%d-%d\r\n", start, start+rangeSize-1)
			return r
		})
	}
	return cmp.Or(
		b.compare(size+" download", throughput(b.large), b.everyone(f, b.single(), whole)...),
		b.compare("1 MiB ranges", throughput(rangeSize), b.everyone(f, b.busy(), ranges)...),
		b.besideLargeUpload(f),
	)
}

// hash is the other bound on an upload: one core must hash all of it.
func (b *bench) hash() (sample, error) {
	return timed(func() error {
		h, block := sha256.New(), make([]byte, rangeSize)
		for range b.large / rangeSize {
			h.Write(block)
		}
		return b.ctx.Err()
	})
}

func (b *bench) dd() (sample, error) {
	file, err := os.CreateTemp(b.dir, "dd-")
	if err != nil {
		return sample{}, err
	}
	defer file.Close()
	return timed(exec.CommandContext(b.ctx, "dd", "if=/dev/zero", "of="+filepath.Clean(file.Name()), "bs=1M",
		fmt.Sprint("count=", b.large), "iflag=count_bytes", "conv=fsync").Run)
}

// besideLargeUpload measures small requests for as long as a large upload runs.
func (b *bench) besideLargeUpload(f field) error {
	t := f.targets[0]
	gets, err := b.store(t, 1, smallSize)
	if err != nil {
		return err
	}
	compare := func(work string, small step) error {
		quiet := b.single().of(t.address, small)
		return b.compare(work+" during a large upload", latency(), contestant{"Cubby", func() (sample, error) {
			return b.during(t.address, small, func() error { return b.do(load{connections: 1, count: 1}.of(t.address, t.upload(b.large))) })
		}}, b.contestant("without it", quiet))
	}
	return cmp.Or(compare("4 KiB download", fetch(smallSize, anyOf(gets))), compare("4 KiB upload", t.upload(smallSize)))
}
