package servertest

import (
	"bytes"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Options say how to start a server. The zero Options start one without a key,
// on an empty data directory.
type Options struct {
	Data string   // the data directory; a new one if empty
	Key  string   // the server key, which [Server.Do] then sends
	Args []string // more arguments to cubby serve
	Env  []string // more variables, as "NAME=value"
}

// Server is a cubby serve process, which dies with the test. Its Client acts as
// acme/alice, and stays good across a restart.
type Server struct {
	Client
	Data string

	t       testing.TB
	opts    Options
	address string
	log     Buffer
	cmd     *exec.Cmd
	exited  chan struct{}
}

// Start starts a server on a free loopback port and waits until it listens.
func Start(t testing.TB, opts Options) *Server {
	t.Helper()
	if opts.Data == "" {
		opts.Data = t.TempDir()
	}
	s := &Server{Data: opts.Data, t: t, opts: opts, address: "127.0.0.1:0"}
	t.Cleanup(func() {
		s.Kill()
		if t.Failed() {
			log := s.Log()
			t.Logf("the log of %s ends:\n%s", s.URL, log[max(0, len(log)-4000):])
		}
	})
	s.Client = NewClient(s.launch())
	if opts.Key != "" {
		s.Client = s.With("x-api-key", opts.Key)
	}
	return s
}

// launch returns the URL in the process's "listening" line.
func (s *Server) launch() string {
	s.t.Helper()
	var listening struct{ Message, URL string }
	log := s.spawn()
	Eventually(s.t, "the server listens", func() bool {
		select {
		case <-s.exited:
			// Some outgoing connection may have the port of a restart for a moment.
			if !strings.Contains(log(), "address already in use") {
				s.t.Fatalf("the server ended at its start:\n%s", log())
			}
			log = s.spawn()
		default:
		}
		for line := range strings.Lines(log()) {
			if json.Unmarshal([]byte(line), &listening) == nil && listening.Message == "listening" {
				return true
			}
		}
		return false
	})
	parsed, err := url.Parse(listening.URL)
	if err != nil {
		s.t.Fatal(err)
	}
	s.address = parsed.Host
	return listening.URL
}

// spawn starts a process, and returns a function that gives what it has logged.
func (s *Server) spawn() (log func() string) {
	s.t.Helper()
	args := slices.Concat([]string{"serve", "--data", s.Data, "--listen", s.address, "--log-format", "json"}, s.opts.Args)
	cmd := exec.Command(Binary(s.t), args...)
	cmd.Env = slices.Concat(environment(), []string{"CUBBY_API_KEY=" + s.opts.Key}, s.opts.Env)
	cmd.Stdout, cmd.Stderr = &s.log, &s.log
	dieWithParent(cmd)
	before := len(s.Log())
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // Stop reads the outcome from ProcessState
		close(exited)
	}()
	s.cmd, s.exited = cmd, exited
	return func() string { return s.Log()[before:] }
}

// PID returns the id of the current process.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Log returns the JSON lines that the server has logged, across restarts.
func (s *Server) Log() string { return s.log.String() }

// Kill ends the process as kill -9 does, and waits until it has gone.
func (s *Server) Kill() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill() // it may have ended already
		<-s.exited
	}
}

// Stop asks the server to stop, and fails the test unless it exits with 0.
// Windows has no such signal, so there it is Kill.
func (s *Server) Stop() {
	s.t.Helper()
	if runtime.GOOS == "windows" {
		s.Kill()
		return
	}
	s.Signal(syscall.SIGTERM)
	if code := s.Wait(); code != 0 {
		s.t.Fatalf("the server exited with %d", code)
	}
}

// Signal sends the process a signal.
func (s *Server) Signal(signal os.Signal) {
	s.t.Helper()
	if err := s.cmd.Process.Signal(signal); err != nil {
		s.t.Fatal(err)
	}
}

// Wait waits for the process to end and returns its exit code.
func (s *Server) Wait() int {
	s.t.Helper()
	select {
	case <-s.exited:
	case <-time.After(Patience):
		s.t.Fatal("the server does not stop")
	}
	return s.cmd.ProcessState.ExitCode()
}

// Restart kills the server if it is still running, and starts it again with
// the same options on the same port.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	s.launch()
}

// Buffer collects a log that is read while it is written.
type Buffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
