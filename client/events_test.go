package client_test

import (
	"slices"
	"testing"

	"github.com/cubby/cubby/client"
)

func TestEventsComeOnceEachAcrossBrokenConnectionsAndARestart(t *testing.T) {
	f := start(t)
	must(f.Admin().ChangeSettings(f.ctx, "acme", func(s *client.Settings) { s.KeepEventsSeconds = 3600 }))
	f.put("skipped", "skipped")
	cursor := must(f.LatestCursor(f.ctx))
	want := []string{f.put("a", "a").ID, f.put("b", "b").ID, f.put("c", "c").ID}
	f.breaks("GET /api/v1/events", cutAnswer(900), cutAnswer(10))
	var got []string
	for event, err := range f.Events(f.ctx, client.EventsOptions{After: cursor}) {
		got, cursor = append(got, must(event, err).Data.File.ID), event.ID
	}
	want = append(want, f.put("d", "d").ID)
	for event, err := range f.Admin().Events(f.ctx, "acme", client.EventsOptions{After: cursor, Follow: true, Limit: 2}) {
		if got = append(got, must(event, err).Data.File.ID); len(got) == 4 {
			f.server.Restart()
			want = append(want, f.put("e", "e").ID)
		}
	}
	if !slices.Equal(got, want) || f.seen("GET /api/v1/events") != 4 {
		t.Errorf("got %v in %d requests, want %v in 4", got, f.seen("GET /api/v1/events"), want)
	}
	var last error
	for _, last = range f.As("rival", "alice").Events(f.ctx, client.EventsOptions{After: cursor}) {
		continue
	}
	wantError(t, last, client.ErrCursorExpired)
}
