package api

import (
	"cmp"
	"encoding/json"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
)

// maxPage is the most that the store returns at once.
const maxPage = 1000

// listFiles streams page after page, so that its memory is one page's.
func (s *server) listFiles(c *call) error {
	opts, left, err := listOptions(c)
	if err != nil {
		return err
	}
	c.setJSON()
	out := c.stream()
	_, _ = out.WriteString(`{"status":"success","files":[`) // out keeps its first error for later writes
	var item []byte
	for {
		opts.Limit = int(min(left, maxPage))
		page, err := s.store.List(c.ctx(), c.scope, opts)
		if err != nil {
			return err
		}
		for _, f := range page.Files {
			item = f.AppendJSON(item)
			if _, err := out.Write(item); err != nil {
				return err
			}
			item = append(item[:0], ',')
		}
		opts.Cursor, left = page.NextCursor, left-int64(len(page.Files))
		if opts.Cursor == "" || left <= 0 {
			break
		}
	}
	_ = out.WriteByte(']')
	if opts.Cursor != "" {
		cursor, _ := json.Marshal(opts.Cursor) // a string cannot fail
		_, _ = out.WriteString(`,"nextCursor":` + string(cursor))
	}
	_, _ = out.WriteString("}\n")
	return out.Flush()
}

func listOptions(c *call) (opts bucket.ListOptions, limit int64, err error) {
	query, err := c.query()
	if err != nil {
		return opts, 0, err
	}
	if limit, err = number(query, "limit", 1); err != nil {
		return opts, 0, err
	}
	opts = bucket.ListOptions{Prefix: query.Get("prefix"), Search: filename.Text(query.Get("search")), Cursor: query.Get("cursor")}
	// The + of image/svg+xml, if it was not escaped, has become a space.
	essence, _, _ := strings.Cut(query.Get("type"), ";")
	opts.Type = strings.ReplaceAll(strings.TrimSpace(essence), " ", "+")
	if loose := query.Get("loose"); loose != "" {
		if opts.Loose, err = strconv.ParseBool(loose); err != nil {
			return opts, 0, codeInvalidRequest.with("loose is %.40q. Give true or false.", loose)
		}
	}
	switch opts.Sort = bucket.SortKey(query.Get("sort")); opts.Sort {
	case "", bucket.SortCreated, bucket.SortName, bucket.SortSize:
	default:
		return opts, 0, codeInvalidRequest.with("sort is %.40q. Give created, name or size.", opts.Sort)
	}
	switch order := query.Get("order"); order {
	case "", "asc", "desc":
		opts.Ascending = order == "asc" || order == "" && opts.Sort == bucket.SortName
	default:
		return opts, 0, codeInvalidRequest.with("order is %.40q. Give asc or desc.", order)
	}
	for name, values := range query {
		if key, ok := strings.CutPrefix(name, "meta."); ok {
			if opts.Metadata == nil {
				opts.Metadata = map[string]string{}
			}
			opts.Metadata[filename.Text(key)] = filename.Text(values[0])
		}
	}
	return opts, cmp.Or(limit, math.MaxInt64), nil
}

// query refuses what [url.URL.Query] would drop, since a dropped filter widens the answer.
func (c *call) query() (url.Values, error) {
	query, err := url.ParseQuery(c.r.URL.RawQuery)
	if err != nil {
		return nil, codeInvalidRequest.with("The query is malformed: %.100s. Percent-encode its values.", err)
	}
	return query, nil
}

// number returns a query's parameter, or 0 if it is absent.
func number(query url.Values, name string, least int64) (int64, error) {
	text := query.Get(name)
	if text == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < least {
		return 0, codeInvalidRequest.with("%s is %.40q. Give a whole number of %d or more.", name, text, least)
	}
	return n, nil
}
