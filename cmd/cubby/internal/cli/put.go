package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/content/filename"
)

// PutOptions apply to every file of a Put.
type PutOptions struct {
	client.PutOptions
	// Prefix goes before each name and path.
	Prefix string
	// Replace deletes the file that had a path. Otherwise it stays under its id.
	Replace  bool
	Parallel int
}

// Put uploads files, folders and standard input ("-").
func (s *Session) Put(ctx context.Context, paths []string, opts PutOptions) error {
	if opts.Parallel < 1 {
		return usageError("--parallel is %d: give 1 or more", opts.Parallel)
	}
	failed := failures{s: s}
	sources, err := s.findSources(ctx, paths, opts, &failed)
	if err != nil {
		return err
	}
	if opts.Replace && len(sources) > 0 && !slices.ContainsFunc(sources, func(src source) bool { return src.storeAt != "" }) {
		return usageError("--replace is about paths: put a folder, or give --path")
	}
	var total int64
	for _, src := range sources {
		total += src.size
	}
	s.showProgress(len(sources), total)

	var counts [copied + 1]atomic.Int64
	var sentBytes atomic.Int64
	places := &placer{client: s.client}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(opts.Parallel)
	for _, src := range sources {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			f, how, err := s.putOne(groupCtx, places, src, opts)
			if err != nil && len(sources) == 1 {
				return err
			} else if err != nil {
				return failed.add(src.path, err)
			}
			if counts[how].Add(1); how == sent {
				sentBytes.Add(f.Size)
			}
			return s.printPut(src, f, how)
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	s.progress.stop()
	if len(sources) != 1 && !s.json {
		summary := fmt.Sprintf("%s stored (%s), %d already there", count(counts[sent].Load(), "file"), size(sentBytes.Load()), counts[known].Load())
		if n := counts[copied].Load(); n > 0 {
			summary += fmt.Sprintf(", %d more stored from content that the server had", n)
		}
		s.note("%s", summary)
	}
	return failed.err()
}

func (s *Session) printPut(src source, f client.File, how outcome) error {
	word := "exists"
	if how == sent {
		word = "stored"
	}
	return s.result(struct {
		Path string `json:"path"` // on this machine
		client.File
		StoredPath   string `json:"storedPath,omitempty"`
		Deduplicated bool   `json:"deduplicated"`
	}{src.path, f, f.Path, how != sent}, []string{f.ID, word, src.path})
}

func (s *Session) putOne(ctx context.Context, places *placer, src source, all PutOptions) (client.File, outcome, error) {
	t := s.progress.begin(src.path, src.size)
	defer t.end()
	opts := all.PutOptions
	opts.LookUpFirst, opts.Progress = true, t.set
	if src.name != "" {
		opts.Name = all.Prefix + filename.Text(src.name)
	}
	if src.storeAt != "" {
		opts.Path, opts.KeepReplaced = all.Prefix+src.storeAt, !all.Replace
	}
	var result client.PutResult
	var err error
	switch {
	case src.path == "-":
		result, err = s.client.Put(ctx, s.input(ctx), opts)
	case opts.Path != "" && canBeReread(src.path):
		return places.put(ctx, src.path, opts)
	default:
		result, err = s.client.PutFile(ctx, src.path, opts)
	}
	if result.Deduplicated {
		return result.File, known, err
	}
	return result.File, sent, err
}

func canBeReread(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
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
