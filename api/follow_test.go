package api_test

import (
	"io"
	"strings"
	"testing"
)

// stream opens a response that stays open.
func (f fixture) stream(target string, header ...string) io.Reader {
	f.t.Helper()
	r, err := f.Open("GET", target, nil, header...)
	check(f.t, err)
	f.t.Cleanup(func() { r.Body.Close() })
	equal(f.t, "status", r.StatusCode, 200)
	return r.Body
}

func receives(t testing.TB, stream io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(stream, got)
	check(t, err)
	equal(t, "received", string(got), want)
}

func endsCleanly(t testing.TB, stream io.Reader) {
	t.Helper()
	rest, err := io.ReadAll(stream)
	check(t, err)
	equal(t, "the rest", string(rest), "")
}

func TestFollowersGetEachBatchUntilTheLogIsDeleted(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.ndjson", "1\n2\n")
	tail, fresh := f.stream(itemsPath(id)+"?follow=true&tail=1"), f.stream(itemsPath(id)+"?follow=true&tail=0")
	limited := f.stream(itemsPath(id) + "?follow=true&limit=3")
	f.appendTo(id, "3\n4\n").Want(t, 200)
	receives(t, tail, "2\n3\n4\n")
	receives(t, fresh, "3\n4\n")
	receives(t, limited, "1\n2\n3\n")
	endsCleanly(t, limited)
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
	endsCleanly(t, tail)
	endsCleanly(t, fresh)
}

func TestEventsResumeFromTheLastIDAndEndWithTheServer(t *testing.T) {
	t.Parallel()
	f := start(t).with("Accept", "text/event-stream")
	id := f.upload("a.ndjson", "1\r\n\n[2,\r2]\n")
	equal(t, "without following", f.get(itemsPath(id)+"?follow=false").Body, "id: 3\ndata: 1\n\nid: 11\ndata: [2,\ndata: 2]\n\n")
	events := f.stream(itemsPath(id)+"?tail=0", "Last-Event-ID", "3")
	f.appendTo(id, "3\n").Want(t, 200)
	receives(t, events, "id: 11\ndata: [2,\ndata: 2]\n\nid: 13\ndata: 3\n\n")
	f.stop()
	endsCleanly(t, events)
}

func TestNeitherAStalledFollowerNorASlowSenderHoldsUpAWriter(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.ndjson", "")
	stalled := f.stream(itemsPath(id) + "?follow=true")
	slow := f.begin("POST", appendPath(id), 4)
	slow.send("1\n")

	line := `"` + strings.Repeat("a", 1<<20) + "\"\n"
	batches := 12 // more than the sockets hold
	if testing.Short() {
		batches = 1
	}
	for range batches {
		f.appendTo(id, line).Want(t, 200)
	}
	slow.send("2\n")
	slow.response().Want(t, 200)
	receives(t, stalled, strings.Repeat(line, batches)+"1\n2\n")
}

func TestRevokingAKeyCutsOffItsFollowers(t *testing.T) {
	t.Parallel()
	f := start(t)
	id, key := f.upload("a.ndjson", "1\n"), f.post(tenants+"/acme/keys", "")
	stream := f.with("x-api-key", key.Field("key")).stream(itemsPath(id) + "?follow=true")
	receives(t, stream, "1\n")
	f.do("DELETE", tenants+"/acme/keys/"+key.Field("id"), "").Want(t, 204)
	f.appendTo(id, "2\n").Want(t, 200)
	rest, err := io.ReadAll(stream)
	equal(t, "what followed", string(rest), "")
	equal(t, "the stream's end", err, io.ErrUnexpectedEOF)
}
