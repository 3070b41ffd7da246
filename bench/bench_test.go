package main

import (
	"runtime"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// The figures of so short a run mean nothing. What counts is that every request
// of every suite gets the answer that it expects.
func TestEverySuiteRuns(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the benchmark needs Linux")
	}
	servertest.Tool(t, "nginx", "/usr/sbin/nginx")
	var out strings.Builder
	args := strings.Fields("-rounds 1 -connections 2 -time 10ms -sustain 10ms -large 2097152 -few 5 -many 20 -tenants 5 -photo 600")
	if err := run(t.Context(), append(args, "-dir", t.TempDir(), "-cubby", servertest.Binary(t)), &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	if got := strings.Count(out.String(), "×"); got != 41 {
		t.Fatalf("there are %d ratios, not 41:\n%s", got, &out)
	}
}

func TestLoadGoesToLoopbackOnly(t *testing.T) {
	if _, err := peers("http://192.0.2.1:9000/bucket", ""); err == nil {
		t.Fatal("another machine was accepted")
	}
	if targets, err := peers("http://localhost:9000/bucket", "http://[::1]:1080/files/"); len(targets) != 2 {
		t.Fatal(err)
	}
}
