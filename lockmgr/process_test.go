package lockmgr_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/lockmgr"
)

const (
	roleVariable = "LOCKMGR_TEST_ROLE"
	turns        = 200
)

func TestMain(m *testing.M) {
	role := os.Getenv(roleVariable)
	if role == "" {
		os.Exit(m.Run())
	}
	if err := play(role, os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// play is a child process. It prints a line when ready, and goes on once its
// standard input is closed.
func play(role, dir string) error {
	m, err := lockmgr.New(dir, lockmgr.Options{})
	if err != nil {
		return err
	}
	ready := func() error {
		fmt.Println("ready")
		_, err := io.Copy(io.Discard, os.Stdin)
		return err
	}
	if role == "hold" {
		l, err := m.Acquire(context.Background(), name)
		if err != nil {
			return err
		}
		return errors.Join(ready(), l.Release())
	}
	end := (*lockmgr.Lock).Release
	if role == "remove" {
		end = (*lockmgr.Lock).Remove
	}
	if err := ready(); err != nil {
		return err
	}
	for range turns {
		l, err := m.Acquire(context.Background(), name)
		if err != nil {
			return err
		}
		if err := errors.Join(signIn(dir), end(l)); err != nil {
			return err
		}
	}
	return nil
}

// signIn adds our pid to a list in a way that loses entries without exclusion.
func signIn(dir string) error {
	path := filepath.Join(dir, "visits")
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	time.Sleep(time.Millisecond)
	_, err = f.WriteAt([]byte(strconv.Itoa(os.Getpid())+"\n"), size)
	return err
}

type child struct {
	*exec.Cmd
	stdin io.Closer
}

func start(t *testing.T, role, dir string) child {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	cmd := exec.CommandContext(t.Context(), self, dir)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	cmd.Stderr = os.Stderr
	stdin, err := cmd.StdinPipe()
	check(t, err)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it, if it still ran
	_, err = bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	return child{cmd, stdin}
}

// visits runs children at once and returns their pids in the order they held the lock.
func visits(t *testing.T, role string, count int) []string {
	t.Helper()
	dir := t.TempDir()
	var children []child
	for range count {
		children = append(children, start(t, role, dir))
	}
	for _, c := range children {
		check(t, c.stdin.Close())
	}
	for _, c := range children {
		check(t, c.Wait())
	}
	list, err := os.ReadFile(filepath.Join(dir, "visits"))
	check(t, err)
	return strings.Fields(string(list))
}

func TestAKilledHolderHoldsNobodyUp(t *testing.T) {
	dir := t.TempDir()
	m := open(t, dir)
	check(t, acquire(t, m).Release())
	holder := start(t, "hold", dir)
	time.AfterFunc(20*time.Millisecond, func() { _ = holder.Process.Kill() })
	if !acquire(t, m).Unclean() || m.Stats().Healings != 1 {
		t.Errorf("the death went unnoticed: %+v", m.Stats())
	}
}

func TestALiveHolderIsNeverRobbed(t *testing.T) {
	dir := t.TempDir()
	m := open(t, dir)
	holder := start(t, "hold", dir)
	f, err := os.OpenFile(lockFile(dir), os.O_WRONLY, 0)
	check(t, err)
	defer f.Close()
	overwrite := func(s string) func() error {
		return func() error {
			_, err := f.WriteAt(fmt.Appendf(nil, "%-254s\n", s), 1) // Windows locks byte 0
			return err
		}
	}
	ancient := time.Unix(1e9, 0)
	for label, damage := range map[string]func() error{
		"an old file":     func() error { return os.Chtimes(lockFile(dir), ancient, ancient) },
		"an old record":   overwrite(`"pid":999999999,"time":"2001-01-01T00:00:00Z","state":"held"}`),
		"a false release": overwrite(`"pid":1,"time":"2001-01-01T00:00:00Z","state":"released"}`),
		"a garbled file":  overwrite("\x00\xff"),
	} {
		check(t, damage())
		if _, err := m.TryAcquire(name); !errors.Is(err, lockmgr.ErrHeld) {
			t.Fatalf("%s: TryAcquire = %v", label, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
		_, err := m.Acquire(ctx, name)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("%s: Acquire = %v", label, err)
		}
	}
	check(t, holder.stdin.Close())
	if acquire(t, m).Unclean() {
		t.Error("the holder's release was lost")
	}
}

func TestProcessesExcludeEachOtherWhileUnlinking(t *testing.T) {
	if got := len(visits(t, "remove", 3)); got != 3*turns {
		t.Errorf("%d visits, want %d", got, 3*turns)
	}
}

func TestBusyProcessesTakeTurns(t *testing.T) {
	order := visits(t, "release", 2)
	changes := 0
	for i := 1; i < len(order); i++ {
		if order[i] != order[i-1] {
			changes++
		}
	}
	t.Logf("the lock changed hands %d times in %d turns", changes, len(order))
	if len(order) != 2*turns || changes < turns/4 {
		t.Errorf("want %d turns and at least %d changes", 2*turns, turns/4)
	}
}
