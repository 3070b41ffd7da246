package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cubby/cubby/client"
)

// Move gives a file, or a folder's files, other paths. Only with replace does it
// take a path from another file.
func (s *Session) Move(ctx context.Context, from, to string, replace bool) error {
	if to == "" {
		return usageError("the destination is empty: give a path")
	}
	if _, ok := folderOf(from); ok {
		return s.moveFolder(ctx, from, asFolder(to), replace)
	}
	f, err := s.find(ctx, from)
	if err == nil {
		f, err = s.client.Update(ctx, f.ID, client.Patch{Path: new(into(to, f)), Replace: replace})
	}
	if err != nil {
		return err
	}
	return s.result(f, []string{f.ID, "moved", f.Path})
}

func asFolder(ref string) string {
	prefix, _ := folderOf(strings.TrimSuffix(ref, "/") + "/")
	return prefix
}

func (s *Session) moveFolder(ctx context.Context, from, to string, replace bool) error {
	if from == "/" {
		return usageError("/ is above every path, and cannot be moved: name a folder")
	}
	moved, err := s.client.MoveFolder(ctx, from, to, replace)
	if err != nil {
		return err
	} else if moved == 0 {
		return errNoFolder(from)
	}
	return s.result(map[string]any{"from": from, "to": to, "moved": moved}, []string{count(moved, "file") + " moved"})
}

// Copy makes new files from a file or a folder, and sends no content. Only with
// replace does it take a path from another file.
func (s *Session) Copy(ctx context.Context, from, to string, replace bool) error {
	if to == "" {
		return usageError("the destination is empty: give a path")
	}
	prefix, isFolder := folderOf(from)
	if !isFolder {
		f, err := s.find(ctx, from)
		if err != nil {
			return err
		}
		return s.copyOne(ctx, f, into(to, f), replace)
	}
	if to = asFolder(to); replace && (strings.HasPrefix(to, prefix) || strings.HasPrefix(prefix, to)) {
		return usageError("one folder is within the other, so --replace could overwrite files before they are copied")
	}
	files, err := s.filesBelow(ctx, from)
	if err != nil {
		return err
	}
	return s.eachFile(ctx, files, func(ctx context.Context, f client.File) error {
		return s.copyOne(ctx, f, to+strings.TrimPrefix(f.Path, prefix), replace)
	})
}

func (s *Session) copyOne(ctx context.Context, f client.File, path string, replace bool) error {
	result, err := s.client.Copy(ctx, f.ID, client.CopyOptions{Path: path, IfAbsent: !replace})
	if errors.Is(err, client.ErrPreconditionFailed) {
		// The same content counts as copied, so that a second run finishes the first.
		if there, err := s.client.StatPath(ctx, path); err == nil && there.Checksum == f.Checksum {
			return s.result(there, []string{there.ID, "exists", path})
		}
		return fmt.Errorf("%w %s", client.ErrPathExists, path)
	} else if err != nil {
		return err
	}
	return s.result(result.File, []string{result.File.ID, "copied", path})
}
