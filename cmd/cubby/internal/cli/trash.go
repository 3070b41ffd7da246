package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cubby/cubby/client"
)

// Trash prints kept files, the latest to leave first.
func (s *Session) Trash(ctx context.Context, opts client.TrashOptions, idsOnly bool) error {
	const columns = "%-36s  %8s  %-8s  %-16s  %-16s  %s"
	heading := fmt.Sprintf(columns, "ID", "SIZE", "WAS", "AT", "KEPT UNTIL", "NAME")
	return printListing(s, s.client.Trash(ctx, opts), opts.Limit, idsOnly, heading, func(f client.KeptFile) listed {
		until := "no limit"
		if !f.PurgeAt.IsZero() {
			until = minute(f.PurgeAt)
		}
		return listed{f, f.ID, fmt.Sprintf(columns, f.ID, size(f.Size), f.Reason, minute(f.DeletedAt), until, label(f.File))}
	})
}

// Restore makes kept files live again. A path stands for its latest version, and a
// folder for the latest version of each path below it that has no file.
func (s *Session) Restore(ctx context.Context, refs []string) error {
	return s.each(refs, func(ref string) error {
		if prefix, ok := folderOf(ref); ok {
			return s.restoreFolder(ctx, prefix)
		}
		return s.printRestored(byRef(ctx, ref, s.client.Restore, s.restorePath))
	})
}

func (s *Session) printRestored(f client.File, err error) error {
	if err != nil {
		return err
	}
	return s.result(f, []string{f.ID, "restored", label(f)})
}

func (s *Session) restorePath(ctx context.Context, path string) (client.File, error) {
	if path == "" {
		return client.File{}, usageError("the argument is empty: give an id or a path")
	}
	for kept, err := range s.client.Trash(ctx, client.TrashOptions{Path: path, Limit: 1}) {
		if err != nil {
			return client.File{}, err
		}
		return s.client.Restore(ctx, kept.ID)
	}
	return client.File{}, &exitError{"the trash has no file that had the path " + path, exitNotFound}
}

func (s *Session) restoreFolder(ctx context.Context, prefix string) error {
	var latest []client.File
	seen := map[string]bool{"": true}
	for kept, err := range s.client.Trash(ctx, client.TrashOptions{Prefix: prefix}) {
		if err != nil {
			return err
		}
		if !seen[kept.Path] {
			seen[kept.Path], latest = true, append(latest, kept.File)
		}
	}
	if len(latest) == 0 {
		return &exitError{"the trash has no file whose path started with " + cmp.Or(prefix, "/"), exitNotFound}
	}
	return s.eachFile(ctx, latest, func(ctx context.Context, f client.File) error {
		if _, err := s.client.StatPath(ctx, f.Path); !errors.Is(err, client.ErrNotFound) {
			return err
		}
		return s.printRestored(s.client.Restore(ctx, f.ID))
	})
}

// Purge removes kept files for good.
func (s *Session) Purge(ctx context.Context, ids []string) error {
	return s.each(ids, func(id string) error {
		if err := s.client.Purge(ctx, id); err != nil {
			return err
		}
		return s.result(map[string]any{"objectId": id, "purged": true}, []string{id, "purged"})
	})
}

// EmptyTrash removes every kept file for good. At a terminal it asks first, unless sure is set.
func (s *Session) EmptyTrash(ctx context.Context, sure bool) error {
	if !sure && isTerminal(s.stdin) {
		s.note("This removes every file in the trash for good, earlier versions included. Type yes to go ahead:")
		if answer, _ := bufio.NewReader(s.input(ctx)).ReadString('\n'); strings.TrimSpace(answer) != "yes" {
			return errors.New("that was not yes, so nothing was removed")
		}
	}
	purged, err := s.client.EmptyTrash(ctx)
	if err != nil {
		return err
	}
	return s.result(map[string]any{"purged": purged}, []string{count(purged, "file") + " purged"})
}
