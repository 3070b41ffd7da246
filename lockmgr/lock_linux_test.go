package lockmgr_test

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/gofrs/flock"
)

// A file size limit fails the record's writes as a full copy-on-write disk does.
func TestALockIsObtainableWhenItsRecordCannotBeWritten(t *testing.T) {
	// The limit is for a whole process, and would fail the test runner's own files.
	const variable = "LOCKMGR_TEST_LIMITED"
	if os.Getenv(variable) == "" {
		cmd := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), variable+"=1")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	dir := t.TempDir()
	m := open(t, dir)
	check(t, acquire(t, m).Release())
	clean := m.Stamp(name)

	var limit syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	restore := func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)) }
	defer restore()
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Max: limit.Max}))
	first := acquire(t, m)
	leftByACrash, err := os.ReadFile(lockFile(dir))
	check(t, err)
	stamp := m.Stamp(name)
	check(t, first.Release())
	second := acquire(t, m)
	check(t, second.Release())
	restore()

	if len(leftByACrash) != 0 || stamp == clean {
		t.Errorf("the file still shows the earlier release: %q", leftByACrash)
	}
	if first.Unclean() || !second.Unclean() || m.Stats().Healings != 0 {
		t.Errorf("Unclean = %v, %v; Stats = %+v", first.Unclean(), second.Unclean(), m.Stats())
	}
	check(t, acquire(t, m).Release())
	if acquire(t, m).Unclean() {
		t.Error("still unclean once there is room")
	}
}

func TestASuspendedWaiterDoesNotBlockAFreeLock(t *testing.T) {
	dir := t.TempDir()
	turnstile := flock.New(lockFile(dir) + ".next")
	check(t, turnstile.Lock())
	defer turnstile.Close()
	m := open(t, dir)
	acquire(t, m)
	if m.Stats().Waits != 1 {
		t.Error("the waiter was not given its turn first")
	}
}
