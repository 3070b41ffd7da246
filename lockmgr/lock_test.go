package lockmgr_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/lockmgr"
)

const name = "writer"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string) *lockmgr.Manager {
	t.Helper()
	m, err := lockmgr.New(dir, lockmgr.Options{})
	check(t, err)
	return m
}

func acquire(t testing.TB, m *lockmgr.Manager) *lockmgr.Lock {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	l, err := m.Acquire(ctx, name)
	check(t, err)
	t.Cleanup(func() { check(t, l.Release()) })
	return l
}

func lockFile(dir string) string { return filepath.Join(dir, name+".lock") }

func TestUncleanTellsHowTheLastHolderEnded(t *testing.T) {
	for _, c := range []struct {
		name     string
		end      func(*lockmgr.Lock) error
		unclean  bool
		healings int64
	}{
		{"Release", (*lockmgr.Lock).Release, false, 0},
		{"Abandon", (*lockmgr.Lock).Abandon, true, 1},
		{"Remove", (*lockmgr.Lock).Remove, true, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := open(t, filepath.Join(t.TempDir(), "new", "locks"))
			first := acquire(t, m)
			if !first.Unclean() {
				t.Error("a new file is clean")
			}
			check(t, c.end(first))
			if got := acquire(t, m).Unclean(); got != c.unclean {
				t.Errorf("Unclean = %v", got)
			}
			if got := m.Stats(); got != (lockmgr.Stats{Healings: c.healings}) {
				t.Errorf("Stats = %+v", got)
			}
		})
	}
}

func TestEndingTwiceLeavesTheNextHolderAlone(t *testing.T) {
	dir := t.TempDir()
	m := open(t, dir)
	first := acquire(t, m)
	check(t, first.Release())
	acquire(t, m)
	check(t, first.Remove())
	for _, m := range []*lockmgr.Manager{m, open(t, dir)} {
		if _, err := m.TryAcquire(name); !errors.Is(err, lockmgr.ErrHeld) {
			t.Errorf("TryAcquire = %v", err)
		}
	}
}

func TestLeftOverFilesHeal(t *testing.T) {
	record := func(pid int, state string) string {
		return fmt.Sprintf("%-255s\n", fmt.Sprintf(`{"holder":"x","host":"h","pid":%d,"time":"2999-01-01T00:00:00Z","state":%q}`, pid, state))
	}
	for label, content := range map[string]string{
		"empty":              "",
		"garbled":            "\x00\xff{]",
		"zeroed":             strings.Repeat("\x00", 256),
		"huge":               strings.Repeat("x", 1<<20),
		"released with junk": record(1, "released") + "junk",
		"held by our pid":    record(os.Getpid(), "held"),
		"held by a live pid": record(os.Getppid(), "held"),
	} {
		t.Run(label, func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.WriteFile(lockFile(dir), []byte(content), 0o600))
			check(t, os.WriteFile(lockFile(dir)+".next", nil, 0o600))
			var log bytes.Buffer
			m, err := lockmgr.New(dir, lockmgr.Options{Logger: zerolog.New(&log)})
			check(t, err)
			l := acquire(t, m)
			check(t, l.Release())
			if !l.Unclean() || acquire(t, m).Unclean() {
				t.Error("want one unclean holder, then a clean one")
			}
			if got := m.Stats(); got != (lockmgr.Stats{Healings: 1}) || strings.Count(log.String(), "\n") != 1 {
				t.Errorf("Stats = %+v, log = %s", got, &log)
			}
			if entries, _ := os.ReadDir(dir); len(entries) != 1 {
				t.Errorf("files left: %v", entries)
			}
		})
	}
}

func TestADeletedDirectoryIsMadeAgain(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "locks")
	m := open(t, dir)
	check(t, os.Remove(dir))
	if !acquire(t, m).Unclean() {
		t.Error("a new file is clean")
	}
}

func TestTheRecordIsOneLineOfJSON(t *testing.T) {
	dir := t.TempDir()
	check(t, acquire(t, open(t, dir)).Release())
	raw, err := os.ReadFile(lockFile(dir))
	check(t, err)
	if runtime.GOOS == "windows" {
		raw = raw[1:]
	}
	var got struct {
		Holder, Host, State string
		PID                 int
		Time                time.Time
	}
	check(t, json.Unmarshal(raw, &got))
	if got.Holder == "" || got.Host == "" || got.PID != os.Getpid() || got.Time.IsZero() ||
		got.State != "released" || bytes.IndexByte(raw, '\n') != len(raw)-1 {
		t.Errorf("record = %q", raw)
	}
}

func TestStampChangesWithEveryTakeAndRelease(t *testing.T) {
	dir := t.TempDir()
	m, watcher := open(t, dir), open(t, dir)
	seen := map[string]bool{watcher.Stamp(name): true}
	for range 100 {
		l := acquire(t, m)
		seen[watcher.Stamp(name)] = true
		check(t, l.Release())
		seen[watcher.Stamp(name)] = true
	}
	if len(seen) != 201 || !seen[watcher.Stamp(name)] {
		t.Errorf("%d stamps, want 201 and no change while idle", len(seen))
	}
}

func TestAWaitEndsWithItsContextAndNamesTheHolder(t *testing.T) {
	dir := t.TempDir()
	holder := open(t, dir)
	l := acquire(t, holder)
	managers := []*lockmgr.Manager{holder, open(t, dir)}
	for _, m := range managers {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		_, err := m.Acquire(ctx, name)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("Acquire = %v", err)
		}
		if text := err.Error(); !strings.Contains(text, fmt.Sprint("pid ", os.Getpid(), " on host")) || strings.Contains(text, dir) {
			t.Errorf("error = %s", text)
		}
		if s := m.Stats(); s.Waits != 1 || s.WaitTime <= 0 {
			t.Errorf("Stats = %+v", s)
		}
	}
	check(t, l.Release())
	for _, m := range managers {
		check(t, acquire(t, m).Release())
	}
}

func TestNamesCannotLeaveTheDirectory(t *testing.T) {
	m := open(t, filepath.Join(t.TempDir(), "locks"))
	for _, bad := range []string{"", "../x", `..\x`, "a:b", "a\x00"} {
		if _, err := m.Acquire(t.Context(), bad); err == nil {
			t.Errorf("Acquire(%q) succeeded", bad)
		}
	}
}

// Managers that share nothing but the directory race as processes do, and far
// more tightly: TryAcquire spins, so it often opens a file about to be unlinked.
func TestRemoveNeverLetsTwoHoldersIn(t *testing.T) {
	dir := t.TempDir()
	var inside sync.Mutex
	var group sync.WaitGroup
	for range 4 {
		m := open(t, dir)
		group.Go(func() {
			for taken := 0; taken < 500; {
				l, err := m.TryAcquire(name)
				if errors.Is(err, lockmgr.ErrHeld) {
					runtime.Gosched()
					continue
				}
				if err != nil {
					t.Error(err)
					return
				}
				taken++
				if inside.TryLock() {
					m.Stamp(name)
					runtime.Gosched()
					inside.Unlock()
				} else {
					t.Error("two holders at once")
				}
				if err := l.Remove(); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
}

func BenchmarkUncontended(b *testing.B) {
	m := open(b, b.TempDir())
	b.ReportAllocs()
	for b.Loop() {
		l, err := m.Acquire(b.Context(), name)
		check(b, err)
		check(b, l.Release())
	}
}

func BenchmarkStamp(b *testing.B) {
	m := open(b, b.TempDir())
	acquire(b, m)
	for b.Loop() {
		m.Stamp(name)
	}
}
