package api_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cubby/cubby/bucket"
)

func appendPath(id string) string { return files + "/" + id + "/ndjson/append/stream" }

func itemsPath(id string) string { return files + "/" + id + "/ndjson/items/stream" }

func (f fixture) appendTo(id, batch string, header ...string) response {
	f.t.Helper()
	return f.post(appendPath(id), batch, header...)
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func TestAnAppendKeepsTheChecksumTrue(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("events", "{}\n", "x-mimetype", "application/x-ndjson")
	r := f.appendTo(id, "1\n2\n").Want(t, 200)
	equal(t, "answer", r.Field("offset")+" "+r.Field("records")+" "+r.Field("file.size"), "3 2 7")
	equal(t, "checksum", r.Field("file.checksum"), sum("{}\n1\n2\n"))
	equal(t, "ETag", f.get(files+"/"+id).Header.Get("ETag"), r.Header.Get("ETag"))
	equal(t, "the new checksum", f.get(files+"/checksum/"+sum("{}\n1\n2\n")).Field("file.objectId"), id)
	refused(t, f.get(files+"/checksum/"+sum("{}\n")), 404, "FILE_NOT_FOUND")
}

func TestBatchesAreNormalisedButNeverReEncoded(t *testing.T) {
	t.Parallel()
	f := start(t)
	long := 1 << 20
	if testing.Short() {
		long = 1 << 16
	}
	clean := `{"n": 12345678901234567890, "x":1.10}` + "\n" + `"<&> é"` + "\n" + `"` + strings.Repeat("a", long) + `"` + "\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, batch := range map[string]string{
		"clean": clean, "CRLF": windows, "mark": "\ufeff" + clean, "UTF-16": inUTF16(windows),
		"blank lines": "\n" + strings.ReplaceAll(clean, "\n", "\n \n"), "no final newline": strings.TrimSpace(clean),
	} {
		id := f.upload("a.jsonl", "")
		equal(t, name, f.appendTo(id, batch).Want(t, 200).Field("records"), "3")
		equal(t, name, f.content(id), clean)
	}
	id := f.upload("a.jsonl", "")
	f.appendTo(id, zipped(clean), "Content-Encoding", "gzip").Want(t, 200)
	equal(t, "gzip", f.content(id), clean)
}

func TestABadBatchAppendsNothing(t *testing.T) {
	t.Parallel()
	f := start(t, setup{store: bucket.Options{Limits: bucket.Limits{AppendSize: 1 << 16, LineSize: 1000}}})
	id := f.upload("a.ndjson", "0\n")
	refused(t, f.appendTo(id, "1\n2\nthree\n4\n5\n"), 400, "INVALID_NDJSON", "line 3")
	refused(t, f.appendTo(id, "1\n2\n{\n  \"a\": 1\n}\n"), 400, "INVALID_NDJSON", "line 3", "one line")
	refused(t, f.appendTo(id, "1\n\""+strings.Repeat("a", 1000)+"\"\n"), 413, "FILE_TOO_LARGE", "line 2")
	refused(t, f.appendTo(id, strings.Repeat("1\n", 1<<16)), 413, "FILE_TOO_LARGE")
	for _, line := range []string{"1\n", "\n"} {
		refused(t, f.appendTo(id, zipped(strings.Repeat(line, 1<<20)), "Content-Encoding", "gzip"), 413, "FILE_TOO_LARGE")
	}
	whole := zipped("1\n2\n")
	for _, body := range []string{"plain text, not gzip\n", whole[:len(whole)-4]} {
		refused(t, f.appendTo(id, body, "Content-Encoding", "gzip"), 400, "INVALID_REQUEST", "gzip")
	}
	refused(t, f.appendTo(id, "1\n", "Content-Encoding", "br"), 400, "INVALID_REQUEST", "br")
	equal(t, "content", f.content(id), "0\n")
	refused(t, f.appendTo(f.upload("a.png", sample(t, "png")), "1\n"), 409, "NOT_APPENDABLE")
	refused(t, f.appendTo(f.upload("a.txt", "prose\n"), "1\n"), 409, "NOT_APPENDABLE")
}

