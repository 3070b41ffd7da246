package api_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

// undelivered describes a webhook that is never called, since these stores have no sender.
const undelivered = `{"url":"https://receiver.invalid/hook"}`

func (f fixture) webhook(tenant string) string {
	return f.post(tenants+"/"+tenant+"/webhooks", undelivered).Want(f.t, 201).Field("id")
}

const events = "/api/v1/events"

// feed returns the events of a response, each of which must be as the OpenAPI file says.
func (f fixture) feed(target string) (lines []response) {
	f.t.Helper()
	spec, err := loadSpec()
	check(f.t, err)
	for line := range strings.Lines(f.get(target).Want(f.t, 200).Body) {
		var event any
		check(f.t, json.Unmarshal([]byte(line), &event))
		check(f.t, spec.Components.Schemas["Event"].Value.VisitJSON(event, openapi3.EnableFormatValidation()))
		lines = append(lines, response{Body: line})
	}
	return lines
}

func TestTheFeedShowsWhatTheOtherRoutesDo(t *testing.T) {
	t.Parallel()
	f := start(t)
	equal(t, "the cursor of no feed", f.get(events).Want(t, 200).Header.Get("X-Latest-Cursor"), "")
	f.limit(`{"keepEventsSeconds":3600,"keepDeletedSeconds":3600}`)
	origin := f.get(events).Header.Get("X-Latest-Cursor")
	stored := f.do("PUT", paths+"/a%0A%22b.ndjson", "1\n").Want(t, 201)
	f.post(paths+"/a%0A%22b.ndjson", "2\n").Want(t, 200)
	f.do("PUT", paths+"/a%0A%22b.ndjson", "3\n").Want(t, 200)
	document := f.get("/api/v1/documents/" + f.ingest(filePart("memo.txt", "memo")).Field("document_id"))
	failed := f.ingest(filePart("x.png", "no picture"))
	f.as("acme", "bob").upload("b", "b")
	f.do("DELETE", tenants+"/acme/users/bob", "").Want(t, 204)

	all := f.feed(events + "?after=" + origin)
	equal(t, "alice's events", len(all), 6)
	equal(t, "the file", all[0].Field("data.file"), stored.Field("file"))
	equal(t, "the offsets", all[1].Field("data.offset")+"-"+all[1].Field("data.nextOffset"), "2-4")
	for _, field := range []string{"id", "title", "content_hash", "original_filename", "stored_path", "mime_type", "size_bytes", "created_at"} {
		equal(t, "the document's "+field, all[4].Field("data.document."+field), document.Field(field))
	}
	equal(t, "the job", all[5].Field("data.job.job_id")+all[5].Field("data.job.error"), failed.Field("job_id")+failed.Field("error"))
	equal(t, "a page", f.get(events+"?limit=2&after="+all[0].Field("id")).Body, all[1].Body+all[2].Body)
	equal(t, "the tenant's", f.feed(tenants + "/acme/events?after=" + all[5].Field("id"))[0].Field("type"), "user.erased")
	refused(t, f.get(events+"?after=7"), 400, "INVALID_REQUEST", "cursor")
	refused(t, f.get(events+"?limit=0"), 400, "INVALID_REQUEST", "limit")
	refused(t, f.as("rival", "alice").get(events+"?after="+origin), 410, "CURSOR_EXPIRED")
}

func TestFollowersOfEventsResumeAndEndWithTheServer(t *testing.T) {
	t.Parallel()
	f := start(t)
	early := f.stream(events + "?follow=true&limit=2") // before anything is recorded
	f.limit(`{"keepEventsSeconds":3600}`)
	f.upload("a", "a")
	fresh := f.stream(events+"?after=latest", "Accept", "text/event-stream")
	f.as("acme", "bob").upload("b", "b")
	f.upload("c", "c")
	all := f.feed(events)
	first, second := all[0].Field("id"), "id: "+all[1].Field("id")+"\ndata: "+all[1].Body+"\n"
	receives(t, early, all[0].Body+all[1].Body)
	endsCleanly(t, early)
	receives(t, fresh, "id: "+first+"\n\n"+second)
	receives(t, f.stream(events+"?after=latest", "Accept", "text/event-stream", "Last-Event-ID", first), second)
	f.stop()
	endsCleanly(t, fresh)
}

func TestAWebhookIsCheckedWhenItIsMadeAndShowsItsSecretOnce(t *testing.T) {
	t.Parallel()
	f, hooks := start(t), tenants+"/acme/webhooks"
	refused(t, f.post(hooks, `{}`), 400, "INVALID_REQUEST", "URL")
	refused(t, f.post(hooks, `{"url":"http://127.0.0.1/"}`), 400, "INVALID_REQUEST", "webhooks.allow_private")
	refused(t, f.post(hooks, `{"url":"https://receiver.invalid","types":["file.create"]}`), 400, "INVALID_REQUEST", "file.created")
	equal(t, "none", f.get(hooks).Field("webhooks"), "[]")
	made := f.post(hooks, undelivered).Want(t, 201)
	equal(t, "the secret's prefix", made.Field("secret")[:6], "whsec_")
	f.upload("a", "a")
	hook := hooks + "/" + made.Field("id")
	equal(t, "the lag and no secret", f.get(hook).Field("lag")+f.get(hooks).Field("webhooks.0.secret"), "1")
	equal(t, "after a skip", f.post(hook+"/replay", `{"after":"latest"}`).Field("lag"), "0")
	equal(t, "after a replay", f.post(hook+"/replay", "").Field("lag"), "1")
	refused(t, f.post(hook+"/replay", `{"after":"evt_`+strings.Repeat("1", 32)+`"}`), 410, "CURSOR_EXPIRED")
	refused(t, f.do("DELETE", tenants+"/rival/webhooks/"+made.Field("id"), ""), 404, "WEBHOOK_NOT_FOUND")
	f.do("DELETE", hook, "").Want(t, 204)
	refused(t, f.get(hook), 404, "WEBHOOK_NOT_FOUND")
	refused(t, f.get(events+"?after="+made.Field("cursor")), 410, "CURSOR_EXPIRED")
}
