package events_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	writers, kills = 6, 4
	// writesPerKill are acknowledged between two kills.
	writesPerKill = 120
	// maxFailures bounds the test's length, since each costs a second or more.
	maxFailures = 3
)

// receiver fails at random, before or after it has taken an event.
type receiver struct {
	t        *testing.T
	mu       sync.Mutex
	secret   string
	random   *rand.Rand
	failures int
	bodies   map[string]string
	ids      []string // each once, in the order of their first arrival
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	event, err := client.VerifyDelivery(r.secret, request)
	if err != nil { // its sender was killed
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	if r.failures < maxFailures && r.random.IntN(60) == 0 {
		w.WriteHeader(http.StatusInternalServerError)
		if r.failures++; r.failures%2 == 1 {
			return
		}
	}
	if body, seen := r.bodies[event.ID]; !seen {
		r.bodies[event.ID], r.ids = string(event.JSON), append(r.ids, event.ID)
	} else if body != string(event.JSON) {
		r.t.Errorf("%s came again as %s", body, event.JSON)
	}
}

// ledger holds what became of each write, under a word that its event will show too.
type ledger struct {
	mu           sync.Mutex
	sure, unsure map[string]bool
	acknowledged atomic.Int64
}

// write does one of each kind of write in turn, through any node, until stop is set.
func (l *ledger) write(nodes []*servertest.Server, writer int, stop *atomic.Bool) {
	random, user, id := rand.New(rand.NewPCG(1, uint64(writer))), fmt.Sprint("user", writer%2), ""
	for n := 0; !stop.Load(); n++ {
		word := fmt.Sprintf("w%d-%d", writer, n)
		method, target, body, key := "POST", "/api/v1/files", word, "file.created "+word
		switch kind := random.IntN(6); {
		case kind == 0:
			method, target = "PUT", fmt.Sprint("/api/v1/paths/shared/", random.IntN(3))
		case kind == 1:
			target, body, key = "/api/v1/paths/log", `"`+word+`"`+"\n", "line "+word
		case kind == 2 && id != "":
			method, target, body, key = "PATCH", "/api/v1/files/metadata/"+id, `{"fileName":"`+word+`"}`, "file.updated "+word
		case kind == 3 && id != "":
			method, target, body, key, id = "DELETE", "/api/v1/files/"+id, "", "file.deleted "+id, ""
		case kind == 4: // refused, and so in neither list
			target, body, key = "/api/v1/paths/log", "no JSON", ""
		}
		r, err := nodes[random.IntN(len(nodes))].As("acme", user).Try(method, target, body, "x-file-name", word)
		l.mu.Lock()
		if err != nil || r.Status >= 500 {
			l.unsure[key] = true
		} else if r.Status < 300 {
			l.sure[key] = true
			l.acknowledged.Add(1)
		}
		l.mu.Unlock()
		if err != nil {
			time.Sleep(10 * time.Millisecond)
		} else if target == "/api/v1/files" {
			id = r.Field("file.objectId")
		}
	}
}

// poll reads a node's feed after the last of events, and reports whether it answered.
func poll(t *testing.T, node *servertest.Server, events *[]client.Event) bool {
	after := ""
	if n := len(*events); n > 0 {
		after = (*events)[n-1].ID
	}
	r, err := node.Try("GET", acme+"/events?after="+after, "")
	if err != nil || r.Status != http.StatusOK {
		return false
	}
	for line := range strings.Lines(r.Body) {
		var event client.Event
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Error(err)
		}
		*events = append(*events, event)
	}
	return true
}

func idsOf(events []client.Event) (ids []string) {
	for _, e := range events {
		ids = append(ids, e.ID)
	}
	return ids
}

func TestTwoProcessesLoseAndInventNoEventUnderKills(t *testing.T) {
	t.Parallel()
	opts := options()
	opts.Data = t.TempDir()
	underKills(t, servertest.Start(t, opts), servertest.Start(t, opts))
}

func TestThreeNodesLoseAndInventNoEventUnderKills(t *testing.T) {
	t.Parallel()
	opts := options()
	catalog, storage := clustertest.New(t)
	opts.Args = []string{"--catalog", catalog, "--storage", storage}
	underKills(t, servertest.Start(t, opts), servertest.Start(t, opts), servertest.Start(t, opts))
}

