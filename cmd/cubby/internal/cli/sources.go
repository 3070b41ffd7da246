package cli

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// source is something to upload.
type source struct {
	path, name string
	size       int64
	// storeAt is the path that it gets on the server, if any.
	storeAt string
}

// findSources looks at every path before anything is sent, so that a typing
// mistake costs nothing. A name or a path in opts is for the one file.
func (s *Session) findSources(ctx context.Context, paths []string, opts PutOptions, failed *failures) ([]source, error) {
	const oneFile = "--name and --path are for one file: give --prefix to name several"
	name, forOne := opts.Name, opts.Name != "" || opts.Path != ""
	if forOne && len(paths) > 1 {
		return nil, usageError(oneFile)
	}
	var sources []source
	for _, path := range paths {
		if path == "-" {
			if _, isFolder := folderOf(opts.Path); !forOne || isFolder && name == "" {
				return nil, usageError("standard input has no name: give one with --name or --path")
			}
			return []source{single(path, 0, opts)}, nil
		}
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, err
		case !info.IsDir():
			sources = append(sources, single(path, info.Size(), opts))
		case forOne:
			return nil, usageError(oneFile)
		default:
			if sources, err = s.appendFolder(ctx, sources, path, failed); err != nil {
				return nil, err
			}
		}
	}
	taken := map[string]bool{}
	for i, src := range sources {
		if taken[src.storeAt] {
			s.note("cubby: %s: stored without a path, as another of these files gets %s", src.path, src.storeAt)
			sources[i].storeAt = ""
		}
		taken[src.storeAt] = src.storeAt != ""
	}
	return sources, nil
}

// single is a file that was named by itself. With a path, that names it by default.
func single(path string, size int64, opts PutOptions) source {
	src := source{path: path, name: cmp.Or(opts.Name, filepath.Base(path)), size: size}
	if prefix, ok := folderOf(opts.Path); ok {
		src.storeAt = prefix + pathOfName(src.name)
	} else if opts.Path != "" {
		src.storeAt, src.name = opts.Path, opts.Name
	}
	return src
}

// appendFolder names each file by its path from the folder's own name down. It
// follows no link, which could lead to what the user never meant to send.
func (s *Session) appendFolder(ctx context.Context, sources []source, folder string, failed *failures) ([]source, error) {
	top := filepath.Base(folder)
	if top == ".." || top == string(filepath.Separator) {
		top = "."
	}
	// The separator has the walk enter a folder that is itself a link.
	root := strings.TrimSuffix(folder, string(filepath.Separator)) + string(filepath.Separator)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return cmp.Or(failed.add(path, err), ctx.Err())
		}
		if !entry.Type().IsRegular() {
			s.note("cubby: %s: left out, as it is not a regular file", path)
			return nil
		}
		info, err := entry.Info()
		if err != nil {
			return failed.add(path, err)
		}
		below, err := filepath.Rel(root, path)
		name := filepath.ToSlash(filepath.Join(top, below))
		sources = append(sources, source{path, name, info.Size(), pathOfName(name)})
		return err
	})
	return sources, err
}
