package client

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Event is one change. Its JSON names are the API's.
type Event struct {
	// ID is also the cursor for what follows.
	ID string `json:"id"`
	// Type is such as "file.created".
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      EventData `json:"data"`
	// JSON is the event as the server sent it.
	JSON []byte `json:"-"`
}

// EventData says what changed. Which fields follow the user depends on the event's type.
type EventData struct {
	Tenant string `json:"tenant"`
	User   string `json:"user"`
	File   File   `json:"file,omitzero"`
	// Offset and NextOffset are where appended lines start and end.
	Offset     int64 `json:"offset,omitempty"`
	NextOffset int64 `json:"nextOffset,omitempty"`
	// ReplacedBy is the id of the file that took a deleted file's path.
	ReplacedBy string `json:"replacedBy,omitempty"`
	// Document and Job are objects of the documents API.
	Document json.RawMessage `json:"document,omitempty"`
	Job      json.RawMessage `json:"job,omitempty"`
}

// LatestEvent is the cursor that passes over every event so far.
const LatestEvent = "latest"

// EventsOptions choose a part of a feed. The zero value is all that is kept.
type EventsOptions struct {
	// After is an event's ID, or [LatestEvent].
	After string
	// Limit stops after so many events.
	Limit int64
	// Follow goes on with each event as it is committed. Once connected, it waits
	// out any outage.
	Follow bool
}

// Events yields the user's events in the order of their commits, each once, also across
// broken connections. An error is the last thing that it yields: [ErrCursorExpired] if
// events would be missing.
func (c *Client) Events(ctx context.Context, opts EventsOptions) iter.Seq2[Event, error] {
	return c.events(ctx, "/api/v1/events", nil, opts)
}

// Events is [Client.Events] for all the users of a tenant.
func (a Admin) Events(ctx context.Context, tenant string, opts EventsOptions) iter.Seq2[Event, error] {
	path, err := tenantsPath(tenant, "events")
	return a.c.events(ctx, path, err, opts)
}

// LatestCursor returns the cursor at the end of the tenant's feed. Take it before a listing,
// to follow the changes to that. It is empty while the tenant records no events.
func (c *Client) LatestCursor(ctx context.Context) (string, error) {
	response, err := c.open(ctx, request{method: http.MethodGet, path: "/api/v1/events", query: url.Values{"after": {LatestEvent}}}, c.newTries(always))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	return response.Header.Get("X-Latest-Cursor"), nil
}

func (c *Client) events(ctx context.Context, path string, refusal error, opts EventsOptions) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		reader, err := feedReader{c: c, path: path, rest: opts, tries: c.newTries(always)}, refusal
		for err == nil {
			if err = reader.connect(ctx, yield); err == nil {
				return
			}
			err = reader.tries.pause(ctx, err)
		}
		yield(Event{}, err)
	}
}

type feedReader struct {
	c     *Client
	path  string
	rest  EventsOptions // what is still to be read
	tries *tries
}

// connect reads one response. It returns nil if the reading is over. It asks for
// server-sent events, whose heartbeat keeps a quiet connection open.
func (f *feedReader) connect(ctx context.Context, yield func(Event, error) bool) error {
	query := url.Values{"after": {f.rest.After}, "follow": {strconv.FormatBool(f.rest.Follow)}}
	if f.rest.Limit != 0 {
		query.Set("limit", strconv.FormatInt(f.rest.Limit, 10))
	}
	response, err := f.c.send(ctx, request{method: http.MethodGet, path: f.path, query: query, header: http.Header{"Accept": {"text/event-stream"}}})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if !strings.HasPrefix(response.Header.Get("Content-Type"), "text/event-stream") {
		return notCubby(response)
	}
	if f.rest.After == LatestEvent {
		f.rest.After = response.Header.Get("X-Latest-Cursor")
	}
	if f.rest.Follow {
		f.tries.attempts = math.MaxInt
		f.tries.headway()
	}
	for lines := bufio.NewReader(response.Body); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) && len(line) == 0 && !f.rest.Follow {
			return nil
		}
		if err != nil {
			return broken(ctx, fmt.Errorf("the stream of events broke off: %w", err))
		}
		data, ok := bytes.CutPrefix(line[:len(line)-1], []byte("data: "))
		if !ok {
			continue
		}
		event := Event{JSON: data}
		if json.Unmarshal(data, &event) != nil || event.ID == "" {
			return notCubby(response)
		}
		f.tries.headway()
		if !yield(event, nil) || f.rest.Limit == 1 {
			return nil
		}
		f.rest.After, f.rest.Limit = event.ID, max(f.rest.Limit-1, 0)
	}
}
