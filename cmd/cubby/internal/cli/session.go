// Package cli does the work of the commands that talk to a server, and prints
// their results. It reaches the server through package client alone, and treats
// whatever the server says as text that must not steer a terminal or name a path.
package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/tenant"
)

// Session is one command's client and its standard streams.
type Session struct {
	client *client.Client
	json   bool

	stdin, stdout, stderr *os.File
	progress              *progress
}

// Run calls do with a session. Its error is fit to print, and has an ExitCode.
func Run(ctx context.Context, opts client.Options, asJSON bool, do func(*Session) error) error {
	// A tenant key says whose it is.
	if owner, ok := tenant.KeyOwner(opts.Key); ok && opts.Tenant == "" && opts.User != "" {
		opts.Tenant = owner.String()
	}
	if cache, err := os.UserCacheDir(); err == nil {
		opts.ResumeDir = filepath.Join(cache, "cubby", "uploads")
	}
	c, err := client.New(opts)
	if err == nil {
		s := &Session{client: c, json: asJSON, stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, progress: &progress{}}
		err = do(s)
		s.progress.stop()
	}
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		err = context.Canceled
	}
	return &exitError{explain(err), exitCode(err)}
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// write is safe for concurrent use, and keeps clear of the progress bar.
func (s *Session) write(to io.Writer, text []byte) (err error) {
	s.progress.around(func() { _, err = to.Write(text) })
	return err
}

// note tells the person at the terminal something that is no result.
func (s *Session) note(format string, args ...any) {
	_ = s.write(s.stderr, []byte(printable(fmt.Sprintf(format, args...))+"\n")) // there is nowhere else to say it
}

// result prints v as a line of JSON, or else the rows as a table.
func (s *Session) result(v any, rows ...[]string) error {
	if s.json {
		return s.write(s.stdout, jsonLine(v))
	}
	return s.write(s.stdout, table(rows))
}

// results prints a line of JSON for each item, or else a table.
func results[T any](s *Session, items []T, heading []string, row func(T) []string) error {
	var lines []byte
	rows := [][]string{heading}
	for _, item := range items {
		lines, rows = append(lines, jsonLine(item)...), append(rows, row(item))
	}
	if !s.json {
		lines = table(rows)
	}
	return s.write(s.stdout, lines)
}

func jsonLine(v any) []byte {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v) // v was decoded from JSON, or is made of strings and numbers
	return []byte(printable(strings.TrimSuffix(b.String(), "\n")) + "\n")
}

func table(rows [][]string) []byte {
	var b bytes.Buffer
	columns := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	_ = columns.Flush() // a buffer takes everything
	return b.Bytes()
}

func size(n int64) string { return humanize.IBytes(uint64(max(n, 0))) }

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(n) + " " + noun
}

func moment(t time.Time) string { return t.Local().Format("2006-01-02 15:04:05 MST") }

func typeList(types []string) string { return cmp.Or(strings.Join(types, ", "), "all") }
