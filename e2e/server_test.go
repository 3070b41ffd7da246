package e2e

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const filesPath = "/api/v1/files"

func appendPath(id string) string { return filesPath + "/" + id + "/ndjson/append/stream" }

func followPath(id string) string { return filesPath + "/" + id + "/ndjson/items/stream?follow=true" }

func hexSum(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

// noise returns the same bytes for the same seed.
func noise(seed string, size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(seed))).Read(content)
	return string(content)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func follow(t testing.TB, c servertest.Client, id string) io.Reader {
	t.Helper()
	response, err := c.Open("GET", followPath(id), nil)
	must(t, err)
	t.Cleanup(func() { response.Body.Close() })
	return response.Body
}

func expectNext(t testing.TB, stream io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(stream, got); err != nil || string(got) != want {
		t.Fatalf("the follower got %q (%v), want %q", got, err, want)
	}
}

func TestAGracefulStopFinishesUploadsEndsFollowersAndWritesTheLookup(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	follower := follow(t, s.Client, s.Upload(t, "a.ndjson", ""))
	body, sender := io.Pipe()
	answered := make(chan servertest.Response)
	go func() {
		r, _ := servertest.Read(s.Open("POST", filesPath, body, "x-file-name", "late.txt", "Expect", "100-continue"))
		answered <- r
	}()
	_, err := io.WriteString(sender, "before ") // returns once the handler is reading
	must(t, err)

	s.Signal(syscall.SIGTERM)
	if rest, err := io.ReadAll(follower); err != nil || len(rest) > 0 {
		t.Errorf("the follower's stream ended with %q, %v", rest, err)
	}
	_, err = io.WriteString(sender, "and after")
	must(t, err)
	must(t, sender.Close())
	id := (<-answered).Want(t, 201).Field("file.objectId")
	if code := s.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
	index, err := os.ReadFile(filepath.Join(s.Data, "acme", "alice", "lookup.json"))
	must(t, err)
	if got := (servertest.Response{Body: string(index)}).Field(hexSum("before and after")); got != id {
		t.Errorf("lookup.json has %q, want %s", got, id)
	}
}

func TestAStartThatCannotWorkSaysWhy(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	config := filepath.Join(t.TempDir(), "cubby.yaml")
	must(t, os.WriteFile(config, []byte("log:\n  verbosity: warn\n"), 0o600))
	for want, args := range map[string][]string{
		"set CUBBY_API_KEY":                   {"--listen", ":0"},
		"choose another address":              {"--listen", taken.Addr().String()},
		`line 2: unknown key "log.verbosity"`: {"--config", config},
		"--default-identity":                  {"--default-identity", "acme"},
		"cubby.yaml":                          {"--listen", "127.0.0.1:0", "--data", config},
	} {
		r := servertest.Run(t, nil, append([]string{"serve"}, args...)...)
		if r.Code == 0 || !strings.Contains(r.Stderr, want) {
			t.Errorf("%v: got %+v, want a failure that says %q", args, r, want)
		}
	}
}

func TestTheHealthCommandFollowsTheServer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{Key: "secret"})
	env := []string{"CUBBY_LISTEN=" + strings.TrimPrefix(s.URL, "http://")}
	if r := servertest.Run(t, env, "health", "--timeout", "1m"); r.Code != 0 || r.Stdout != "healthy\n" {
		t.Errorf("while it runs: %+v", r)
	}
	s.Signal(os.Kill)
	s.Wait()
	if r := servertest.Run(t, env, "health"); r.Code != 1 {
		t.Errorf("once it has gone: %+v", r)
	}
	if r := servertest.Run(t, nil, "version"); r.Code != 0 || !strings.Contains(r.Stdout, runtime.GOOS) {
		t.Errorf("version: %+v", r)
	}
}

func TestMetricsCoverTheStore(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	s.Upload(t, "a.txt", "hello")
	metrics := s.Do(t, "GET", "/metrics", "").Want(t, 200).Body
	for _, name := range []string{"cubby_commit_batch_size_count", "cubby_commit_duration_seconds_sum", "cubby_free_bytes"} {
		if !strings.Contains(metrics, "\n"+name+" ") || strings.Contains(metrics, "\n"+name+" 0\n") {
			t.Errorf("%s is missing or 0", name)
		}
	}
}
