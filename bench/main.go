// Command bench measures Cubby, with its default settings and a key, beside nginx
// on the same disk. Each figure is the median of rounds that alternate between
// the two. It needs Linux and nginx, and sends its load to loopback only.
//
//	go run ./bench
//	go run ./bench -only 'upload|append' -s3 http://127.0.0.1:9000/bucket
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
	"time"
)

type options struct {
	dir, binary, s3, tus string
	only                 *regexp.Regexp
	rounds, connections  int
	brief, sustained     time.Duration
	large                int64
	few, many, tenants   int
	photoWidth           int
}

func parseFlags(args []string) (o options, err error) {
	f := flag.NewFlagSet("bench", flag.ExitOnError)
	f.StringVar(&o.dir, "dir", os.TempDir(), "a folder on the disk to measure")
	f.StringVar(&o.binary, "cubby", "", "the binary to measure (default: build ./cmd/cubby)")
	f.StringVar(&o.s3, "s3", "", "a running S3 server and its bucket, as http://127.0.0.1:9000/bucket; keys come from AWS_*")
	f.StringVar(&o.tus, "tus", "", "a running tus server's creation URL, as http://127.0.0.1:1080/files/")
	only := f.String("only", "", "a regular expression that picks from: "+suiteNames())
	f.IntVar(&o.rounds, "rounds", 3, "rounds for each figure")
	f.IntVar(&o.connections, "connections", 32, "connections for small requests")
	f.DurationVar(&o.brief, "time", 3*time.Second, "length of a round")
	f.DurationVar(&o.sustained, "sustain", 30*time.Second, "length of a round of small uploads")
	f.Int64Var(&o.large, "large", 1<<30, "bytes of the large file and the long log")
	f.IntVar(&o.few, "few", 10_000, "files that downloads spread over")
	f.IntVar(&o.many, "many", 1_000_000, "files of the huge scope")
	f.IntVar(&o.tenants, "tenants", 10_000, "tenants to compare with one")
	f.IntVar(&o.photoWidth, "photo", 6000, "width in pixels of the photos, whose shape is 3:2")
	if err := f.Parse(args); err != nil {
		return o, err
	}
	if min(o.rounds, o.connections, o.few, o.many, o.tenants, o.photoWidth-1) < 1 || min(o.brief, o.sustained) <= 0 || o.large < 2*rangeSize {
		return o, errors.New("counts and times must be positive, and -large at least 2 MiB")
	}
	o.only, err = regexp.Compile(*only)
	return o, err
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) (err error) {
	b := &bench{ctx: ctx, out: out}
	if b.options, err = parseFlags(args); err != nil {
		return err
	}
	if b.peers, err = peers(b.s3, b.tus); err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp(b.dir, "cubby-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if b.dir, err = filepath.Abs(b.dir); err != nil {
		return err
	}
	if b.binary == "" {
		b.binary = filepath.Join(b.dir, "cubby")
		build := exec.CommandContext(ctx, "go", "build", "-o", b.binary, "github.com/cubby/cubby/cmd/cubby")
		if text, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("build cubby: %w\n%s", err, text)
		}
	}
	b.printHeading()
	for _, s := range suites() {
		if !b.only.MatchString(s.name) {
			continue
		}
		if err := errors.Join(s.run(b), b.stopServers()); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}
