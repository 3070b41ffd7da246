package client

import (
	"context"
	"iter"
	"maps"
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
	query := queryOf(map[string]string{"prefix": opts.Prefix, "search": opts.Search, "type": opts.Type, "sort": opts.Sort, "order": opts.Order})
	if opts.Loose {
		query.Set("loose", "true")
	}
	for key, value := range opts.Metadata {
		query.Set("meta."+key, value)
	}
	return pages(ctx, c, filesPath+"/list", query, opts.Limit, filePage[File].files)
}

// queryOf leaves out the parameters that are empty.
func queryOf(parameters map[string]string) url.Values {
	query := url.Values{}
	for name, value := range parameters {
		if value != "" {
			query.Set(name, value)
		}
	}
	return query
}

// cursor is the part of a page that leads to the next.
type cursor struct{ NextCursor string }

func (c cursor) next() string { return c.NextCursor }

type filePage[F any] struct {
	cursor
	Files []F
}

func (p filePage[F]) files() []F { return p.Files }

// pages yields the items of a listing, up to limit if that is positive.
func pages[P interface{ next() string }, T any](ctx context.Context, c *Client, path string, first url.Values, limit int, itemsOf func(P) []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		query := maps.Clone(first)
		for seen := 0; limit <= 0 || seen < limit; {
			size := pageSize
			if limit > 0 {
				size = min(size, limit-seen)
			}
			query.Set("limit", strconv.Itoa(size))
			var page P
			if err := c.call(ctx, request{method: http.MethodGet, path: path, query: query}, nil, &page); err != nil {
				yield(*new(T), err)
				return
			}
			for _, item := range itemsOf(page) {
				if seen++; !yield(item, nil) {
					return
				}
			}
			if page.next() == "" {
				return
			}
			query.Set("cursor", page.next())
		}
	}
}
