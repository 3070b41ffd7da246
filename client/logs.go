package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// AppendOptions are the conditions of an append.
type AppendOptions struct {
	// IdempotencyKey makes a repeat harmless for 24 hours. By default each call
	// draws its own. Give one to repeat a call safely after it has failed.
	IdempotencyKey string
	// IfChecksum appends only while the log has this checksum.
	IfChecksum string
}

// AppendResult is where a batch went.
type AppendResult struct {
	File    File  `json:"file"`
	Offset  int64 `json:"offset"` // of the batch's first byte
	Records int64 `json:"records"`
}

// Append adds a batch of JSON values, one a line, to a log: all of them exactly
// once, or none.
func (c *Client) Append(ctx context.Context, id string, lines []byte, opts AppendOptions) (result AppendResult, err error) {
	if err := checkID(id); err != nil {
		return result, err
	}
	return c.appendTo(ctx, filesPath+"/"+id+"/ndjson/append/stream", lines, opts)
}

// AppendPath is [Client.Append] for the log at a path, which it makes first if
// there is no file there.
func (c *Client) AppendPath(ctx context.Context, path string, lines []byte, opts AppendOptions) (AppendResult, error) {
	if err := checkPath(path); err != nil {
		return AppendResult{}, err
	}
	return c.appendTo(ctx, pathRoute(path), lines, opts)
}

func (c *Client) appendTo(ctx context.Context, route string, lines []byte, opts AppendOptions) (result AppendResult, err error) {
	header := http.Header{"Content-Type": {"application/x-ndjson"}}
	key := cmp.Or(opts.IdempotencyKey, rand.Text())
	if err := cmp.Or(setConditions(header, false, opts.IfChecksum), setHeader(header, "Idempotency-Key", key)); err != nil {
		return result, err
	}
	err = c.call(ctx, request{method: http.MethodPost, path: route, header: header, body: bytesBody(lines)}, nil, &result)
	return result, err
}

// Line is one record of a log.
type Line struct {
	// Data is the line without its ending. The caller may keep it.
	Data []byte
	// Next is the Offset at which to go on after this line.
	Next int64
}

// LinesOptions choose a part of a log. The zero value is all of it.
type LinesOptions struct {
	// Offset is the byte to start at: 0, a Line's Next or an append's Offset.
	Offset int64
	// Tail starts so many lines before the end.
	Tail int64
	// FromEnd skips every line that is there already.
	FromEnd bool
	// Limit stops after so many lines.
	Limit int64
}

// Lines yields the lines that a log has now, each once, also across broken
// connections. An error is the last thing that it yields.
func (c *Client) Lines(ctx context.Context, id string, opts LinesOptions) iter.Seq2[Line, error] {
	return c.lines(ctx, id, opts, false)
}

// Follow is [Client.Lines], and then yields each line as it is appended. Once
// connected, it waits out any outage. It ends with ctx's error, or with
// [ErrNotFound] when the log is deleted.
func (c *Client) Follow(ctx context.Context, id string, opts LinesOptions) iter.Seq2[Line, error] {
	return c.lines(ctx, id, opts, true)
}

func (c *Client) lines(ctx context.Context, id string, opts LinesOptions, follow bool) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		reader := lineReader{c: c, id: id, rest: opts, follow: follow, tries: c.newTries(always)}
		err := checkID(id)
		for err == nil {
			if err = reader.connect(ctx, yield); err == nil {
				return
			}
			err = reader.tries.pause(ctx, err)
		}
		yield(Line{}, err)
	}
}

// lineReader asks for server-sent events, since each says where its line ends.
type lineReader struct {
	c      *Client
	id     string
	rest   LinesOptions // what is still to be read
	follow bool
	tries  *tries
}

func (l *lineReader) query() url.Values {
	query := url.Values{"follow": {strconv.FormatBool(l.follow)}}
	for name, value := range map[string]int64{"offset": l.rest.Offset, "tail": l.rest.Tail, "limit": l.rest.Limit} {
		if value != 0 {
			query.Set(name, strconv.FormatInt(value, 10))
		}
	}
	if l.rest.FromEnd {
		query.Set("tail", "0")
	}
	return query
}

// connect reads one response. It returns nil if the reading is over.
func (l *lineReader) connect(ctx context.Context, yield func(Line, error) bool) error {
	response, err := l.c.send(ctx, request{
		method: http.MethodGet, path: filesPath + "/" + l.id + "/ndjson/items/stream",
		query: l.query(), header: http.Header{"Accept": {"text/event-stream"}},
	})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	start, err := strconv.ParseInt(response.Header.Get("X-Offset"), 10, 64)
	if err != nil || !strings.HasPrefix(response.Header.Get("Content-Type"), "text/event-stream") {
		return notCubby(response)
	}
	l.rest = LinesOptions{Offset: start, Limit: l.rest.Limit}
	if l.follow {
		l.tries.attempts = math.MaxInt
		l.tries.headway()
	}
	for events := bufio.NewReader(response.Body); ; {
		line, err := readEvent(events)
		if errors.Is(err, io.EOF) {
			if !l.follow {
				return nil
			}
			err = errors.New("the server ended it") // it is stopping, or the log is gone
		}
		if err != nil {
			return broken(ctx, fmt.Errorf("the stream of lines broke off: %w", err))
		}
		l.tries.headway()
		if !yield(line, nil) || l.rest.Limit == 1 {
			return nil
		}
		l.rest.Offset, l.rest.Limit = line.Next, max(l.rest.Limit-1, 0)
	}
}

// readEvent returns the next whole event, or io.EOF between two.
func readEvent(events *bufio.Reader) (line Line, err error) {
	for {
		field, err := events.ReadBytes('\n')
		if errors.Is(err, io.EOF) && (len(field) > 0 || line.Next > 0) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return Line{}, err
		}
		name, value, _ := bytes.Cut(field[:len(field)-1], []byte(": "))
		switch {
		case string(name) == "id":
			if line.Next, err = strconv.ParseInt(string(value), 10, 64); err != nil {
				return Line{}, err
			}
		case string(name) == "data" && line.Data == nil:
			line.Data = value
		case string(name) == "data": // the server splits a line at its carriage returns
			line.Data = append(append(line.Data, '\r'), value...)
		case len(field) == 1 && line.Data != nil:
			return line, nil
		}
	}
}
