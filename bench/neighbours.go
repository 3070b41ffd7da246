package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/ncruces/go-sqlite3"
)

// neighbour is another tenant's work. ready, if set, stores what it needs beforehand.
type neighbour struct {
	name  string
	ready func() error
	work  func() error
}

// neighbours measures a quiet tenant's worst wait beside each of them, as a multiple of
// its worst wait beside plain uploads.
func (b *bench) neighbours() error {
	s, err := b.startCubby()
	if err != nil {
		return err
	}
	plain := neighbour{name: "plain uploads", work: func() error {
		return b.do(b.busy().of(s.address, cubbyTarget("", "", "plain").upload(smallSize)))
	}}
	others := append(b.catalogNeighbours(s), b.logNeighbours(s)...)
	contestants := []contestant{b.beside(s, plain)}
	for _, n := range others {
		contestants = append(contestants, b.beside(s, n))
	}
	medians, err := b.race(contestants...)
	if err != nil {
		return err
	}
	u := worstWait()
	for i, n := range others {
		b.printRow("Worst wait beside "+n.name, u.show(medians[i+1]), plain.name+": "+u.show(medians[0]), fmt.Sprintf("%.2f×", u.value(medians[i+1])/u.value(medians[0])))
	}
	return b.printMemory("peak of the above", s, "VmHWM")
}

func (b *bench) do(l load) error {
	_, err := l.run(b.ctx)
	return err
}

func (b *bench) once(s *server, r request) error {
	return b.do(load{connections: 1, count: 1}.of(s.address, send(anyOf([]request{r}))))
}

// beside has one connection upload and list by turns, for as long as the neighbour works.
func (b *bench) beside(s *server, n neighbour) contestant {
	quiet := send(func(i int) request {
		if i%2 == 0 {
			return cubbyPut("quiet", smallSize)
		}
		return request{method: "GET", path: filesPath + "/list?limit=1", header: identity("quiet")}
	})
	return contestant{n.name, func() (sample, error) {
		if n.ready != nil {
			if err := n.ready(); err != nil {
				return sample{}, err
			}
			b.settle()
		}
		return b.during(s.address, quiet, n.work)
	}}
}

// during repeats a step on one connection until work has ended.
func (b *bench) during(address string, small step, work func() error) (sample, error) {
	ctx, finish := context.WithCancel(b.ctx)
	defer finish()
	worked := make(chan error, 1)
	go func() {
		worked <- work()
		finish()
	}()
	s, err := load{address: address, connections: 1, length: patience, step: small}.run(ctx)
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	return s, errors.Join(err, <-worked)
}

func (b *bench) catalogNeighbours(s *server) []neighbour {
	files := max(b.few*4/5, 1)
	store := func(count int) func() error {
		return func() error {
			return b.do(load{connections: b.connections, count: count}.of(s.address, send(func(n int) request {
				r := cubbyPut("heavy", 64)
				r.header += fmt.Sprintf("x-meta-n: %d\r\nx-meta-pad: %s\r\n", n, strings.Repeat("x", 7000))
				return r
			})))
		}
	}
	list := func(query string) func() error {
		r := request{method: "GET", path: filesPath + "/list?" + query, header: identity("heavy")}
		return func() error {
			return b.do(load{connections: 24, length: b.brief}.of(s.address, send(anyOf([]request{r}))))
		}
	}
	erase := func() error {
		return b.once(s, request{method: "DELETE", path: "/api/v1/admin/tenants/heavy/users/alice", header: identity("heavy")})
	}
	return []neighbour{
		{"24 filtered listings", store(files), list("meta.n=none")},
		{"24 searches", nil, list("search=none-such")},
		{"erasing those files", nil, erase},
		{"erasing a one-file user", store(1), erase},
		{"an erasure and a catalog reader", store(1), func() error {
			reader, err := sqlite3.Open(filepath.Join(s.dir, "data", ".cubby", "catalog.db"))
			if err != nil {
				return err
			}
			defer reader.Close()
			if err := cmp.Or(reader.Exec(`BEGIN; SELECT COUNT(*) FROM tenants`), erase()); err != nil {
				return err
			}
			time.Sleep(b.brief) // the wipe goes on trying
			return nil
		}},
	}
}

func (b *bench) logNeighbours(s *server) []neighbour {
	header, batch := identity("logs"), strings.Repeat(record(), int(min(b.large/2, 60<<20))/len(record()))
	appends := func(connections, count int, path, lines string) func() error {
		r := request{method: "POST", path: "/api/v1/paths/" + path, header: header, text: lines}
		return func() error {
			return b.do(load{connections: connections, count: count}.of(s.address, send(anyOf([]request{r}))))
		}
	}
	// A file that is no log yet is stored in one piece, which only a resumable upload can
	// do from a small buffer.
	storeFile := func() error {
		c, pieces := newConn(s.address), int(b.large/2)/len(batch)
		defer c.close()
		tus := header + "Tus-Resumable: 1.0.0\r\n"
		err := c.do(request{method: "POST", path: "/api/v1/uploads", header: fmt.Sprintf("%sx-path: file.txt\r\nUpload-Length: %d\r\n", tus, pieces*len(batch))})
		for i, upload := 0, c.location; i < pieces && err == nil; i++ {
			err = c.do(request{method: "PATCH", path: upload, text: batch,
				header: fmt.Sprintf("%sContent-Type: application/offset+octet-stream\r\nUpload-Offset: %d\r\n", tus, i*len(batch))})
		}
		return err
	}
	line := `"` + strings.Repeat("x", int(min(b.large/16, 7<<20))) + "\"\n"
	return []neighbour{
		{"appends of " + humanize.IBytes(uint64(len(batch))), nil, appends(2, 6, "batches", batch)},
		{"a first append to a large file", storeFile, appends(1, 1, "file.txt", record())},
		{"32 appends of one long line", nil, appends(32, 32, "lines", line)},
	}
}
