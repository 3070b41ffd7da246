package main

import (
	"cmp"
	"crypto/rand"
	"net/url"

	"github.com/cubby/cubby/client"
)

// s3Protocol races Cubby's S3 protocol against its own routes, on one server.
func (b *bench) s3Protocol() error {
	s3, err := freeAddress()
	if err != nil {
		return err
	}
	cubby, err := b.startCubby("--s3-listen", s3)
	if err != nil {
		return err
	}
	admin, err := client.New(client.Options{URL: "http://" + cubby.address, Key: apiKey})
	if err != nil {
		return err
	}
	key, err := admin.Admin().CreateS3Key(b.ctx, "s3", client.S3KeyOptions{User: "alice"})
	if err != nil {
		return err
	}
	f := field{cubby, []*target{
		s3Target(&url.URL{Host: s3, Path: "/alice"}, key.AccessKeyID, key.SecretAccessKey, ""),
		pathTarget("by path", cubby.address, "paths"), cubbyTarget("by id", cubby.address, "ids"),
	}}
	uploads := make([]contestant, len(f.targets))
	for i, t := range f.targets {
		uploads[i] = contestant{t.name, func() (sample, error) {
			// Signed ahead, since the load shares its cores with the server.
			puts := make([]request, 2*b.few)
			for n := range puts {
				puts[n] = t.put(smallSize)
			}
			return load{connections: b.connections, count: len(puts)}.of(t.address, send(func(n int) request { return puts[n] })).run(b.ctx)
		}}
	}
	gets, err := b.storeEverywhere(f, b.few, smallSize)
	if err != nil {
		return err
	}
	downloads := b.everyone(f, b.busy(), func(i int, _ *target) step { return fetch(smallSize, anyOf(gets[i])) })
	return cmp.Or(b.compare("Signed 4 KiB S3 gets", perSecond(), downloads...), b.compare("Signed 4 KiB S3 puts", perSecond(), uploads...))
}

func pathTarget(name, address, tenant string) *target {
	return &target{
		name: name, address: address,
		put: func(size int64) request {
			return request{method: "PUT", path: "/api/v1/paths/cubby-bench/" + rand.Text(), header: identity(tenant), size: size}
		},
		get: func(put request, _ string) request { return request{method: "GET", path: put.path, header: put.header} },
	}
}
