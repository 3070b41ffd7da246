package webhook_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/webhook"
)

const secret = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="

// deliver sends one event to a receiver on loopback.
func deliver(t *testing.T, opts webhook.Options, receive http.HandlerFunc) error {
	receiver := httptest.NewServer(receive)
	defer receiver.Close()
	return webhook.NewSender(opts).Send(t.Context(), bucket.Delivery{
		URL: receiver.URL + "/hook?token=hidden", Secret: secret, ID: "evt_1", Body: []byte(`{"id":"evt_1"}`), AfterGap: true,
	})
}

func wantFailure(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hidden") {
		t.Errorf("got %v, want an error that says %q and not the URL", err, says)
	}
}

func TestTheClientVerifiesADeliveryAndNoChangedOne(t *testing.T) {
	for name, change := range map[string]func(*http.Request){
		"": func(r *http.Request) {
			r.Header.Set("Webhook-Signature", "v1,other "+r.Header.Get("Webhook-Signature"))
		},
		"body":      func(r *http.Request) { r.Body = io.NopCloser(strings.NewReader(`{"id":"evt_2"}`)) },
		"id":        func(r *http.Request) { r.Header.Set("Webhook-Id", "evt_2") },
		"time":      func(r *http.Request) { r.Header.Set("Webhook-Timestamp", "1700000000") },
		"signature": func(r *http.Request) { r.Header.Del("Webhook-Signature") },
	} {
		err := deliver(t, webhook.Options{AllowPrivate: true}, func(_ http.ResponseWriter, r *http.Request) {
			change(r)
			event, err := client.VerifyDelivery(secret, r)
			if name == "" && (event.ID != "evt_1" || r.Header.Get("Cubby-Gap") != "true") || name != "" && !errors.Is(err, client.ErrUnauthorized) {
				t.Errorf("with a changed %q: %+v, %v", name, event, err)
			}
		})
		if err != nil {
			t.Error(err)
		}
	}
}

func TestARedirectAndAPrivateAddressAreNotCalled(t *testing.T) {
	var calls atomic.Int64
	redirect := func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}
	wantFailure(t, deliver(t, webhook.Options{}, redirect), "allow_private")
	wantFailure(t, deliver(t, webhook.Options{AllowPrivate: true}, redirect), "redirects are not followed")
	if calls.Load() != 1 {
		t.Errorf("there were %d calls, want 1", calls.Load())
	}
}

func TestASilentOrEndlessReceiverIsLeft(t *testing.T) {
	wantFailure(t, deliver(t, webhook.Options{AllowPrivate: true, Timeout: 50 * time.Millisecond}, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}), "did not answer")
	patient := webhook.Options{AllowPrivate: true, Timeout: time.Hour}
	wantFailure(t, deliver(t, patient, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Padding", strings.Repeat("x", 1<<20))
	}), "exceeded")
	for _, pause := range []time.Duration{0, 20 * time.Millisecond} {
		err := deliver(t, patient, func(w http.ResponseWriter, _ *http.Request) {
			for ; http.NewResponseController(w).Flush() == nil; time.Sleep(pause) {
				_, _ = io.WriteString(w, "more")
			}
		})
		if err != nil {
			t.Errorf("an endless 200 is no success: %v", err)
		}
	}
}
