package client

import (
	"cmp"
	"context"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	pathsPath = "/api/v1/paths"
	maxPath   = 1024
)

// checkPath keeps an empty path from reaching another route, and one that is not
// UTF-8 from being changed on its way into JSON.
func checkPath(path string) error {
	if path == "" || len(path) > maxPath || !utf8.ValidString(path) {
		return invalid("%.64q is no path: give 1 to %d bytes of UTF-8", path, maxPath)
	}
	return nil
}

// pathRoute hides the slashes of a path that a proxy would otherwise tidy into
// another, such as a/../b.
func pathRoute(path string) string {
	parts := strings.Split(path, "/")
	if slices.ContainsFunc(parts, func(part string) bool { return part == "" || part == "." || part == ".." }) {
		return pathsPath + "/" + strings.ReplaceAll(url.PathEscape(path), ".", "%2E")
	}
	for i, part := range parts {
		parts[i] = url.PathEscape(part)
	}
	return pathsPath + "/" + strings.Join(parts, "/")
}

// StatPath describes the file at a path.
func (c *Client) StatPath(ctx context.Context, path string) (File, error) {
	if err := checkPath(path); err != nil {
		return File{}, err
	}
	// A path comes before every other that starts with it.
	for entry, err := range c.ListPaths(ctx, PathOptions{Prefix: path, Limit: 1}) {
		if err != nil || entry.File.Path == path {
			return entry.File, err
		}
	}
	return File{}, &Error{Status: http.StatusNotFound, Code: "FILE_NOT_FOUND", Message: "There is no file at that path for this tenant and user."}
}

// DeletePath deletes the file at a path, and returns what it was. After a lost
// answer it does not try again, since the path may be another file's by then.
func (c *Client) DeletePath(ctx context.Context, path string) (File, error) {
	if err := checkPath(path); err != nil {
		return File{}, err
	}
	var answer struct{ File File }
	err := c.call(ctx, request{method: http.MethodDelete, path: pathRoute(path), repeat: ifUnheard}, nil, &answer)
	return answer.File, err
}

// PathOptions select paths. The zero value lists them all.
type PathOptions struct {
	Prefix string
	// Delimiter, usually "/", rolls the paths that have it after the prefix up into folders.
	Delimiter string
	// Limit ends the listing after so many files and folders.
	Limit int
}

// Entry is a file, or else a folder.
type Entry struct {
	File File
	// Folder is a prefix that ends with the delimiter. It is empty for a file.
	Folder string
}

// ListPaths yields the files that have paths, and the folders among them, in the
// order of their bytes. An error is the last thing that it yields.
func (c *Client) ListPaths(ctx context.Context, opts PathOptions) iter.Seq2[Entry, error] {
	type page struct {
		cursor
		Files   []File
		Folders []string
	}
	query := queryOf(map[string]string{"prefix": opts.Prefix, "delimiter": opts.Delimiter})
	return pages(ctx, c, pathsPath, query, opts.Limit, func(p page) (entries []Entry) {
		for _, f := range p.Files {
			entries = append(entries, Entry{File: f})
		}
		for _, folder := range p.Folders {
			entries = append(entries, Entry{Folder: folder})
		}
		slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Folder+a.File.Path, b.Folder+b.File.Path) })
		return entries
	})
}

// CopyOptions describe a copy. Only Path is required.
type CopyOptions struct {
	// Path is where the copy goes. It replaces the file that is there.
	Path string
	// Name is by default the path's last part. Type and Metadata are by default the source's.
	Name, Type string
	Metadata   map[string]string
	ExpiresIn  time.Duration
	// KeepReplaced, IfAbsent and IfChecksum are about the file at Path, as in [PutOptions].
	KeepReplaced bool
	IfAbsent     bool
	IfChecksum   string
}

// Copy makes a new file from another, without sending its content.
func (c *Client) Copy(ctx context.Context, id string, opts CopyOptions) (PutResult, error) {
	return c.copyChecked(ctx, id, "", opts)
}

// copyChecked has the server refuse a source that does not have the checksum, if one is given.
func (c *Client) copyChecked(ctx context.Context, id, checksum string, opts CopyOptions) (result PutResult, err error) {
	r := request{method: http.MethodPost, path: filesPath + "/" + id + "/copy"}
	if err := cmp.Or(checkID(id), checkPath(opts.Path), r.setJSON(struct {
		Path         string            `json:"path"`
		Name         string            `json:"fileName,omitempty"`
		Type         string            `json:"mimeType,omitempty"`
		Metadata     map[string]string `json:"metadata,omitzero"`
		ExpiresIn    int64             `json:"expiresIn,omitempty"`
		KeepReplaced bool              `json:"keepReplaced,omitempty"`
		Checksum     string            `json:"checksum,omitempty"`
	}{opts.Path, opts.Name, opts.Type, opts.Metadata, seconds(opts.ExpiresIn), opts.KeepReplaced, checksum})); err != nil {
		return result, err
	}
	if opts.IfAbsent || opts.IfChecksum != "" {
		r.repeat = ifUnheard
	}
	if err := setConditions(r.header, opts.IfAbsent, opts.IfChecksum); err != nil {
		return result, err
	}
	err = c.call(ctx, r, nil, &result)
	return result, err
}

func setConditions(h http.Header, ifAbsent bool, ifChecksum string) error {
	if ifAbsent {
		h.Set("If-None-Match", "*")
	}
	if ifChecksum == "" {
		return nil
	}
	return setHeader(h, "If-Match", `"`+ifChecksum+`"`)
}

// MoveFolder gives each file whose path starts with from a path that starts with to
// instead, and returns how many it moved. It stops at a path that is taken, with
// [ErrPathExists], unless replace is set. A second call finishes one that was cut short.
func (c *Client) MoveFolder(ctx context.Context, from, to string, replace bool) (int64, error) {
	if err := cmp.Or(checkPath(from), checkPath(cmp.Or(to, from))); err != nil {
		return 0, err
	}
	var answer struct{ Moved int64 }
	r := request{method: http.MethodPost, path: "/api/v1/folders/move"}
	err := c.call(ctx, r, map[string]any{"from": from, "to": to, "replace": replace}, &answer)
	return answer.Moved, err
}

// DeleteFolder deletes each file whose path starts with prefix, and returns how many
// it deleted. A second call finishes one that was cut short.
func (c *Client) DeleteFolder(ctx context.Context, prefix string) (int64, error) {
	if err := checkPath(prefix); err != nil {
		return 0, err
	}
	var answer struct{ Deleted int64 }
	err := c.call(ctx, request{method: http.MethodPost, path: "/api/v1/folders/delete"}, map[string]string{"prefix": prefix}, &answer)
	return answer.Deleted, err
}
