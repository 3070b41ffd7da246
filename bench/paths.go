package main

import (
	"cmp"
	"fmt"

	"github.com/dustin/go-humanize"
)

// paths compares paths with ids, and a folder's page in a huge scope with one in a modest scope.
func (b *bench) paths() error {
	s, err := b.startCubby()
	if err != nil {
		return err
	}
	f := field{s, []*target{pathTarget("by path", s.address, "paths"), cubbyTarget("by id", s.address, "ids")}}
	gets, err := b.storeEverywhere(f, b.few, smallSize)
	if err != nil {
		return err
	}
	err = cmp.Or(
		b.compare("Get by path", cost(), b.everyone(f, b.busy(), func(i int, _ *target) step { return fetch(smallSize, anyOf(gets[i])) })...),
		b.compare("Put by path", cost(), b.everyone(f, b.busy(), func(_ int, t *target) step { return t.upload(smallSize) })...),
		s.stop(),
	)
	if err != nil {
		return err
	}
	huge, modest, err := b.twoCubbies()
	if err == nil {
		err = cmp.Or(b.storeTree(huge, b.many), b.storeTree(modest, b.few))
	}
	if err != nil {
		return err
	}
	page := send(anyOf([]request{{method: "GET", path: "/api/v1/paths?prefix=top/&delimiter=/&limit=100", header: identity("acme")}}))
	return b.compare("Folder page, "+humanize.Comma(int64(b.many))+" paths", cost(),
		b.alone("huge", huge, modest, page), b.alone(humanize.Comma(int64(b.few)), modest, huge, page))
}

// storeTree puts 50 files in a folder, and the rest in 50 folders between them.
func (b *bench) storeTree(s *server, count int) error {
	header := identity("acme")
	return b.do(load{connections: 8 * b.connections, count: count}.of(s.address, send(func(n int) request {
		path := fmt.Sprintf("/api/v1/paths/top/%02d", n%50)
		if n >= 50 {
			path += fmt.Sprint("/", n)
		}
		return request{method: "PUT", path: path, header: header, text: fmt.Sprint("file ", n%1000)}
	})))
}
