package api

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/httpserver"
)

// lineRequest is what a reader of a log asks for.
type lineRequest struct {
	id bucket.FileID
	bucket.LinesOptions
	streamRequest
}

func parseLineRequest(c *call) (req lineRequest, err error) {
	if req.id, err = c.fileID(); err != nil {
		return req, err
	}
	query, err := c.query()
	if err != nil {
		return req, err
	}
	if req.streamRequest, err = parseStreamRequest(c, query); err != nil {
		return req, err
	}
	offset := "offset"
	// A browser reconnects to the URL that it began with, tail and all.
	if last := c.get("Last-Event-Id"); req.events && last != "" {
		offset = "Last-Event-ID"
		query.Set(offset, last)
		query.Del("tail")
	}
	if req.Offset, err = number(query, offset, 0); err != nil {
		return req, err
	}
	if req.Limit, err = number(query, "limit", 1); err != nil {
		return req, err
	}
	if req.Tail, err = number(query, "tail", 0); err != nil {
		return req, err
	}
	if req.Tail == 0 && query.Get("tail") != "" {
		req.Tail = noLines
	}
	return req, nil
}

// noLines is a tail of 0: the reader wants only what is appended from now on.
const noLines = -1

func (s *server) readLines(c *call) error {
	req, err := parseLineRequest(c)
	if err != nil {
		return err
	}
	var watcher *bucket.Watcher
	if req.follow {
		watcher = s.store.Watch(c.scope, req.id)
		defer watcher.Close()
	}
	if req.Tail == noLines {
		f, err := s.store.Stat(c.ctx(), c.scope, req.id)
		if err != nil {
			return err
		}
		req.Offset, req.Tail = f.Size, 0
	}
	lines, err := s.store.Lines(c.ctx(), c.scope, req.id, req.LinesOptions)
	if err != nil {
		return err
	}
	req.setHeaders(c)
	c.set("X-Offset", decimal(lines.Start))
	c.set("X-Next-Offset", decimal(lines.Next))
	if !req.follow && !req.events {
		c.setLength(lines.Next - lines.Start)
	}
	if c.method == http.MethodHead {
		return lines.Close()
	}
	if !req.follow {
		_, err := sendLines(c, lines, req)
		return err
	}
	return s.follow(c, req, watcher, lines)
}

// follow sends lines, and then each batch as it is committed. It reads them
// from the store, so a follower that falls behind holds no memory and no writer.
func (s *server) follow(c *call, req lineRequest, watcher *bucket.Watcher, lines *bucket.Lines) error {
	ctx, cancel := httpserver.UntilHangUp(c.ctx())
	defer cancel()
	defer context.AfterFunc(s.stopping, cancel)()
	for {
		size, next := lines.File.Size, lines.Next
		sent, err := sendLines(c, lines, req)
		if err != nil {
			return err
		}
		if req.Limit > 0 {
			if req.Limit -= sent; req.Limit <= 0 || next < size {
				return nil
			}
		}
		if err = s.await(ctx, c, req.events, func(ctx context.Context) error { return watcher.Wait(ctx, size) }); err == nil {
			lines, err = s.store.Lines(ctx, c.scope, req.id, bucket.LinesOptions{Offset: next, Limit: req.Limit})
		}
		if err != nil {
			if ctx.Err() != nil || errors.Is(err, bucket.ErrNotFound) {
				return nil // a stop, a hang-up and a deletion are how following ends
			}
			return err
		}
	}
}

// sendLines writes and closes lines. For a follower with a limit, it returns
// how many it sent.
func sendLines(c *call, lines *bucket.Lines, req lineRequest) (int64, error) {
	defer lines.Close()
	if !req.events {
		counter := lineCounter{w: c}
		var w io.Writer = c // keeps sendfile within reach
		if req.follow && req.Limit > 0 {
			w = &counter
		}
		_, err := lines.WriteTo(w)
		return counter.lines, err
	}
	var sent int64
	out := bufio.NewWriter(c) // keeps its first error for later writes
	for record, err := range lines.Records() {
		if err != nil {
			return sent, err
		}
		_, _ = out.WriteString("id: " + decimal(record.Next))
		// A carriage return is white space in JSON, but ends a line in an event.
		for piece := range bytes.SplitSeq(record.Line, []byte{'\r'}) {
			_, _ = out.WriteString("\ndata: ")
			_, _ = out.Write(piece)
		}
		if _, err := out.WriteString("\n\n"); err != nil {
			return sent, err
		}
		sent++
	}
	return sent, out.Flush()
}

type lineCounter struct {
	w     io.Writer
	lines int64
}

func (l *lineCounter) Write(p []byte) (int, error) {
	l.lines += int64(bytes.Count(p, []byte{'\n'}))
	return l.w.Write(p)
}
