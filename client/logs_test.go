package client_test

import (
	"context"
	"iter"
	"strings"
	"testing"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func joined(lines []client.Line) string {
	var all []string
	for _, line := range lines {
		all = append(all, string(line.Data))
	}
	return strings.Join(all, " ")
}

func TestLinesGivesThePartThatWasAskedFor(t *testing.T) {
	f := start(t)
	id := f.put("log.ndjson", "\ufeff1\r\n\n[2,\r2]\n3\n4").ID
	all := collect(t, f.Lines(f.ctx, id, client.LinesOptions{}))
	for want, opts := range map[string]client.LinesOptions{
		"1 [2,\r2] 3 4": {}, "3 4": {Tail: 2}, "1": {Limit: 1}, "3": {Offset: all[1].Next, Limit: 1}, "": {FromEnd: true},
	} {
		if got := joined(collect(t, f.Lines(f.ctx, id, opts))); got != want {
			t.Errorf("%+v gave %q, want %q", opts, got, want)
		}
	}
	long := `"` + strings.Repeat("x", 1<<20) + `"`
	must(f.Append(f.ctx, id, []byte(long), client.AppendOptions{}))
	if got := joined(collect(t, f.Lines(f.ctx, id, client.LinesOptions{Offset: all[3].Next}))); got != long {
		t.Errorf("after the unterminated line came %.40q", got)
	}
}

func TestLinesNeitherLosesNorRepeatsWhereverTheConnectionBreaks(t *testing.T) {
	f := start(t)
	id := f.put("log.ndjson", "10\n20\n30\n40\n50\n").ID
	for cut := range 34 {
		f.breaks("GET", cutAnswer(cut))
		if got := joined(collect(t, f.Lines(f.ctx, id, client.LinesOptions{Tail: 4, Limit: 3}))); got != "20 30 40" {
			t.Fatalf("with a break after %d bytes, got %q", cut, got)
		}
	}
}

func TestFollowOutlastsARestartAndEndsWithTheLog(t *testing.T) {
	f := start(t)
	id := f.put("log.ndjson", "1\n2\n").ID
	next, stop := iter.Pull2(f.Follow(f.ctx, id, client.LinesOptions{Tail: 1}))
	defer stop()
	expect := func(want string) {
		t.Helper()
		if line, err, _ := next(); err != nil || string(line.Data) != want {
			t.Fatalf("got %q, %v, want %s", line.Data, err, want)
		}
	}
	expect("2")
	must(f.Append(f.ctx, id, []byte("3"), client.AppendOptions{}))
	expect("3")

	f.server.Kill()
	before, done := f.seen("GET"), make(chan struct{})
	go func() {
		defer close(done)
		if line, err, _ := next(); err != nil || string(line.Data) != "4" {
			t.Errorf("after the restart came %q, %v", line.Data, err)
		}
	}()
	servertest.Eventually(t, "it has tried more often than other calls would", func() bool { return f.seen("GET") > before+5 })
	f.server.Restart()
	must(f.Append(f.ctx, id, []byte("4\n5"), client.AppendOptions{}))
	<-done
	expect("5")

	wantError(t, f.Delete(f.ctx, id), nil)
	_, err, _ := next()
	wantError(t, err, client.ErrNotFound)
}

func TestFollowEndsWithItsContext(t *testing.T) {
	f := start(t)
	ctx, cancel := context.WithCancel(f.ctx)
	defer cancel()
	var last error
	for _, last = range f.Follow(ctx, f.put("log.ndjson", "1\n").ID, client.LinesOptions{}) {
		cancel()
	}
	wantError(t, last, context.Canceled)
}
