package cli

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/cubby/cubby/client"
)

// List prints files as they arrive, so its columns have fixed widths.
func (s *Session) List(ctx context.Context, opts client.ListOptions, idsOnly bool) error {
	if opts.Limit < 0 {
		return usageError("--limit is %d: give 1 or more", opts.Limit)
	}
	out := bufio.NewWriter(s.stdout)
	const columns = "%-36s  %8s  %-16s  %s\n"
	heading := isTerminal(s.stdout) && !s.json && !idsOnly
	for f, err := range s.client.List(ctx, opts) {
		if err != nil {
			return errors.Join(err, out.Flush())
		}
		if heading {
			fmt.Fprintf(out, columns, "ID", "SIZE", "CREATED", "NAME")
			heading = false
		}
		switch {
		case s.json:
			_, err = out.Write(jsonLine(f))
		case idsOnly:
			_, err = fmt.Fprintln(out, printable(f.ID))
		default:
			_, err = fmt.Fprintf(out, columns, printable(f.ID), size(f.Size), f.CreatedAt.Local().Format("2006-01-02 15:04"), printable(f.Name))
		}
		if err != nil {
			return err
		}
	}
	if heading {
		s.note("No files.")
	}
	return out.Flush()
}

// Stat describes files.
func (s *Session) Stat(ctx context.Context, ids []string) error {
	var gap [][]string
	return s.each(ids, func(id string) error {
		f, err := s.client.Stat(ctx, id)
		if err != nil {
			return err
		}
		rows := append(gap, [][]string{
			{"ID", f.ID}, {"Name", f.Name}, {"Size", fmt.Sprintf("%s (%s)", size(f.Size), count(f.Size, "byte"))},
			{"Type", f.Type}, {"SHA-256", f.Checksum}, {"Created", moment(f.CreatedAt)}, {"Modified", moment(f.ModifiedAt)},
		}...)
		if !f.ExpiresAt.IsZero() {
			rows = append(rows, []string{"Expires", moment(f.ExpiresAt)})
		}
		for _, key := range slices.Sorted(maps.Keys(f.Metadata)) {
			rows = append(rows, []string{"Metadata", key + "=" + f.Metadata[key]})
		}
		gap = [][]string{nil}
		return s.result(f, rows...)
	})
}

// Remove deletes files. With force, one that is not there counts as deleted.
func (s *Session) Remove(ctx context.Context, ids []string, force bool) error {
	return s.each(ids, func(id string) error {
		err := s.client.Delete(ctx, id)
		if force && errors.Is(err, client.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		return s.result(map[string]any{"objectId": id, "deleted": true}, []string{id, "deleted"})
	})
}

// Has says whether the server holds each file or SHA-256, and fails unless it
// holds them all.
func (s *Session) Has(ctx context.Context, items []string) error {
	sums := make([]string, len(items))
	for i, item := range items {
		var err error
		if sums[i], err = s.checksumOf(ctx, item); err != nil {
			return err
		}
	}
	found, err := s.client.LookupAll(ctx, sums)
	if err != nil {
		return err
	}
	missing := 0
	for i, item := range items {
		id, ok := found[sums[i]]
		first := id
		if !ok {
			first = fmt.Sprintf("%-36s", "missing")
			missing++
		}
		if err := s.result(struct {
			Input    string `json:"input"`
			Checksum string `json:"checksum"`
			Found    bool   `json:"found"`
			ID       string `json:"objectId,omitempty"`
		}{item, sums[i], ok, id}, []string{first, item}); err != nil {
			return err
		}
	}
	if missing > 0 {
		return &exitError{fmt.Sprintf("%d of %d not on the server", missing, len(items)), exitNotFound}
	}
	return nil
}

// checksumOf takes 64 hex digits for a checksum, even if a file has that name.
func (s *Session) checksumOf(ctx context.Context, item string) (string, error) {
	if sum, err := hex.DecodeString(item); err == nil && len(sum) == sha256.Size {
		return hex.EncodeToString(sum), nil
	}
	if item == "-" {
		sum, _, err := client.Checksum(ctx, s.input(ctx))
		return sum, err
	}
	file, err := os.Open(item)
	if errors.Is(err, os.ErrNotExist) {
		return "", usageError("%s is neither a file nor a SHA-256 of 64 hex digits", item)
	} else if err != nil {
		return "", err
	}
	defer file.Close()
	sum, _, err := client.Checksum(ctx, file)
	return sum, err
}

// Link prints a link to a file.
func (s *Session) Link(ctx context.Context, id string, opts client.LinkOptions) error {
	return s.printLink(s.client.Link(ctx, id, opts))
}

// UploadLink prints a link that takes one upload.
func (s *Session) UploadLink(ctx context.Context, opts client.UploadLinkOptions) error {
	return s.printLink(s.client.UploadLink(ctx, opts))
}

func (s *Session) printLink(link client.Link, err error) error {
	if err != nil {
		return err
	}
	if !s.json && isTerminal(s.stdout) {
		defer s.note("It expires at %s.", moment(link.ExpiresAt))
	}
	return s.result(link, []string{link.URL})
}

// Usage prints what the user and the tenant hold, against their limits.
func (s *Session) Usage(ctx context.Context) error {
	u, err := s.client.Usage(ctx)
	if err != nil {
		return err
	}
	return s.result(u,
		[]string{"User", u.User.ID},
		against("  Storage", u.User.Bytes, u.User.MaxBytes, size),
		against("  Files", u.User.Files, u.User.MaxFiles, humanize.Comma),
		[]string{"Tenant", u.Tenant.ID},
		against("  Storage", u.Tenant.Bytes, u.Tenant.MaxBytes, size),
		against("  Files", u.Tenant.Files, u.Tenant.MaxFiles, humanize.Comma),
		[]string{"Largest file", size(u.MaxFileSize)},
		[]string{"Allowed types", typeList(u.AllowedTypes)},
	)
}

func against(label string, used, limit int64, format func(int64) string) []string {
	if limit <= 0 {
		return []string{label, format(used) + ", no limit"}
	}
	return []string{label, fmt.Sprintf("%s %3.0f%%  %s of %s", bar(used, limit, 20), 100*float64(used)/float64(limit), format(used), format(limit))}
}