func TestLogsNeverShareRecords(t *testing.T) {
	t.Parallel()
	f := start(t)
	first, second := f.upload("a.ndjson", "0\n"), f.upload("a.ndjson", "0\n")
	plain, bobs := f.upload("a.txt", "0\n"), f.as("acme", "bob").upload("a.txt", "0\n")
	half := f.upload("a.ndjson", "0\n{\"cut")
	for i, id := range []string{first, second, plain, half} {
		f.appendTo(id, fmt.Sprint(i+1)).Want(t, 200)
	}
	equal(t, "contents", f.content(first)+f.content(second)+f.content(plain), "0\n1\n0\n2\n0\n3\n")
	equal(t, "after half a line", f.content(half), "0\n{\"cut\n4\n")
	equal(t, "the file that shared its bytes", f.as("acme", "bob").content(bobs), "0\n")
}

func TestAnIdempotencyKeyReplaysTheFirstAnswer(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.ndjson", "")
	first := f.appendTo(id, "1\n", "Idempotency-Key", "k").Want(t, 200)
	f.appendTo(id, "2\n").Want(t, 200)
	again := f.appendTo(id, "1\n", "Idempotency-Key", "k").Want(t, 200)
	equal(t, "answer", again.Body, first.Body)
	equal(t, "marked", first.Header.Get("Idempotent-Replayed")+"/"+again.Header.Get("Idempotent-Replayed"), "/true")
	refused(t, f.appendTo(id, "3\n", "Idempotency-Key", "k"), 409, "IDEMPOTENCY_CONFLICT")
	equal(t, "content", f.content(id), "1\n2\n")
}

func TestOneOfManyConditionalAppendsWins(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.ndjson", "")
	statuses := race(t, 16, func(int) (response, error) { return f.Try("POST", appendPath(id), "1\n", "If-Match", `"`+sum("")+`"`) })
	equal(t, "statuses", statuses, "1×200 15×412")
	refused(t, f.appendTo(id, "2\n", "If-Match", `"not ours"`), 412, "PRECONDITION_FAILED")
	f.appendTo(id, "2\n", "If-Match", "*").Want(t, 200)
	equal(t, "content", f.content(id), "1\n2\n")
}

// race sends n requests at once, and counts their statuses as in "1×200 3×412".
func race(t testing.TB, n int, send func(i int) (response, error)) string {
	var counts [600]atomic.Int64
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() {
			r, err := send(i)
			if err != nil {
				t.Error(err)
			}
			counts[r.Status].Add(1)
		})
	}
	group.Wait()
	var summary []string
	for status := range counts {
		if count := counts[status].Load(); count > 0 {
			summary = append(summary, fmt.Sprintf("%d×%d", count, status))
		}
	}
	return strings.Join(summary, " ")
}

func TestLinesAreSelectedByOffsetLimitAndTail(t *testing.T) {
	t.Parallel()
	f := start(t)
	path := itemsPath(f.upload("a.ndjson", "1\n22\n333\n"))
	for query, want := range map[string][2]string{
		"": {"1\n22\n333\n", "9"}, "limit=2": {"1\n22\n", "5"}, "offset=2&limit=1": {"22\n", "5"}, "offset=9": {"", "9"},
		"tail=2": {"22\n333\n", "9"}, "tail=99": {"1\n22\n333\n", "9"}, "tail=0": {"", "9"}, "tail=2&limit=1": {"22\n", "5"},
	} {
		r := f.get(path+"?"+query).Want(t, 200)
		equal(t, query, [2]string{r.Body, r.Header.Get("x-next-offset")}, want)
		equal(t, "type", r.Header.Get("Content-Type"), "application/x-ndjson")
	}
	for query, word := range map[string]string{"offset=3": "start of a line", "offset=10": "9 bytes", "tail=-1": "tail", "follow=maybe": "follow"} {
		refused(t, f.get(path+"?"+query), 400, "INVALID_REQUEST", word)
	}
}
