package api_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

// wire is a request on a bare socket, for tests that decide when bytes move.
type wire struct {
	net.Conn
	t      testing.TB
	reader *bufio.Reader
}

// begin sends a request's header as alice. Further lines are given whole.
func (f fixture) begin(method, target string, length int, lines ...string) wire {
	f.t.Helper()
	host := strings.TrimPrefix(f.URL, "http://")
	conn, err := net.Dial("tcp", host)
	check(f.t, err)
	f.t.Cleanup(func() { conn.Close() })
	check(f.t, conn.SetDeadline(time.Now().Add(servertest.Patience)))
	w := wire{conn, f.t, bufio.NewReader(conn)}
	w.send(fmt.Sprintf("%s %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n%s\r\n\r\n", method, strings.TrimPrefix(target, f.URL), host, length,
		strings.Join(append(lines, "x-api-key: "+serverKey, "x-tenant-id: acme", "x-user-id: alice", "x-file-name: wire.txt"), "\r\n")))
	return w
}

func (w wire) send(text string) {
	w.t.Helper()
	_, err := io.WriteString(w, text)
	check(w.t, err)
}

func (w wire) response() response {
	w.t.Helper()
	r, err := servertest.Read(http.ReadResponse(w.reader, nil))
	check(w.t, err)
	return r
}

const silence = 2 * time.Second

func TestAnUploadThatKeepsMovingOutlastsTheLimitOnSilence(t *testing.T) {
	t.Parallel()
	f := start(t, setup{api: api.Options{SilenceTimeout: silence}})
	moving, stalled := f.begin("POST", files, 30), f.begin("POST", files, 30)
	stalled.send("x")
	for range 30 {
		time.Sleep(silence / 20)
		moving.send("x")
	}
	moving.response().Want(t, 201)
	refused(t, stalled.response(), 408, "REQUEST_TIMEOUT")
	equal(t, "usage", f.usage(), "30/1")
}

func TestADownloadThatKeepsMovingOutlastsTheLimitOnSilence(t *testing.T) {
	t.Parallel()
	f := start(t, setup{api: api.Options{SilenceTimeout: silence}})
	piece := strings.Repeat("0123456789abcde\x00", 1<<16)
	path := files + "/" + f.upload("big.bin", strings.Repeat(piece, 40))
	moving, stalled := f.stream(path), f.stream(path)
	for range 40 {
		time.Sleep(silence / 25)
		receives(t, moving, piece)
	}
	endsCleanly(t, moving)
	f.awaitLog("CLIENT_GONE")
	_, err := io.Copy(io.Discard, stalled)
	equal(t, "the stalled download was cut", err != nil, true)
}

func TestARefusalReachesAClientThatIsStillSending(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Limits: bucket.Limits{FileSize: 20 << 20}}})
	f.limit(`{"maxBytes":1000}`)
	for _, c := range []struct {
		target, code, line string
		size, status       int
	}{
		{files, "UNAUTHORIZED", "x-api-key: wrong", 16 << 20, 401},
		{files, "FILE_TOO_LARGE", "Accept: */*", 21 << 20, 413},
		{files, "QUOTA_EXCEEDED", "Accept: */*", 16 << 20, 403},
		{files + "/form", "FILE_TOO_LARGE", "Content-Type: " + formType, 21 << 20, 413},
		{files + "/form", "QUOTA_EXCEEDED", "Content-Type: " + formType, 16 << 20, 403},
	} {
		// Python's clients, for one, read nothing until they have sent everything.
		w := f.begin("POST", c.target, c.size, c.line)
		w.send(strings.Repeat("x", c.size))
		refused(t, w.response(), c.status, c.code)

		w = f.begin("POST", c.target, c.size, c.line, "Expect: 100-continue")
		refused(t, w.response(), c.status, c.code)
		w.Close()
	}
	w := f.begin("POST", files, 5, "Expect: 100-continue")
	w.response().Want(t, 100)
	w.send("hello")
	w.response().Want(t, 201)
}

func TestABodyOfUnknownLengthIsHeldToTheLimit(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Limits: bucket.Limits{FileSize: 1 << 20}}})
	for size, status := range map[int]int{1 << 20: 201, 1<<20 + 1: 413, 8 << 20: 413} {
		r, err := servertest.Read(f.Open("POST", files, io.MultiReader(strings.NewReader(strings.Repeat("x", size))), "x-file-name", "a"))
		check(t, err)
		r.Want(t, status)
	}
}

func TestATransferOutlivesItsLink(t *testing.T) {
	t.Parallel()
	f, content := start(t), strings.Repeat("x\x00", 8<<20)
	id := f.upload("big.bin", content)
	read, write := f.link(files+"/"+id+"/links", `{"expiresIn":3}`), f.link("/api/v1/upload-links", `{"expiresIn":3}`)
	download, upload := f.anonymous().stream(read), f.begin("PUT", write, 5)
	upload.send("he")
	time.Sleep(3 * time.Second)
	refused(t, f.get(read), 403, "FORBIDDEN", "expired")
	refused(t, f.post(write, "late"), 403, "FORBIDDEN", "expired")
	upload.send("llo")
	upload.response().Want(t, 201)
	receives(t, download, content)
}

func TestUploadingAndDeletingTheSameContentLeavesNoFileWithoutBytes(t *testing.T) {
	t.Parallel()
	f := start(t)
	for range 30 {
		id := f.post(files, "contested", "x-file-name", "a").Field("file.objectId")
		var again response
		race(t, 2, func(i int) (r response, err error) {
			if i == 0 {
				return f.Try("DELETE", files+"/"+id, "")
			}
			again, err = f.Try("POST", files, "contested", "x-file-name", "a")
			return again, err
		})
		if again.Status == 201 {
			equal(t, "content", f.content(again.Field("file.objectId")), "contested")
		} else {
			equal(t, "merged into the deleted file", again.Want(t, 200).Field("file.objectId"), id)
			equal(t, "usage", f.usage(), "0/0")
		}
	}
}
