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
	inFolder   bool
}

// findSources looks at every path before anything is sent, so that a typing
// mistake costs nothing. A name, if given, is for the one file.
func (s *Session) findSources(ctx context.Context, paths []string, name string, failed *failures) ([]source, error) {
	const oneFile = "--name is for one file: give --prefix to name several"
	if name != "" && len(paths) > 1 {
		return nil, usageError(oneFile)
	}
	var sources []source
	for _, path := range paths {
		if path == "-" {
			if name == "" {
				return nil, usageError("standard input has no name: give one with --name")
			}
			return []source{{path: path, name: name}}, nil
		}
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, err
		case !info.IsDir():
			sources = append(sources, source{path: path, name: cmp.Or(name, filepath.Base(path)), size: info.Size()})
		case name != "":
			return nil, usageError(oneFile)
		default:
			if sources, err = s.appendFolder(ctx, sources, path, failed); err != nil {
				return nil, err
			}
		}
	}
	return sources, nil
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
		sources = append(sources, source{path, filepath.ToSlash(filepath.Join(top, below)), info.Size(), true})
		return err
	})
	return sources, err
}
