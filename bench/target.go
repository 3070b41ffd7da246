package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/minio/minio-go/v7/pkg/signer"
)

// target is a server, and how to store and fetch a file there.
type target struct {
	name, address string
	put           func(size int64) request
	// get fetches the file that a put stored, given its request and its Location.
	get func(put request, location string) request
}

func (t *target) upload(size int64) step { return send(func(int) request { return t.put(size) }) }

// store uploads count files, and returns the requests that fetch them.
func (b *bench) store(t *target, count int, size int64) ([]request, error) {
	gets := make([]request, count)
	_, err := load{address: t.address, connections: b.connections, count: count, step: func(c *conn, n int) error {
		put := t.put(size)
		err := c.do(put)
		gets[n] = t.get(put, c.location)
		return err
	}}.run(b.ctx)
	return gets, err
}

func pathOf(location string) string {
	if u, err := url.Parse(location); err == nil {
		return u.RequestURI()
	}
	return location
}

const (
	apiKey    = "a-key-for-the-benchmark"
	filesPath = "/api/v1/files"
)

func identity(tenant string) string {
	return "x-api-key: " + apiKey + "\r\nx-tenant-id: " + tenant + "\r\nx-user-id: alice\r\n"
}

func cubbyPut(tenant string, size int64) request {
	return request{method: "POST", path: filesPath, header: identity(tenant) + "x-file-name: " + rand.Text() + ".bin\r\n", size: size}
}

func cubbyTarget(name, address, tenant string) *target {
	return &target{
		name: name, address: address,
		put: func(size int64) request { return cubbyPut(tenant, size) },
		get: func(_ request, location string) request {
			return request{method: "GET", path: location, header: identity(tenant)}
		},
	}
}

func nginxTarget(address string) *target {
	return &target{
		name: "nginx", address: address,
		put: func(size int64) request { return request{method: "PUT", path: "/" + rand.Text(), size: size} },
		get: func(put request, _ string) request { return request{method: "GET", path: put.path} },
	}
}

// peers returns the servers that the user has running.
func peers(s3, tus string) (targets []*target, err error) {
	for i, text := range []string{s3, tus} {
		if text == "" {
			continue
		}
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "http" || u.Port() == "" || u.Hostname() != "localhost" && !net.ParseIP(u.Hostname()).IsLoopback() {
			return nil, fmt.Errorf("%q is not http:// with a port on loopback", text)
		}
		if i == 0 {
			targets = append(targets, s3Target(u, os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")))
		} else {
			targets = append(targets, tusTarget(u))
		}
	}
	return targets, nil
}

// s3Target leaves the payload unsigned, which is the cheapest for the server.
// A signature is good for 15 minutes, which bounds a suite's length.
func s3Target(bucket *url.URL, accessKey, secret, token string) *target {
	signed := func(method, path string, size int64) request {
		r := http.Request{Method: method, URL: &url.URL{Scheme: "http", Host: bucket.Host, Path: path}, Host: bucket.Host,
			Header: http.Header{"X-Amz-Content-Sha256": {"UNSIGNED-PAYLOAD"}}}
		var header strings.Builder
		_ = signer.SignV4(r, accessKey, secret, token, cmp.Or(os.Getenv("AWS_REGION"), "us-east-1")).Header.Write(&header)
		return request{method: method, path: path, header: header.String(), size: size}
	}
	return &target{
		name: "S3", address: bucket.Host,
		put: func(size int64) request {
			return signed("PUT", strings.TrimSuffix(bucket.Path, "/")+"/cubby-bench/"+rand.Text(), size)
		},
		get: func(put request, _ string) request { return signed("GET", put.path, 0) },
	}
}

// tusTarget uploads with the creation request, and downloads as tusd allows.
func tusTarget(endpoint *url.URL) *target {
	return &target{
		name: "tus", address: endpoint.Host,
		put: func(size int64) request {
			return request{method: "POST", path: endpoint.RequestURI(), size: size, header: "Tus-Resumable: 1.0.0\r\n" +
				"Content-Type: application/offset+octet-stream\r\nUpload-Length: " + strconv.FormatInt(size, 10) + "\r\n"}
		},
		get: func(_ request, location string) request { return request{method: "GET", path: pathOf(location)} },
	}
}
