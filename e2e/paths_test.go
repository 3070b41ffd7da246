package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// race sends 32 requests at once, half to each server.
func race(pair [2]*servertest.Server, send func(servertest.Client, int) (servertest.Response, error)) (answers [32]servertest.Response) {
	var group sync.WaitGroup
	for i := range answers {
		group.Go(func() { answers[i], _ = send(pair[i%2].Client, i) }) // a failure shows as status 0
	}
	group.Wait()
	return answers
}

func TestRacesForAPathThroughTwoProcesses(t *testing.T) {
	t.Parallel()
	pair := startPair(t)
	t.Run("one first write wins", func(t *testing.T) {
		statuses, winner := map[int]int{}, ""
		for i, r := range race(pair, func(c servertest.Client, i int) (servertest.Response, error) {
			return c.Try("PUT", "/api/v1/paths/lock", fmt.Sprint("racer ", i), "If-None-Match", "*")
		}) {
			if statuses[r.Status]++; r.Status == 201 {
				winner = fmt.Sprint("racer ", i)
			}
		}
		for _, server := range pair {
			if got := server.Do(t, "GET", "/api/v1/paths/lock", "").Body; statuses[201] != 1 || statuses[412] != 31 || got != winner {
				t.Errorf("the statuses are %v, and the path holds %q, not %q", statuses, got, winner)
			}
		}
	})
	t.Run("first appends make one log with every record", func(t *testing.T) {
		var want []string
		ids := map[string]int{}
		for i, r := range race(pair, func(c servertest.Client, i int) (servertest.Response, error) {
			return c.Try("POST", "/api/v1/paths/logs/day", fmt.Sprintln(100+i))
		}) {
			ids[r.Field("file.objectId")]++
			want = append(want, fmt.Sprint(100+i))
		}
		got := strings.Fields(pair[0].Do(t, "GET", "/api/v1/paths/logs/day", "").Want(t, 200).Body)
		if slices.Sort(got); len(ids) != 1 || !slices.Equal(got, want) {
			t.Errorf("the appends went to %v, and the log holds %v", ids, got)
		}
	})
}

// realTree copies some of Go's own sources, and adds what a folder may hold besides.
func realTree(t *testing.T) string {
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	tree := filepath.Join(t.TempDir(), "tree")
	for _, folder := range []string{"go", "os", "syscall", "archive"} {
		if err := os.CopyFS(filepath.Join(tree, folder), os.DirFS(filepath.Join(strings.TrimSpace(string(goroot)), "src", folder))); err != nil {
			t.Fatal(err)
		}
	}
	odd := []string{"with space", "100%", "a%2Fb", "#+&=;", "-rf", ".hidden", "..dots", "Übersicht", "日本語", "😀", "events.ndjson", "not-lines.jsonl"}
	if runtime.GOOS == "linux" {
		odd = append(odd, "U\u0308bersicht", "caf\xe9", "café", "caf\uefe9", "new\nline", "\x1b[2J", `back\slash`, "?*:<>|\"", " ", "end.", "CON", "=?utf-8?q?a?=",
			strings.Repeat("long", 63))
	}
	for i, name := range odd {
		for file, content := range map[string]string{name: fmt.Sprintln("own", i), "twin": "twin", "empty": ""} {
			path := filepath.Join(tree, "odd", name, file)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
				t.Fatal(err)
			}
		}
	}
	return tree
}

// digests returns the checksum of each file below a folder, and the size of each content.
func digests(t *testing.T, folder string) (sums map[string]string, sizes map[string]int) {
	sums, sizes = map[string]string{}, map[string]int{}
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		sum := fmt.Sprintf("%x", sha256.Sum256(content))
		sums[strings.TrimPrefix(path, folder)], sizes[sum] = sum, len(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return sums, sizes
}

// traffic reads from a server's log how many requests were not reads, and the bytes of its uploads.
func traffic(log string) (writes, uploaded int) {
	for line := range strings.Lines(log) {
		var request struct {
			Method   string
			Received int
		}
		if json.Unmarshal([]byte(line), &request) != nil || request.Method == "" || request.Method == http.MethodGet {
			continue
		}
		if writes++; request.Method == http.MethodPut {
			uploaded += request.Received
		}
	}
	return writes, uploaded
}

func TestARealTreeGoesUpOnceAndComesBackIdentical(t *testing.T) {
	t.Parallel()
	server, tree, back := servertest.Start(t, servertest.Options{}), realTree(t), filepath.Join(t.TempDir(), "back")
	run := func(args ...string) {
		t.Helper()
		if result := servertest.Run(t, []string{"CUBBY_URL=" + server.URL, "CUBBY_TENANT=acme", "CUBBY_USER=alice"}, args...); result.Code != 0 {
			t.Fatalf("cubby %s exited with %d: %s", args[0], result.Code, result.Stderr)
		}
	}
	want, sizes := digests(t, tree)
	distinct := 0
	for _, size := range sizes {
		distinct += size
	}
	run("put", tree)
	run("put", tree)
	run("get", "tree/", "-o", back)
	server.Stop() // which completes its log

	if got, _ := digests(t, back); len(want) <= 1000 || !cmp.Equal(want, got) {
		t.Errorf("%d files came back otherwise (-want +got):\n%s", len(want), cmp.Diff(want, got))
	}
	if writes, uploaded := traffic(server.Log()); writes != len(want) || uploaded != distinct {
		t.Errorf("two runs took %d writes and %d bytes, want %d and %d", writes, uploaded, len(want), distinct)
	}
	t.Logf("%d files with %d contents of %d bytes", len(want), len(sizes), distinct)
}
