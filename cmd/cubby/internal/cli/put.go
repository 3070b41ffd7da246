package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/content/filename"
)

// PutOptions apply to every file of a Put.
type PutOptions struct {
	client.PutOptions
	// Prefix goes before each name.
	Prefix   string
	Parallel int
}

// Put uploads files, folders and standard input ("-").
func (s *Session) Put(ctx context.Context, paths []string, opts PutOptions) error {
	if opts.Parallel < 1 {
		return usageError("--parallel is %d: give 1 or more", opts.Parallel)
	}
	failed := failures{s: s}
	sources, err := s.findSources(ctx, paths, opts.Name, &failed)
	if err != nil {
		return err
	}
	var total int64
	for _, src := range sources {
		total += src.size
	}
	s.showProgress(len(sources), total)

	var stored, skipped, storedBytes atomic.Int64
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(opts.Parallel)
	for _, src := range sources {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			result, err := s.putOne(groupCtx, src, opts)
			if err != nil && len(sources) == 1 {
				return err
			} else if err != nil {
				return failed.add(src.path, err)
			}
			outcome := "stored"
			if result.Deduplicated {
				outcome = "exists"
				skipped.Add(1)
			} else {
				stored.Add(1)
				storedBytes.Add(result.File.Size)
			}
			return s.result(struct {
				Path string `json:"path"`
				client.File
				Deduplicated bool `json:"deduplicated"`
			}{src.path, result.File, result.Deduplicated}, []string{result.File.ID, outcome, src.path})
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	s.progress.stop()
	if len(sources) != 1 && !s.json {
		s.note("%s stored (%s), %d already there", count(stored.Load(), "file"), size(storedBytes.Load()), skipped.Load())
	}
	return failed.err()
}

func (s *Session) putOne(ctx context.Context, src source, all PutOptions) (client.PutResult, error) {
	t := s.progress.begin(src.path, src.size)
	defer t.end()
	opts := all.PutOptions
	opts.Name, opts.LookUpFirst, opts.Progress = all.Prefix+filename.Text(src.name), true, t.set
	if src.path == "-" {
		return s.client.Put(ctx, s.input(ctx), opts)
	}
	if src.inFolder && opts.IsLog() && !opts.NoDedupe {
		if f, found, err := s.findLog(ctx, src.path, opts.Name); found || err != nil {
			return client.PutResult{File: f, Deduplicated: true}, err
		}
	}
	return s.client.PutFile(ctx, src.path, opts)
}

// findLog looks for a log of this name and content. The server never merges
// logs, so a folder that is put twice would otherwise hold each of them twice.
func (s *Session) findLog(ctx context.Context, path, name string) (_ client.File, found bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return client.File{}, false, err
	}
	defer file.Close()
	sum, _, err := client.Checksum(ctx, file)
	if err != nil {
		return client.File{}, false, err
	}
	for f, err := range s.client.List(ctx, client.ListOptions{Prefix: name, Sort: "name"}) {
		if err != nil || f.Name != name {
			return client.File{}, false, err
		}
		if f.Checksum == sum && f.ExpiresAt.IsZero() {
			return f, true, nil
		}
	}
	return client.File{}, false, nil
}

// input returns standard input, in a form that an interrupt can end even while
// a pipe or a terminal is silent.
func (s *Session) input(ctx context.Context) io.Reader {
	if isRegular(s.stdin) {
		return s.stdin
	}
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, s.stdin)
		// An interrupt ends the writer of the pipe too, and that is not the end of its data.
		w.CloseWithError(cmp.Or(err, ctx.Err()))
	}()
	return r
}

func isRegular(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}
