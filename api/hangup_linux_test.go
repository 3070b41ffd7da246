package api_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestAFollowerThatHangsUpFreesItsPlace(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.ndjson", "1\n")
	f.limit(`{"maxInFlight":1}`)
	for _, stray := range []struct{ withTheRequest, later string }{{}, {withTheRequest: "\r\n"}, {later: "\r\n"}} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(f.URL, "http://"))
		check(t, err)
		fmt.Fprintf(conn, "GET %s?follow=true HTTP/1.1\r\nHost: a\r\nx-api-key: %s\r\nx-tenant-id: acme\r\nx-user-id: alice\r\n\r\n%s",
			itemsPath(id), serverKey, stray.withTheRequest)
		r, err := http.ReadResponse(bufio.NewReader(conn), nil)
		check(t, err)
		receives(t, r.Body, "1\n")
		refused(t, f.get(files+"/list"), 429, "RATE_LIMITED", "in flight")
		_, err = io.WriteString(conn, stray.later)
		check(t, err)
		check(t, conn.Close())
		servertest.Eventually(t, "the place is free", func() bool { return f.get(files+"/list").Status == 200 })
	}
}
