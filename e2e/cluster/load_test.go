package cluster_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

// load is clients that each retry a request, on any node, until it is acknowledged.
// Each request is safe to repeat, so exactly what they record must be stored.
type load struct {
	t     *testing.T
	nodes []servertest.Client
	log   string
	stop  atomic.Bool

	acknowledged, retried atomic.Int64

	mu      sync.Mutex
	files   map[string]string // content by id
	records map[string]bool
}

// send returns the first answer that is not an outage's, or false if none came.
func (l *load) send(random *rand.Rand, method, path, body string, header ...string) (servertest.Response, bool) {
	for deadline := time.Now().Add(servertest.Patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		r, err := l.nodes[random.IntN(len(l.nodes))].Try(method, path, body, header...)
		if err != nil || r.Status == http.StatusServiceUnavailable {
			l.retried.Add(1)
			continue
		}
		// A repeated delete finds the file gone.
		if r.Status >= 300 && (method != "DELETE" || r.Status != http.StatusNotFound) {
			l.t.Errorf("%s %s: %v", method, path, r)
			return r, false
		}
		l.acknowledged.Add(1)
		return r, true
	}
	l.t.Errorf("%s %s was never answered", method, path)
	return servertest.Response{}, false
}

func (l *load) client(number int) {
	random := rand.New(rand.NewPCG(1, uint64(number)))
	var mine []string
	for i := 0; !l.stop.Load() && !l.t.Failed(); i++ {
		label := fmt.Sprintf("%d-%d", number, i)
		switch kind := random.IntN(10); {
		case kind < 4:
			batch := fmt.Sprintf("%q\n%q\n", label+"a", label+"b")
			l.send(random, "POST", appendPath(l.log), batch, "Idempotency-Key", label)
			l.record(func() { l.records[`"`+label+`a"`], l.records[`"`+label+`b"`] = true, true })
		case kind < 8 || len(mine) == 0:
			content := strings.Repeat(label+" ", []int{1, 500, 60_000}[random.IntN(3)])
			r, _ := l.send(random, "POST", files, content, "x-file-name", label+".txt")
			mine = append(mine, r.Field("file.objectId"))
			l.record(func() { l.files[r.Field("file.objectId")] = content })
		case kind < 9:
			id, want := mine[random.IntN(len(mine))], ""
			l.record(func() { want = l.files[id] })
			if r, ok := l.send(random, "GET", files+"/"+id, ""); ok && r.Body != want {
				l.t.Errorf("%s came back as %.40q", id, r.Body)
			}
		default:
			l.send(random, "DELETE", files+"/"+mine[0], "")
			l.record(func() { delete(l.files, mine[0]) })
			mine = mine[1:]
		}
	}
}

func (l *load) record(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

// advance waits for more requests to be acknowledged.
func (l *load) advance() {
	l.t.Helper()
	goal := l.acknowledged.Load() + 100
	servertest.Eventually(l.t, "the load goes on", func() bool { return l.acknowledged.Load() >= goal || l.t.Failed() })
}

// wantStored compares what a node has with what was acknowledged.
func (l *load) wantStored(node servertest.Client) {
	t := l.t
	t.Helper()
	var list struct{ Files []struct{ ObjectID string } }
	if err := json.Unmarshal([]byte(node.Do(t, "GET", files+"/list", "").Body), &list); err != nil || len(list.Files) != len(l.files)+1 {
		t.Fatalf("%d files are listed, want the log and %d: %v", len(list.Files), len(l.files), err)
	}
	for id, content := range l.files {
		wantDownload(t, node, files+"/"+id, content)
	}
	lines := strings.Fields(node.Do(t, "GET", files+"/"+l.log, "").Want(t, http.StatusOK).Body)
	seen := map[string]bool{}
	for i, line := range lines {
		if !l.records[line] || seen[line] || i%2 == 1 && line != strings.Replace(lines[i-1], "a", "b", 1) {
			t.Fatalf("line %d, %s, is unknown, repeated, or apart from its batch", i+1, line)
		}
		seen[line] = true
	}
	if len(seen) != len(l.records) {
		t.Fatalf("the log has %d of %d records", len(seen), len(l.records))
	}
}

func TestThreeNodesLoseNothingWhileOneIsKilledAndPostgreSQLCrashes(t *testing.T) {
	t.Parallel()
	postgres := clustertest.StartPostgres(t, servertest.Root(t))
	p := place{postgres.URL, clustertest.NewStorage(t)}
	nodes := []*servertest.Server{p.start(t), p.start(t), p.start(t)}
	l := &load{t: t, log: nodes[0].Upload(t, "events.ndjson", ""), files: map[string]string{}, records: map[string]bool{}}
	for _, node := range nodes {
		l.nodes = append(l.nodes, node.Client)
	}
	var clients sync.WaitGroup
	finish := func() {
		l.stop.Store(true)
		clients.Wait()
	}
	defer finish()
	for number := range 12 {
		clients.Go(func() { l.client(number) })
	}

	l.advance()
	nodes[0].Kill()
	l.advance()
	postgres.Crash()
	l.advance()
	nodes[0].Restart()
	nodes[1].Restart()
	l.advance()
	p.wantSound(t) // beside the load
	finish()
	t.Logf("%d requests were acknowledged, after %d retries", l.acknowledged.Load(), l.retried.Load())
	l.wantStored(nodes[0].Client)
	p.wantSound(t)

	// After a clean stop the bucket alone has it all.
	for _, node := range nodes {
		node.Stop()
	}
	p.catalog = clustertest.NewCatalog(t)
	l.wantStored(p.start(t).Client)
}
