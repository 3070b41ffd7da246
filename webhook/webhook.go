// Package webhook sends a store's events over HTTP, signed as Standard Webhooks says.
// The store decides what is sent and when; this package makes each try:
//
//	store, err := bucket.Open(ctx, bucket.Options{Dir: dir, SendWebhook: webhook.NewSender(webhook.Options{}).Send})
package webhook

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"syscall"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/outbound"
)

const (
	// maxAnswer bounds what is read of an answer's headers, and of its body.
	maxAnswer = 64 << 10
	// bodyWait is how long a body is given to end, so that its connection can be used again.
	bodyWait = 100 * time.Millisecond
)

// Options configure a [Sender].
type Options struct {
	// AllowPrivate lets receivers be on loopback and private networks. Link-local
	// addresses are refused even so.
	AllowPrivate bool
	// Timeout bounds one try, from the name's lookup to the answer. Zero means 15 seconds.
	Timeout time.Duration
}

// Sender makes deliveries. It is safe for concurrent use.
type Sender struct {
	timeout time.Duration
	client  http.Client
}

// NewSender returns a sender that follows no redirect. It uses no proxy either, since
// the address that it checks would then be the proxy's.
func NewSender(opts Options) *Sender {
	timeout := cmp.Or(opts.Timeout, 15*time.Second)
	// Control sees each address that a name has resolved to, just before it is connected.
	dialer := net.Dialer{Timeout: timeout, Control: func(_, address string, _ syscall.RawConn) error {
		target, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return outbound.CheckAddress(target.Addr(), opts.AllowPrivate)
	}}
	return &Sender{timeout, http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext: dialer.DialContext, TLSHandshakeTimeout: timeout, DisableCompression: true, MaxResponseHeaderBytes: maxAnswer,
			MaxIdleConns: 256, MaxIdleConnsPerHost: 32, IdleConnTimeout: 30 * time.Second,
		},
	}}
}

// Send posts one event, and returns nil if the receiver answered with a 2xx status.
func (s *Sender) Send(ctx context.Context, d bucket.Delivery) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	request, err := signed(ctx, d)
	if err != nil {
		return err
	}
	response, err := s.client.Do(request)
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("the receiver did not answer within %s", s.timeout)
	}
	if wrapper, ok := errors.AsType[*url.Error](err); ok { // the rest repeats the URL, which may hold a token
		err = wrapper.Err
	}
	if err != nil {
		return fmt.Errorf("%.300s", err.Error()) // it may quote what the receiver sent
	}
	defer response.Body.Close()
	defer time.AfterFunc(bodyWait, cancel).Stop()
	if response.StatusCode >= http.StatusOK { // after a 101, nothing would end the read
		_, _ = io.CopyN(io.Discard, response.Body, maxAnswer)
	}
	switch status := response.StatusCode; status / 100 {
	case 2:
		return nil
	case 3:
		return fmt.Errorf("the receiver answered %d, and redirects are not followed", status)
	default:
		return fmt.Errorf("the receiver answered %d", status)
	}
}

func signed(ctx context.Context, d bucket.Delivery) (*http.Request, error) {
	signer, err := standard.NewWebhook(d.Secret)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	signature, err := signer.Sign(d.ID, now, d.Body)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL, bytes.NewReader(d.Body))
	if err != nil {
		return nil, errors.New("the webhook's URL cannot be read")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "cubby")
	request.Header.Set(standard.HeaderWebhookID, d.ID)
	request.Header.Set(standard.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standard.HeaderWebhookSignature, signature)
	if d.AfterGap {
		request.Header.Set("Cubby-Gap", "true")
	}
	// This lets the transport try again if the receiver has just closed an idle connection. It is not sent.
	request.Header["Idempotency-Key"] = nil
	return request, nil
}
