package api

import (
	"errors"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
)

const (
	maxBatch = 10_000
	// deleteWidth is how many of a batch's deletions are offered to one commit.
	deleteWidth = 64
)

func checkBatch(name string, items []string) error {
	if items == nil {
		return codeInvalidRequest.with(`Send a JSON object such as {"%s":[…]}.`, name)
	}
	if len(items) > maxBatch {
		return codeInvalidRequest.with("%s has %d entries. Send at most %d a request.", name, len(items), maxBatch)
	}
	return nil
}

func (s *server) lookupChecksums(c *call) error {
	var request struct {
		Checksums []string `json:"checksums"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	if err := checkBatch("checksums", request.Checksums); err != nil {
		return err
	}
	found, missing := map[bucket.Checksum]bucket.FileID{}, []bucket.Checksum{}
	seen := map[bucket.Checksum]bool{}
	for i, text := range request.Checksums {
		sum, err := bucket.ParseChecksum(text)
		if err != nil {
			p := c.explain(err)
			return p.with("checksums[%d]: %s", i, p.message)
		}
		if seen[sum] {
			continue
		}
		seen[sum] = true
		switch f, err := s.store.Lookup(c.ctx(), c.scope, sum); {
		case err == nil:
			found[sum] = f.ID
		case errors.Is(err, bucket.ErrNotFound):
			missing = append(missing, sum)
		default:
			return err
		}
	}
	return c.reply(http.StatusOK, map[string]any{"found": found, "missing": missing})
}

type idList struct {
	IDs []string `json:"ids"`
}

type deletion struct {
	ID      string `json:"id"`
	Deleted bool   `json:"deleted"`
	Code    string `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
}

func (s *server) deleteFiles(c *call) error {
	var request idList
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	if err := checkBatch("ids", request.IDs); err != nil {
		return err
	}
	failures := make([]error, len(request.IDs))
	var group errgroup.Group
	group.SetLimit(deleteWidth)
	for i, id := range request.IDs {
		group.Go(func() error {
			// A read-only store refuses the request, not each of its ids.
			if _, failures[i] = s.remove(c, id); errors.Is(failures[i], bucket.ErrReadOnly) {
				return failures[i]
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	results := make([]deletion, len(request.IDs))
	for i, id := range request.IDs {
		results[i] = deletion{ID: id, Deleted: failures[i] == nil}
		if failures[i] == nil {
			continue
		}
		p := c.explain(failures[i])
		results[i].Code, results[i].Message = p.name, p.message
		if p.status >= http.StatusInternalServerError {
			s.opts.Logger.Error().Str("requestId", c.id).Str("file", id).Str("error", p.cause).Msg("could not delete a file")
		}
	}
	return c.reply(http.StatusOK, struct {
		Status  string     `json:"status"`
		Results []deletion `json:"results"`
	}{"success", results})
}