func underKills(t *testing.T, nodes ...*servertest.Server) {
	in := &receiver{t: t, random: rand.New(rand.NewPCG(2, 2)), bodies: map[string]string{}}
	hook := httptest.NewServer(in)
	defer hook.Close()
	in.mu.Lock()
	in.secret = nodes[0].Do(t, "POST", acme+"/webhooks", `{"url":"`+hook.URL+`"}`).Want(t, 201).Field("secret")
	in.mu.Unlock()

	l := &ledger{sure: map[string]bool{}, unsure: map[string]bool{}}
	var stop atomic.Bool
	var load sync.WaitGroup
	var followed, feed []client.Event
	defer load.Wait()
	defer stop.Store(true)
	for writer := range writers {
		load.Go(func() { l.write(nodes, writer, &stop) })
	}
	load.Go(func() { // a cursor that stays right behind the commits
		for n := 0; !stop.Load(); n++ {
			poll(t, nodes[n%len(nodes)], &followed)
			time.Sleep(2 * time.Millisecond)
		}
	})
	for kill := range kills {
		goal := l.acknowledged.Load() + writesPerKill
		servertest.Eventually(t, "writes go on", func() bool { return l.acknowledged.Load() >= goal })
		nodes[kill%len(nodes)].Kill()
		nodes[kill%len(nodes)].Restart()
	}
	stop.Store(true)
	load.Wait()

	if !poll(t, nodes[0], &followed) || !poll(t, nodes[1], &feed) || !slices.Equal(idsOf(followed), idsOf(feed)) {
		t.Fatalf("the cursor met %d events, and the feed has %d", len(followed), len(feed))
	}
	servertest.Eventually(t, "the webhook catches up", func() bool { return nodes[0].Do(t, "GET", acme+"/webhooks", "").Field("webhooks.0.lag") == "0" })
	in.mu.Lock()
	defer in.mu.Unlock()
	if !slices.Equal(in.ids, idsOf(feed)) || in.failures == 0 {
		t.Errorf("after %d failures the receiver has %d events, and the feed %d", in.failures, len(in.ids), len(feed))
	}
	t.Logf("%d writes were acknowledged, %d had no answer, and there are %d events", len(l.sure), len(l.unsure), len(feed))
	l.check(t, nodes[0], feed)
	wantListing(t, nodes[0], feed)
}

// check wants one event for each acknowledged write, and none for a write that is known to have failed.
func (l *ledger) check(t *testing.T, node *servertest.Server, feed []client.Event) {
	logs, counts := map[string]string{}, map[string]int{}
	for _, e := range feed {
		switch d := e.Data; {
		case d.File.Path == "log":
			if logs[d.User] == "" {
				logs[d.User] = node.As("acme", d.User).Do(t, "GET", "/api/v1/paths/log", "").Want(t, 200).Body
			}
			for line := range strings.FieldsSeq(logs[d.User][d.Offset:d.File.Size]) {
				counts["line "+strings.Trim(line, `"`)]++
			}
		case d.ReplacedBy != "": // the other half of a write to a path
		case e.Type == "file.deleted":
			counts[e.Type+" "+d.File.ID]++
		default:
			counts[e.Type+" "+d.File.Name]++
		}
	}
	for key, count := range counts {
		if count > 1 || !l.sure[key] && !l.unsure[key] {
			t.Errorf("%s has %d events", key, count)
		}
	}
	for key := range l.sure {
		if counts[key] == 0 {
			t.Errorf("%s was acknowledged, and has no event", key)
		}
	}
}

// wantListing checks that replaying the feed gives what is stored, which settles the
// writes that had no answer.
func wantListing(t *testing.T, node *servertest.Server, feed []client.Event) {
	replayed, listed := map[string]string{}, map[string]string{}
	for _, e := range feed {
		if replayed[e.Data.File.ID] = fmt.Sprint(e.Data.User, e.Data.File); e.Type == "file.deleted" {
			delete(replayed, e.Data.File.ID)
		}
	}
	for _, user := range []string{"user0", "user1"} {
		c, err := client.New(client.Options{URL: node.URL, Key: serverKey, Tenant: "acme", User: user})
		if err != nil {
			t.Fatal(err)
		}
		for f, err := range c.List(t.Context(), client.ListOptions{}) {
			if listed[f.ID] = fmt.Sprint(user, f); err != nil {
				t.Fatal(err)
			}
		}
	}
	if !maps.Equal(replayed, listed) {
		t.Errorf("the feed gives %d files, which are not the %d that are listed", len(replayed), len(listed))
	}
}
