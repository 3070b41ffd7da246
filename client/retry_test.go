package client_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/client"
)

func TestALostAnswerIsAskedForAgainWhereThatIsSafe(t *testing.T) {
	f := start(t)
	f.breaks("POST /api/v1/files", loseAnswer, refuse(http.StatusBadGateway), cutAnswer(10))
	log := f.put("once.txt", "1\n")
	f.wantFiles(1)

	f.breaks("POST /api/v1/files/"+log.ID, loseAnswer, cutRequest(1), loseAnswer)
	if result := must(f.Append(f.ctx, log.ID, []byte("2\n3\n"), client.AppendOptions{})); result.Offset != 2 || result.Records != 2 {
		t.Errorf("the append answered %+v", result)
	}
	must(f.Append(f.ctx, log.ID, []byte("2\n3\n"), client.AppendOptions{}))
	f.wantContent(log.ID, []byte("1\n2\n3\n2\n3\n"))

	f.breaks("DELETE", loseAnswer)
	wantError(t, f.Delete(f.ctx, log.ID), nil)
	f.wantFiles(0)
}

func TestALostAnswerIsAnErrorWhereARepeatWouldDoTheWorkTwice(t *testing.T) {
	f := start(t)
	for i, upload := range []struct {
		content io.Reader
		opts    client.PutOptions
	}{
		{strings.NewReader("a"), client.PutOptions{Name: "a", NoDedupe: true}},
		{strings.NewReader("1\n"), client.PutOptions{Name: "b.JSONL"}},
		{strings.NewReader("1\n"), client.PutOptions{Name: "c", Type: "application/x-ndjson; charset=utf-8"}},
		{io.MultiReader(strings.NewReader("a stream")), client.PutOptions{Name: "d"}},
	} {
		f.breaks("POST", loseAnswer)
		_, err := f.Put(f.ctx, upload.content, upload.opts)
		wantError(t, err, client.ErrUnavailable)
		f.wantFiles(i + 1)
	}
	f.breaks("POST", loseAnswer)
	_, err := f.Admin().CreateKey(f.ctx, "acme", "")
	wantError(t, err, client.ErrUnavailable)
	if keys := must(f.Admin().Keys(f.ctx, "acme")); len(keys) != 1 {
		t.Errorf("there are %d keys", len(keys))
	}
}

func TestWhatTheServerNeverTookIsAlwaysRepeated(t *testing.T) {
	f := start(t)
	var dials atomic.Int32
	c := f.with(func(o *client.Options) {
		o.HTTPClient = &http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			if dials.Add(1) <= 2 {
				return nil, &net.OpError{Op: "dial", Net: network, Err: io.ErrClosedPipe}
			}
			return new(net.Dialer).DialContext(ctx, network, address)
		}}}
	})
	// More refusals than there are attempts.
	f.breaks("POST", slices.Repeat([]fault{refuse(http.StatusTooManyRequests)}, 6)...)
	must(c.Put(f.ctx, strings.NewReader("a"), client.PutOptions{Name: "a", NoDedupe: true}))
	f.wantFiles(1)
}

func TestARateLimitIsWaitedOut(t *testing.T) {
	f := start(t)
	must(f.Admin().SetSettings(f.ctx, "acme", client.Settings{RequestsPerSecond: 2}))
	for range 20 {
		must(f.Usage(f.ctx))
		if strings.Contains(f.server.Log(), "RATE_LIMITED") {
			return
		}
	}
	t.Error("the limit was never met")
}

func TestTriesEnd(t *testing.T) {
	f := start(t)
	f.breaks("GET", slices.Repeat([]fault{refuse(http.StatusServiceUnavailable)}, 5)...)
	_, err := f.Usage(f.ctx)
	wantError(t, err, client.ErrUnavailable)

	f.breaks("GET", refuse(http.StatusTooManyRequests))
	_, err = f.with(func(o *client.Options) { o.Attempts = 1 }).Usage(f.ctx)
	wantError(t, err, client.ErrRateLimited)

	f.breaks("GET", refuse(http.StatusTooManyRequests, "Retry-After", "3600"))
	_, err = f.Usage(f.ctx)
	wantError(t, err, client.ErrRateLimited)

	ctx, cancel := context.WithCancel(f.ctx)
	f.breaks("GET", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		refuse(http.StatusServiceUnavailable, "Retry-After", "50")(w, r, server)
		time.AfterFunc(50*time.Millisecond, cancel)
	})
	_, err = f.Usage(ctx)
	wantError(t, err, context.Canceled)
}
