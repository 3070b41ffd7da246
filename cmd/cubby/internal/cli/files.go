package cli

import (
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

// Stat describes files.
func (s *Session) Stat(ctx context.Context, refs []string) error {
	var gap [][]string
	return s.each(refs, func(ref string) error {
		f, err := s.find(ctx, ref)
		if err != nil {
			return err
		}
		rows := append(gap, [][]string{
			{"ID", f.ID}, {"Name", f.Name}, {"Size", fmt.Sprintf("%s (%s)", size(f.Size), count(f.Size, "byte"))},
			{"Type", f.Type}, {"SHA-256", f.Checksum}, {"Created", moment(f.CreatedAt)}, {"Modified", moment(f.ModifiedAt)},
		}...)
		if f.Path != "" {
			rows = slices.Insert(rows, len(gap)+1, []string{"Path", f.Path})
		}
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

// Remove deletes files, and with recursive also folders. With force, one that is not
// there counts as deleted.
func (s *Session) Remove(ctx context.Context, refs []string, force, recursive bool) error {
	byID := func(ctx context.Context, id string) (client.File, error) {
		return client.File{ID: id}, s.client.Delete(ctx, id)
	}
	return s.each(refs, func(ref string) error {
		_, isFolder := folderOf(ref)
		if isFolder && recursive {
			return s.removeFolder(ctx, ref, force)
		}
		f, err := byRef(ctx, ref, byID, s.client.DeletePath)
		switch missing := errors.Is(err, client.ErrNotFound); {
		case missing && isFolder:
			return usageError("%s is a folder: give -r to delete all that is below it", ref)
		case missing && force:
			return nil
		case missing && recursive && !isID(ref):
			return fmt.Errorf("%w (a folder ends with a slash)", err)
		case err != nil:
			return err
		case f.Path != "":
			return s.result(map[string]any{"objectId": f.ID, "path": f.Path, "deleted": true}, []string{f.ID, "deleted", f.Path})
		}
		return s.result(map[string]any{"objectId": f.ID, "deleted": true}, []string{f.ID, "deleted"})
	})
}

func (s *Session) removeFolder(ctx context.Context, prefix string, force bool) error {
	if prefix == "/" { // as a script gives whose variable came out empty
		return usageError("/ is above every path, and is not deleted: name a folder")
	}
	deleted, err := s.client.DeleteFolder(ctx, prefix)
	if err != nil {
		return err
	} else if deleted == 0 && !force {
		return errNoFolder(prefix)
	}
	return s.result(map[string]any{"prefix": prefix, "deleted": deleted}, []string{count(deleted, "file") + " deleted from " + prefix})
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
	sum, err := checksumOfFile(ctx, os.Open, item)
	if errors.Is(err, os.ErrNotExist) {
		return "", usageError("%s is neither a file nor a SHA-256 of 64 hex digits", item)
	}
	return sum, err
}

// Link prints a link to a file.
func (s *Session) Link(ctx context.Context, ref string, opts client.LinkOptions) error {
	f, err := s.find(ctx, ref)
	if err != nil {
		return err
	}
	return s.printLink(s.client.Link(ctx, f.ID, opts))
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
	return s.result(u, slices.Concat(
		[][]string{{"User", u.User.ID}}, standing("  ", u.User.Amount, u.User.MaxBytes, u.User.MaxFiles),
		[][]string{{"Tenant", u.Tenant.ID}}, standing("  ", u.Tenant.Amount, u.Tenant.MaxBytes, u.Tenant.MaxFiles),
		[][]string{{"Largest file", size(u.MaxFileSize)}, {"Allowed types", typeList(u.AllowedTypes)}},
	)...)
}

// standing counts the trash toward the storage, as a quota does.
func standing(indent string, a client.Amount, maxBytes, maxFiles int64) [][]string {
	rows := [][]string{against(indent+"Storage", a.Bytes+a.KeptBytes, maxBytes, size), against(indent+"Files", a.Files, maxFiles, humanize.Comma)}
	if a.KeptFiles > 0 {
		rows = append(rows, []string{indent + "In the trash", size(a.KeptBytes) + " of that storage, in " + count(a.KeptFiles, "more file")})
	}
	return rows
}

func against(label string, used, limit int64, format func(int64) string) []string {
	if limit <= 0 {
		return []string{label, format(used) + ", no limit"}
	}
	return []string{label, fmt.Sprintf("%s %3.0f%%  %s of %s", bar(used, limit, 20), 100*float64(used)/float64(limit), format(used), format(limit))}
}
