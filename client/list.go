package client

import (
	"context"
	"iter"
	"net/http"
	"net/url"
	"strconv"
)

const pageSize = 1000

// ListOptions select and order files. The zero value lists all, newest first.
type ListOptions struct {
	// Prefix is the start of the name. Case counts.
	Prefix string
	// Search is part of the name or the path. Case and Unicode normalisation do not count.
	Search string
	// Loose takes Search as words that may come in any order, and sets accents aside.
	Loose bool
	// Type is a media type, or a family such as "image/*".
	Type string
	// Metadata holds pairs that a file must all have.
	Metadata map[string]string
	// Sort is "created", "name" or "size".
	Sort string
	// Order is "asc" or "desc". By default names ascend and the rest descend.
	Order string
	// Limit ends the listing after so many files.
	Limit int
}

// List yields the scope's files, fetching a page at a time. An error is the
// last thing that it yields.
func (c *Client) List(ctx context.Context, opts ListOptions) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		query := url.Values{}
		for name, value := range map[string]string{"prefix": opts.Prefix, "search": opts.Search, "type": opts.Type, "sort": opts.Sort, "order": opts.Order} {
			if value != "" {
				query.Set(name, value)
			}
		}
		if opts.Loose {
			query.Set("loose", "true")
		}
		for key, value := range opts.Metadata {
			query.Set("meta."+key, value)
		}
		for seen := 0; opts.Limit <= 0 || seen < opts.Limit; {
			limit := pageSize
			if opts.Limit > 0 {
				limit = min(limit, opts.Limit-seen)
			}
			query.Set("limit", strconv.Itoa(limit))
			var page struct {
				Files      []File
				NextCursor string
			}
			if err := c.call(ctx, request{method: http.MethodGet, path: filesPath + "/list", query: query}, nil, &page); err != nil {
				yield(File{}, err)
				return
			}
			for _, f := range page.Files {
				if !yield(f, nil) {
					return
				}
			}
			if page.NextCursor == "" {
				return
			}
			seen += len(page.Files)
			query.Set("cursor", page.NextCursor)
		}
	}
}
