package client

import (
	"context"
	"iter"
	"net/http"
	"strings"
	"time"
)

const trashPath = "/api/v1/trash"

// KeptFile is a file in the trash.
type KeptFile struct {
	File
	DeletedAt time.Time `json:"deletedAt"`
	// Reason is "deleted" or "replaced".
	Reason  string    `json:"reason"`
	PurgeAt time.Time `json:"purgeAt,omitzero"` // zero for never
}

// TrashOptions select kept files. The zero value lists them all.
type TrashOptions struct {
	// Path selects that path's earlier versions.
	Path string
	// Prefix is the start of the path, or of the name of a file that had no path.
	Prefix string
	// Limit ends the listing after so many files.
	Limit int
}

// Trash yields the scope's kept files, the latest to leave first. An error is the
// last thing that it yields.
func (c *Client) Trash(ctx context.Context, opts TrashOptions) iter.Seq2[KeptFile, error] {
	query := queryOf(map[string]string{"path": opts.Path, "prefix": opts.Prefix})
	return pages(ctx, c, trashPath, query, opts.Limit, filePage[KeptFile].files)
}

// GetKept is [Client.Get] for a file in the trash.
func (c *Client) GetKept(ctx context.Context, id string) (*Download, error) {
	if err := checkID(id); err != nil {
		return nil, err
	}
	return c.download(ctx, trashPath+"/"+id, GetOptions{}, func(string) (File, error) {
		for kept, err := range c.Trash(ctx, TrashOptions{}) {
			if err != nil || strings.EqualFold(kept.ID, id) {
				return kept.File, err
			}
		}
		return File{}, ErrNotFound
	})
}

// Restore makes a kept file live again, under its id and its path. The file that
// has the path by now is kept in its turn.
func (c *Client) Restore(ctx context.Context, id string) (File, error) {
	if err := checkID(id); err != nil {
		return File{}, err
	}
	var answer struct{ File File }
	err := c.call(ctx, request{method: http.MethodPost, path: trashPath + "/" + id + "/restore", repeat: ifUnheard}, nil, &answer)
	return answer.File, err
}

// Purge removes a kept file for good.
func (c *Client) Purge(ctx context.Context, id string) error {
	if err := checkID(id); err != nil {
		return err
	}
	return c.call(ctx, request{method: http.MethodDelete, path: trashPath + "/" + id}, nil, nil)
}

// EmptyTrash removes the scope's kept files for good, and returns how many they were.
func (c *Client) EmptyTrash(ctx context.Context) (int64, error) {
	var answer struct{ Purged int64 }
	err := c.call(ctx, request{method: http.MethodDelete, path: trashPath, repeat: ifUnheard}, nil, &answer)
	return answer.Purged, err
}
