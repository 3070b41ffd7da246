package client

import (
	"context"
	"encoding/hex"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

const (
	filesPath    = "/api/v1/files"
	metadataPath = filesPath + "/metadata/"
	// maxBatch is the most that the server takes in one request.
	maxBatch = 10_000
)

// File describes a stored file. Its JSON names are the API's.
type File struct {
	ID         string            `json:"objectId"`
	Name       string            `json:"fileName"` // a label, never a safe path
	Size       int64             `json:"size"`
	Type       string            `json:"mimeType"`
	CreatedAt  time.Time         `json:"createdAt"`
	ModifiedAt time.Time         `json:"lastModified"`
	ExpiresAt  time.Time         `json:"expiresAt,omitzero"` // zero for never
	Checksum   string            `json:"checksum"`           // SHA-256, in hex
	Metadata   map[string]string `json:"metadata"`
	Path       string            `json:"path,omitempty"` // empty for a file that has none
}

// checkID keeps an id such as "list" or "" from reaching another route.
func checkID(id string) error {
	if len(id) != 36 || !isHex(strings.ReplaceAll(id, "-", ""), 32) {
		return invalid("%.64q is no file id: an id is a UUID, as an upload or a listing gives it", id)
	}
	return nil
}

func isHex(s string, digits int) bool {
	_, err := hex.DecodeString(s)
	return err == nil && len(s) == digits
}

func (c *Client) callForFile(ctx context.Context, method, path string, in any) (File, error) {
	var answer struct{ File File }
	err := c.call(ctx, request{method: method, path: path}, in, &answer)
	return answer.File, err
}

// Stat describes a file.
func (c *Client) Stat(ctx context.Context, id string) (File, error) {
	if err := checkID(id); err != nil {
		return File{}, err
	}
	return c.callForFile(ctx, http.MethodGet, metadataPath+id, nil)
}

// Patch is a change to a file's description. Its zero fields change nothing.
type Patch struct {
	Name string
	// Metadata sets keys, and RemoveMetadata removes them. Other keys stay.
	Metadata       map[string]string
	RemoveMetadata []string
	// ExpiresAt sets the expiry. A pointer to the zero time lifts it.
	ExpiresAt *time.Time
	// Path moves the file, or gives it a path. A pointer to "" takes its path away.
	// If another file has the path, the answer is [ErrPathExists], unless Replace is set.
	Path    *string
	Replace bool
}

// Update changes a file's name, path, metadata or expiry.
func (c *Client) Update(ctx context.Context, id string, patch Patch) (File, error) {
	if err := checkID(id); err != nil {
		return File{}, err
	}
	metadata := map[string]any{}
	for _, key := range patch.RemoveMetadata {
		metadata[key] = nil
	}
	for key, value := range patch.Metadata {
		metadata[key] = value
	}
	body := map[string]any{"metadata": metadata}
	if patch.Name != "" {
		body["fileName"] = patch.Name
	}
	if patch.ExpiresAt != nil {
		if body["expiresAt"] = patch.ExpiresAt; patch.ExpiresAt.IsZero() {
			body["expiresAt"] = nil
		}
	}
	if patch.Path != nil && *patch.Path == "" {
		body["path"] = nil
	} else if patch.Path != nil {
		if err := checkPath(*patch.Path); err != nil {
			return File{}, err
		}
		body["path"], body["replace"] = patch.Path, patch.Replace
	}
	return c.callForFile(ctx, http.MethodPatch, metadataPath+id, body)
}

// Delete deletes a file.
func (c *Client) Delete(ctx context.Context, id string) error {
	if err := checkID(id); err != nil {
		return err
	}
	_, err := c.callForFile(ctx, http.MethodDelete, filesPath+"/"+id, nil)
	return err
}

// Lookup returns the scope's file with this SHA-256, or [ErrNotFound].
func (c *Client) Lookup(ctx context.Context, checksum string) (File, error) {
	if !isHex(checksum, 64) {
		return File{}, invalid("%.80q is no SHA-256: give 64 hex digits", checksum)
	}
	return c.callForFile(ctx, http.MethodGet, filesPath+"/checksum/"+checksum, nil)
}

// LookupAll maps each checksum that the scope has, in lower case, to a file's id.
func (c *Client) LookupAll(ctx context.Context, checksums []string) (map[string]string, error) {
	found := map[string]string{}
	for batch := range slices.Chunk(checksums, maxBatch) {
		var answer struct{ Found map[string]string }
		r := request{method: http.MethodPost, path: filesPath + "/checksums"}
		if err := c.call(ctx, r, map[string]any{"checksums": batch}, &answer); err != nil {
			return nil, err
		}
		maps.Copy(found, answer.Found)
	}
	return found, nil
}
