package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestKillsUnderLoadLoseNoAcknowledgedFileAndShowNoPartialOne(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	// A file's name says what it must hold.
	contentOf := func(name string) string { return noise(name, []int{100, 4096, 300_000}[name[len(name)-1]%3]) }
	var acknowledged sync.Map
	var count atomic.Int64
	for round := range 3 {
		var writers sync.WaitGroup
		for writer := range 16 {
			writers.Go(func() {
				for i := range 1000 {
					name := fmt.Sprintf("%d-%d-%d", round, writer, i)
					r, err := s.Try("POST", filesPath, contentOf(name), "x-file-name", name)
					if err != nil {
						return
					}
					if r.Status != 201 {
						t.Errorf("%s: %v", name, r)
					}
					acknowledged.Store(r.Field("file.objectId"), name)
					count.Add(1)
				}
			})
		}
		enough := count.Load() + 100
		servertest.Eventually(t, "uploads are under way", func() bool { return count.Load() >= enough })
		s.Kill()
		writers.Wait()
		s.Restart()
	}

	var listing struct {
		Files []struct{ ObjectID, FileName, Checksum string }
	}
	must(t, json.Unmarshal([]byte(s.Do(t, "GET", filesPath+"/list", "").Body), &listing))
	for _, f := range listing.Files {
		want := contentOf(f.FileName)
		if s.Do(t, "GET", filesPath+"/"+f.ObjectID, "").Body != want || f.Checksum != hexSum(want) {
			t.Errorf("%s is not whole", f.FileName)
		}
		acknowledged.Delete(f.ObjectID)
	}
	for id, name := range acknowledged.Range {
		t.Errorf("%s (%s) was acknowledged, and is lost", name, id)
	}
	sidecars, err := filepath.Glob(filepath.Join(s.Data, "acme", "alice", "*-*.json"))
	if err != nil || len(sidecars) != len(listing.Files) {
		t.Errorf("%d sidecars for %d files (%v)", len(sidecars), len(listing.Files), err)
	}
}

func TestKeyedAppendsThroughTwoDyingProcessesLandExactlyOnceAndInOrder(t *testing.T) {
	t.Parallel()
	const writers, kills = 32, 6
	records := 500
	if testing.Short() {
		records = 50
	}
	pair := startPair(t)
	id := pair[0].Upload(t, "events.ndjson", "")
	var acknowledged, retries, replays atomic.Int64
	group, ctx := errgroup.WithContext(t.Context())
	for writer := range writers {
		group.Go(func() error {
			for n := 0; n < records; {
				line := fmt.Sprintf("[%d,%d]", writer, n)
				r, err := pair[(writer+n+int(retries.Load()))%2].Try("POST", appendPath(id), line, "Idempotency-Key", line)
				switch {
				case ctx.Err() != nil:
					return context.Cause(ctx)
				case err != nil:
					retries.Add(1)
					time.Sleep(2 * time.Millisecond)
					continue
				case r.Status != 200:
					return fmt.Errorf("%s: %v", line, r)
				case r.Header.Get("Idempotent-Replayed") != "":
					replays.Add(1)
				}
				acknowledged.Add(1)
				n++
			}
			return nil
		})
	}
	for i := range kills {
		due := int64(writers * records * (i + 1) / (kills + 1))
		servertest.Eventually(t, "the next kill is due", func() bool { return acknowledged.Load() >= due || ctx.Err() != nil })
		pair[i%2].Restart()
	}
	must(t, group.Wait())
	t.Logf("%d retries, of which %d replayed an append whose answer was lost", retries.Load(), replays.Load())

	log := pair[1].Do(t, "GET", filesPath+"/"+id, "").Want(t, 200)
	var next [writers]int
	for line := range strings.Lines(log.Body) {
		var record [2]int
		if err := json.Unmarshal([]byte(line), &record); err != nil || record[1] != next[record[0]] {
			t.Fatalf("%q is out of place (%v)", line, err)
		}
		next[record[0]]++
	}
	if lines := strings.Count(log.Body, "\n"); lines != writers*records {
		t.Errorf("%d records, want %d", lines, writers*records)
	}
	stored, err := os.ReadFile(filepath.Join(pair[0].Data, "acme", "alice", id))
	must(t, err)
	if got := pair[0].Do(t, "GET", filesPath+"/metadata/"+id, "").Field("file.checksum"); got != hexSum(string(stored)) || got != hexSum(log.Body) {
		t.Errorf("the checksum %s is not the file's SHA-256", got)
	}
}

func TestAJobAcceptedBeforeACrashFinishesAfterIt(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	// Holding the worker's lock keeps the job queued until the crash.
	worker := flock.New(filepath.Join(s.Data, ".cubby", "locks", "jobs.lock"))
	must(t, worker.Lock())
	note := strings.Repeat("a note ", 100_000)
	job := "/api/v1/jobs/" + s.Do(t, "POST", "/api/v1/documents", `{"note":"`+note+`"}`).Want(t, 202).Field("job_id")
	s.Kill()
	if early, _ := filepath.Glob(filepath.Join(s.Data, "acme", "alice", "documents", "*")); early != nil {
		t.Fatalf("the job ran before the crash: %v", early)
	}
	must(t, worker.Close())

	s.Restart()
	servertest.Eventually(t, "the job is done", func() bool { return s.Do(t, "GET", job, "").Field("status") == "done" })
	document := s.Do(t, "GET", job, "").Field("document_id")
	if r := s.Do(t, "GET", "/api/v1/documents/"+document+"/file", ""); r.Body != note {
		t.Errorf("the original is %v", r)
	}
}

func TestAnErasureCutShortByACrashFinishesAndLeavesNoByte(t *testing.T) {
	t.Parallel()
	const marker, tenantPath = "right-to-be-forgotten", "/api/v1/admin/tenants/acme"
	s := servertest.Start(t, servertest.Options{})
	kept := s.As("other", "bob").Upload(t, "kept", "kept")
	held := func() string { return s.Do(t, "GET", tenantPath, "").Field("usage.files") }
	// The kill must land inside the erasure, so a miss is tried again with more files.
	for count := 1000; ; count *= 2 {
		var group errgroup.Group
		group.SetLimit(32)
		for i := range count {
			group.Go(func() error {
				_, err := s.Try("POST", filesPath, fmt.Sprint(marker, i), "x-file-name", marker, "x-meta-note", marker)
				return err
			})
		}
		must(t, group.Wait())
		all := held()
		group.Go(func() error { _, err := s.Try("DELETE", tenantPath, ""); return err })
		servertest.Eventually(t, "the erasure has begun", func() bool { return held() != all })
		s.Kill()
		_ = group.Wait() // the kill cut the request off
		left, _ := filepath.Glob(filepath.Join(s.Data, "acme", "alice", "*-*.json"))
		s.Restart()
		if len(left) > 0 {
			break
		}
		if count > 8000 {
			t.Fatal("no kill landed inside the erasure")
		}
		s.Do(t, "DELETE", tenantPath, "").Want(t, 204)
	}
	servertest.Eventually(t, "no byte of the tenant is left", func() bool {
		_, err := os.Stat(filepath.Join(s.Data, "acme"))
		return os.IsNotExist(err) && !anyFileHolds(s.Data, marker)
	})
	s.As("other", "bob").Do(t, "GET", filesPath+"/"+kept, "").Want(t, 200)
}

func anyFileHolds(dir, text string) (found bool) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		content, _ := os.ReadFile(path)
		found = found || bytes.Contains(content, []byte(text))
		return nil
	})
	return found
}
