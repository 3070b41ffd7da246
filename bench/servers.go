package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// bench is one run.
type bench struct {
	options
	ctx     context.Context
	out     io.Writer
	peers   []*target
	servers []*server
}

// server is a process that the run started, and its folder.
type server struct {
	dir, address string
	command      func() *exec.Cmd
	ready        request
	process      *exec.Cmd
}

func (b *bench) newServer() (s *server, err error) {
	s = new(server)
	if s.dir, err = os.MkdirTemp(b.dir, ""); err != nil {
		return nil, err
	}
	b.servers = append(b.servers, s)
	s.address, err = freeAddress()
	return s, err
}

func freeAddress() (string, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return free.Addr().String(), free.Close()
}

// start returns once the server answers.
func (s *server) start(ctx context.Context) error {
	name := filepath.Join(s.dir, "log")
	log, err := os.Create(name)
	if err != nil {
		return err
	}
	defer log.Close()
	process := s.command()
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		return err
	}
	s.process = process
	c := newConn(s.address)
	defer c.close()
	for deadline := time.Now().Add(time.Minute); c.do(s.ready) != nil; time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) || ctx.Err() != nil {
			text, _ := os.ReadFile(name)
			return fmt.Errorf("%s did not start: %s", process.Path, text)
		}
	}
	return nil
}

func (s *server) stop() error {
	process := s.process
	if s.process = nil; process == nil {
		return nil
	}
	return errors.Join(process.Process.Signal(syscall.SIGTERM), process.Wait())
}

// stopServers leaves their files until the run ends. Some file systems are slow
// to reuse inodes that were freed a moment ago, which would bill the next suite.
func (b *bench) stopServers() (err error) {
	for _, s := range b.servers {
		err = errors.Join(err, s.stop())
	}
	b.servers = nil
	return err
}

func (b *bench) startCubby(flags ...string) (*server, error) {
	s, err := b.newServer()
	if err != nil {
		return nil, err
	}
	s.ready = request{method: "GET", path: "/api/v1/health"}
	s.command = func() *exec.Cmd {
		cmd := exec.Command(b.binary, "serve", "--data", filepath.Join(s.dir, "data"), "--listen", s.address)
		cmd.Args = append(cmd.Args, flags...)
		cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "CUBBY_") })
		cmd.Env = append(cmd.Env, "CUBBY_API_KEY="+apiKey)
		return cmd
	}
	return s, s.start(b.ctx)
}

const nginxSettings = `daemon off;
%s
worker_processes auto;
pid nginx.pid;
error_log stderr;
events { worker_connections 4096; }
http {
  access_log off;
  sendfile on;
  tcp_nopush on;
  keepalive_requests 1000000000;
  client_max_body_size 0;
  client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
  server {
    listen %s reuseport;
    location = /ready { return 204; }
    location / { root files; dav_methods PUT; create_full_put_path on; }
  }
}
`

func (b *bench) startNginx() (*server, error) {
	s, err := b.newServer()
	if err != nil {
		return nil, err
	}
	user := ""
	if os.Geteuid() == 0 { // or its workers could not enter the folder
		user = "user root;"
	}
	settings := filepath.Join(s.dir, "nginx.conf")
	if err := os.WriteFile(settings, fmt.Appendf(nil, nginxSettings, user, s.address), 0o600); err != nil {
		return nil, err
	}
	binary, err := exec.LookPath("nginx")
	if err != nil {
		binary = "/usr/sbin/nginx" // which is not on every user's PATH
	}
	s.ready = request{method: "GET", path: "/ready"}
	s.command = func() *exec.Cmd { return exec.Command(binary, "-e", "stderr", "-p", s.dir, "-c", settings) }
	return s, s.start(b.ctx)
}

// printMemory prints a figure of /proc/<pid>/status: VmRSS for now, VmHWM for the peak.
func (b *bench) printMemory(when string, s *server, field string) error {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	if err != nil {
		return err
	}
	match := regexp.MustCompile(field + `:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return fmt.Errorf("the kernel does not report %s", field)
	}
	kib, err := strconv.Atoi(string(match[1]))
	b.printRow("Resident memory, "+when, fmt.Sprintf("%.0f MiB", float64(kib)/1024), "", "")
	return err
}
