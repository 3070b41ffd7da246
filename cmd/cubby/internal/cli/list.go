package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/client"
)

// fileColumns have fixed widths, since files are printed as they arrive.
const fileColumns = "%-36s  %8s  %-16s  %s"

func fileHeading() string { return fmt.Sprintf(fileColumns, "ID", "SIZE", "CREATED", "NAME") }

func minute(t time.Time) string { return t.Local().Format("2006-01-02 15:04") }

// listed is one item of a listing, in each of its forms.
type listed struct {
	value    any
	id, line string
}

func listedFile(f client.File) listed {
	return listed{f, f.ID, fmt.Sprintf(fileColumns, f.ID, size(f.Size), minute(f.CreatedAt), label(f))}
}

// List prints files. The prefix is that of the name or of the path.
func (s *Session) List(ctx context.Context, opts client.ListOptions, idsOnly bool) error {
	files := s.client.List(ctx, opts)
	if opts.Prefix != "" {
		if found, err := s.hasPathsBelow(ctx, opts.Prefix); err != nil {
			return err
		} else if found {
			files = s.byNameOrPath(ctx, opts)
		}
	}
	atTerminal := isTerminal(s.stdout)
	return printListing(s, files, opts.Limit, idsOnly, fileHeading(), func(f client.File) listed {
		l := listedFile(f)
		// A path's earlier content would otherwise look like a second file at that path.
		if atTerminal && f.Path == "" && strings.Contains(f.Name, "/") {
			l.line += "  (no path)"
		}
		return l
	})
}

func (s *Session) hasPathsBelow(ctx context.Context, prefix string) (bool, error) {
	for _, err := range s.client.ListPaths(ctx, client.PathOptions{Prefix: prefix, Limit: 1}) {
		if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Status == http.StatusNotFound {
			break // the server is of a version without paths
		}
		return err == nil, err
	}
	return false, nil
}

// byNameOrPath has the server search, since it takes a prefix for the name's alone.
func (s *Session) byNameOrPath(ctx context.Context, opts client.ListOptions) iter.Seq2[client.File, error] {
	prefix, limit := opts.Prefix, opts.Limit
	opts.Prefix, opts.Limit, opts.Search = "", 0, cmp.Or(opts.Search, prefix)
	return func(yield func(client.File, error) bool) {
		seen := 0
		for f, err := range s.client.List(ctx, opts) {
			if err == nil && !strings.HasPrefix(f.Path, prefix) && !strings.HasPrefix(f.Name, prefix) {
				continue
			}
			if seen++; !yield(f, err) || seen == limit {
				return
			}
		}
	}
}

// ListFolder prints one folder's files and subfolders, in the order of their paths.
func (s *Session) ListFolder(ctx context.Context, folder string, limit int, idsOnly bool) error {
	entries := s.client.ListPaths(ctx, client.PathOptions{Prefix: asFolder(folder), Delimiter: "/", Limit: limit})
	return printListing(s, entries, limit, idsOnly, fileHeading(), func(e client.Entry) listed {
		if e.Folder == "" {
			return listedFile(e.File)
		}
		return listed{map[string]string{"folder": e.Folder}, "", fmt.Sprintf(fileColumns, "folder", "-", "-", e.Folder)}
	})
}

func printListing[T any](s *Session, items iter.Seq2[T, error], limit int, idsOnly bool, heading string, view func(T) listed) error {
	if limit < 0 {
		return usageError("--limit is %d: give 1 or more", limit)
	}
	out := bufio.NewWriter(s.stdout)
	headingDue := isTerminal(s.stdout) && !s.json && !idsOnly
	for item, err := range items {
		if err != nil {
			return errors.Join(err, out.Flush())
		}
		if headingDue {
			fmt.Fprintln(out, heading)
			headingDue = false
		}
		switch l := view(item); {
		case s.json:
			_, err = out.Write(jsonLine(l.value))
		case !idsOnly:
			_, err = fmt.Fprintln(out, printable(l.line))
		case l.id != "":
			_, err = fmt.Fprintln(out, printable(l.id))
		}
		if err != nil {
			return err
		}
	}
	if headingDue {
		s.note("No files.")
	}
	return out.Flush()
}
