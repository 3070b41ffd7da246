package bucket_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/cubby/cubby/bucket"
)

// inbox takes deliveries in place of HTTP. A URL says how its receiver behaves.
type inbox struct {
	mu      sync.Mutex
	down    bool
	names   map[string]string // what each URL has had, with "!" before one that follows a gap
	secrets map[string]bool
}

func newInbox() *inbox { return &inbox{names: map[string]string{}, secrets: map[string]bool{}} }

func (in *inbox) send(ctx context.Context, d bucket.Delivery) error {
	if d.URL == "hangs" {
		<-ctx.Done()
		return ctx.Err()
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.down {
		return errors.New("it is down")
	}
	if in.secrets[d.Secret] = true; d.AfterGap {
		in.names[d.URL] += "!"
	}
	in.names[d.URL] += dataOf(bucket.Event{JSON: d.Body}).File.FileName
	return nil
}

func (in *inbox) setDown(down bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.down = down
}

func (in *inbox) await(t *testing.T, url, want string) {
	t.Helper()
	eventually(t, url+" has had "+want, func() bool {
		in.mu.Lock()
		defer in.mu.Unlock()
		if !strings.HasPrefix(want, in.names[url]) {
			t.Fatalf("%s has had %q, want %q", url, in.names[url], want)
		}
		return in.names[url] == want
	})
}

func withInbox(t *testing.T, test func(*testing.T, *fixture, *inbox)) {
	t.Parallel()
	for name, open := range map[string]func(testing.TB, bucket.Options) *fixture{"directory": openDir, "cluster": openCluster} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := newInbox()
			test(t, open(t, bucket.Options{SendWebhook: in.send}), in)
		})
	}
}

func (f *fixture) webhook(url string, types ...string) bucket.Webhook {
	f.t.Helper()
	hook, err := f.CreateWebhook(f.t.Context(), alice.Tenant, url, types)
	f.must(err)
	return hook
}

// awaitWebhook waits for the tenant's first webhook.
func (f *fixture) awaitWebhook(what string, holds func(bucket.Webhook) bool) (hook bucket.Webhook) {
	f.t.Helper()
	eventually(f.t, what, func() bool {
		hooks, err := f.Webhooks(f.t.Context(), alice.Tenant)
		f.must(err)
		hook = hooks[0]
		return holds(hook)
	})
	return hook
}

func (f *fixture) replay(hook bucket.Webhook, after string) {
	f.t.Helper()
	_, err := f.ReplayWebhook(f.t.Context(), alice.Tenant, hook.ID, after)
	f.must(err)
}

func TestOneProcessDeliversEachEventInOrderWhateverOtherWebhooksDo(t *testing.T) {
	withInbox(t, func(t *testing.T, f *fixture, in *inbox) {
		other := f.another()
		f.put(alice, "x", "before any webhook")
		hook := f.webhook("all")
		f.webhook("hangs")
		other.webhook("deletions", "file.deleted", "user.*")
		a := f.put(alice, "a", "a")
		other.put(bob, "b", "b")
		other.put(carol, "x", "another tenant's")
		f.delete(a)
		in.await(t, "all", "aba")
		in.await(t, "deletions", "a")
		f.awaitWebhook("it has no lag", func(w bucket.Webhook) bool { return w.Lag == 0 && w.Secret == "" })

		f.must(f.Close()) // whichever delivered, the other does now
		other.put(alice, "c", "c")
		in.await(t, "all", "abac")
		events, _ := other.tryEvents(allOfAcme, "")
		other.replay(hook, events[1].ID)
		in.await(t, "all", "abacac")

		other.must(other.DeleteWebhook(t.Context(), alice.Tenant, hook.ID))
		other.delete(other.put(alice, "d", "d"))
		in.await(t, "deletions", "ad")
		in.await(t, "all", "abacac")
	})
}

func TestAWebhookRetriesAndSaysWhatItHasMissed(t *testing.T) {
	withInbox(t, func(t *testing.T, f *fixture, in *inbox) {
		f.webhook("hook")
		in.setDown(true)
		f.put(alice, "a", "a")
		f.awaitWebhook("it has failed", func(w bucket.Webhook) bool {
			return w.Failures > 0 && w.LastError == "it is down" && w.Lag == 1 && w.NextAttemptAt.After(w.LastErrorAt)
		})
		if failing := f.Stats().WebhooksFailing; failing != 1 {
			t.Errorf("%d webhooks count as failing", failing)
		}
		in.setDown(false)
		in.await(t, "hook", "a")
		f.awaitWebhook("it has recovered", func(w bucket.Webhook) bool {
			return w.Failures == 0 && w.Lag == 0 && w.LastGapAt.IsZero() && f.Stats().WebhooksFailing == 0
		})

		in.setDown(true)
		f.put(alice, "b", "b")
		f.put(alice, "c", "c")
		f.keepEvents(1)
		hook := f.awaitWebhook("it has missed two", func(w bucket.Webhook) bool { return w.Missed == 2 && !w.LastGapAt.IsZero() })
		f.keepEvents(3600)
		in.setDown(false)
		f.replay(hook, hook.Cursor)
		f.put(alice, "d", "d")
		f.put(alice, "e", "e")
		in.await(t, "hook", "a!de")
	})
}

func TestWebhooksOutliveTheCatalogAndCursorsDoNot(t *testing.T) {
	t.Parallel()
	in := newInbox()
	f := openDir(t, bucket.Options{SendWebhook: in.send})
	hook := f.webhook("hook")
	f.put(alice, "a", "a")
	at := f.wantEvents(alice, "", "file.created a")
	in.await(t, "hook", "a")
	f.must(f.Close())
	catalog, _ := filepath.Glob(f.path(".cubby/catalog.db*"))
	for _, name := range catalog {
		f.must(os.Remove(name))
	}
	f = f.another()
	f.put(alice, "b", "b")
	f.wantExpired(alice, at)
	f.wantEvents(alice, "", "file.created b")
	if in.await(t, "hook", "a!b"); len(in.secrets) != 1 || !in.secrets[hook.Secret] || f.holding(".", hook.Secret[len("whsec_"):]) != nil {
		t.Errorf("the secret has changed, or is stored: %v", in.secrets)
	}
}

func TestABackupsWebhooksArePausedAndAMigrationsAreNot(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	hook := f.webhook("hook")
	f.put(alice, "a", "a")
	for _, migration := range []bool{false, true} {
		in := newInbox()
		copied := openDir(t, bucket.Options{SendWebhook: in.send})
		for range 2 {
			_, err := f.CopyTo(t.Context(), copied.Store, bucket.CopyOptions{RunWebhooks: migration})
			f.must(err)
		}
		copied.put(alice, "b", "b")
		if !migration {
			copied.webhook("its own")
			copied.put(alice, "c", "c")
			in.await(t, "its own", "c")
			in.await(t, "hook", "")
			copied.replay(hook, copied.awaitWebhook("it is paused", func(w bucket.Webhook) bool { return w.Paused && w.Lag == 2 }).Cursor)
		} else {
			copied.put(alice, "c", "c")
		}
		in.await(t, "hook", "!bc")
	}
}
