package api

import (
	"context"
	"io"
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/httpserver"
	"github.com/cubby/cubby/tenant"
)

// feedRequest is what a reader of events asks for.
type feedRequest struct {
	streamRequest
	after string
	limit int64 // 0 for none
}

func parseFeedRequest(c *call) (req feedRequest, err error) {
	query, err := c.query()
	if err != nil {
		return req, err
	}
	if req.streamRequest, err = parseStreamRequest(c, query); err != nil {
		return req, err
	}
	req.after = query.Get("after")
	// A browser reconnects to the URL that it began with.
	if last := c.get("Last-Event-Id"); req.events && last != "" {
		req.after = last
	}
	req.limit, err = number(query, "limit", 1)
	return req, err
}

func (s *server) readEvents(c *call) error {
	return s.serveFeed(c, func(after string) (*bucket.Feed, error) { return s.store.Events(c.ctx(), c.scope, after) })
}

func (s *server) readTenantEvents(c *call, id tenant.ID) error {
	return s.serveFeed(c, func(after string) (*bucket.Feed, error) { return s.store.TenantEvents(c.ctx(), id, after) })
}

func (s *server) serveFeed(c *call, open func(after string) (*bucket.Feed, error)) error {
	req, err := parseFeedRequest(c)
	if err != nil {
		return err
	}
	feed, err := open(req.after)
	if err != nil {
		return err
	}
	defer feed.Close()
	req.setHeaders(c)
	if end := feed.End(); end != "" {
		c.set("X-Latest-Cursor", end)
	}
	if c.method == http.MethodHead {
		return nil
	}
	if req.events && req.after == bucket.LatestEvent && feed.End() != "" { // so that a reconnection does not skip again
		if _, err := io.WriteString(c, "id: "+feed.End()+"\n\n"); err != nil {
			return err
		}
	}
	if !req.follow {
		return sendEvents(c, req, func() ([]bucket.Event, error) { return feed.Read(c.ctx()) })
	}
	ctx, cancel := httpserver.UntilHangUp(c.ctx())
	defer cancel()
	defer context.AfterFunc(s.stopping, cancel)()
	err = sendEvents(c, req, func() (events []bucket.Event, err error) {
		err = s.await(ctx, c, req.events, func(ctx context.Context) (err error) {
			events, err = feed.Follow(ctx)
			return err
		})
		return events, err
	})
	if ctx.Err() != nil { // a stop and a hang-up are how following ends
		return nil
	}
	return err
}

// sendEvents writes what next returns, until that is nothing or the limit is reached.
func sendEvents(c *call, req feedRequest, next func() ([]bucket.Event, error)) error {
	out := c.stream() // keeps its first error for later writes
	for sent := int64(0); ; {
		events, err := next()
		if len(events) == 0 || err != nil {
			return err
		}
		for _, event := range events {
			if req.events {
				_, _ = out.WriteString("id: " + event.ID + "\ndata: ")
			}
			_, _ = out.Write(event.JSON)
			if _ = out.WriteByte('\n'); req.events {
				_ = out.WriteByte('\n')
			}
			if sent++; sent == req.limit {
				return out.Flush()
			}
		}
		if err := out.Flush(); err != nil {
			return err
		}
	}
}
