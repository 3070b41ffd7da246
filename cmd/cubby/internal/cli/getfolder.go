package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/client"
)

// folderWidth is how many files of a folder are on their way at once.
const folderWidth = 8

// filesBelow lists a folder whole, so that work on it does not meet its own results.
func (s *Session) filesBelow(ctx context.Context, ref string) (files []client.File, err error) {
	prefix, _ := folderOf(ref)
	for entry, err := range s.client.ListPaths(ctx, client.PathOptions{Prefix: prefix}) {
		if err != nil {
			return nil, err
		}
		files = append(files, entry.File)
	}
	if len(files) == 0 {
		return nil, errNoFolder(ref)
	}
	return files, nil
}

// eachFile calls do for several files at once, and goes on as far as [failures] allows.
func (s *Session) eachFile(ctx context.Context, files []client.File, do func(context.Context, client.File) error) error {
	failed := failures{s: s}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(folderWidth)
	for _, f := range files {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error { return failed.add(f.Path, do(groupCtx, f)) })
	}
	return cmp.Or(group.Wait(), ctx.Err(), failed.err())
}

// getFolder downloads what lies below a prefix into dir. Every name is resolved within
// an [os.Root], so neither a path nor a link that is in dir already leads out of it.
func (s *Session) getFolder(ctx context.Context, ref, dir string, force bool) error {
	if dir == "-" {
		return usageError("%s is a folder, which cannot go to standard output: give -o DIR", ref)
	}
	prefix, _ := folderOf(ref)
	if dir == "" && prefix == "" {
		return usageError("say where all the files go: give -o DIR")
	}
	dir = cmp.Or(dir, localName(path.Base(prefix)))
	files, err := s.filesBelow(ctx, ref)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	var total int64
	for _, f := range files {
		total += f.Size
	}
	s.showProgress(len(files), total)

	var saved, savedBytes, present atomic.Int64
	err = s.eachFile(ctx, files, func(ctx context.Context, f client.File) error {
		t := s.progress.begin(f.Path, f.Size)
		defer t.end()
		name, err := nameBelow(prefix, f)
		if err != nil {
			return err
		}
		switch {
		case strings.HasSuffix(f.Path, "/"):
			return root.MkdirAll(name, 0o777)
		case holds(ctx, root, name, f):
			present.Add(1)
		default:
			if f, err = s.saveBelow(ctx, root, name, f, force, t); err != nil {
				return err
			}
			saved.Add(1)
			savedBytes.Add(f.Size)
		}
		return s.printSaved(filepath.Join(dir, name), f)
	})
	if s.progress.stop(); !s.json {
		s.note("%s saved (%s), %d already there", count(saved.Load(), "file"), size(savedBytes.Load()), present.Load())
	}
	return err
}

// nameBelow tidies nothing, since two paths would then have one name. An empty file
// whose path ends with a slash is how S3's tools note a folder.
func nameBelow(prefix string, f client.File) (string, error) {
	rest, ok := strings.CutPrefix(f.Path, prefix)
	if f.Size == 0 && rest == "" {
		return ".", nil
	} else if f.Size == 0 {
		rest = strings.TrimSuffix(rest, "/")
	}
	name, err := filepath.Localize(rest)
	if err != nil || !ok || rest == "." {
		return "", errors.New("left out, as no file in a folder can have this name: get it by its id, " + f.ID)
	}
	return nameOfPath(name), nil
}

// holds reports whether the file on the disk has f's content already.
func holds(ctx context.Context, root *os.Root, name string, f client.File) bool {
	if info, err := root.Lstat(name); err != nil || !info.Mode().IsRegular() || info.Size() != f.Size {
		return false
	}
	sum, _ := checksumOfFile(ctx, root.Open, name) // one that cannot be read differs
	return sum == f.Checksum
}

// saveBelow returns the file that it saved, which may have replaced the one that was listed.
func (s *Session) saveBelow(ctx context.Context, root *os.Root, name string, f client.File, force bool, t *transfer) (client.File, error) {
	if err := root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return f, err
	}
	download, err := s.client.GetPath(ctx, f.Path, client.GetOptions{})
	if err != nil {
		return f, err
	}
	defer download.Close()
	return downloaded(download), save(root, name, io.TeeReader(download, t), force)
}
