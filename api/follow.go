package api

import (
	"context"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	eventStreamType = "text/event-stream"
	// heartbeat keeps proxies from closing a quiet event stream.
	heartbeat = 15 * time.Second
)

// streamRequest is how a reader wants a log or a feed: whether to wait for more, and
// whether as server-sent events.
type streamRequest struct{ follow, events bool }

func parseStreamRequest(c *call, query url.Values) (req streamRequest, err error) {
	req.events = strings.Contains(strings.ToLower(c.get("Accept")), eventStreamType)
	req.follow = req.events
	if text := query.Get("follow"); text != "" {
		if req.follow, err = strconv.ParseBool(text); err != nil {
			return req, codeInvalidRequest.with("follow is %.40q. Give true or false.", text)
		}
	}
	return req, nil
}

func (req streamRequest) setHeaders(c *call) {
	c.set("Content-Type", "application/x-ndjson")
	if req.events {
		c.set("Content-Type", eventStreamType)
	}
	c.set("Cache-Control", "no-store")
	if req.follow {
		c.set("X-Accel-Buffering", "no") // or nginx holds the lines back
	}
}

// await flushes the response and calls wait until that ends by itself.
// A stream outlives the check that let it in, so it checks the key again.
func (s *server) await(ctx context.Context, c *call, events bool, wait func(context.Context) error) error {
	for {
		if err := c.FlushError(); err != nil {
			return err
		}
		beat, cancel := context.WithTimeout(ctx, heartbeat)
		err := wait(beat)
		quiet := err != nil && beat.Err() != nil && ctx.Err() == nil
		cancel()
		if err != nil && !quiet {
			return err
		}
		if c.tenantKey != "" {
			if _, err := s.checkTenantKey(c); err != nil {
				return err
			}
		}
		if !quiet {
			return nil
		}
		if events {
			if _, err := io.WriteString(c, ":\n\n"); err != nil {
				return err
			}
		}
	}
}
