package bucket

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"iter"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// SortKey is what a listing is ordered by.
type SortKey string

// The sort keys. Names sort by their bytes.
const (
	SortCreated SortKey = "created"
	SortName    SortKey = "name"
	SortSize    SortKey = "size"
)

// ListOptions select and order files. The zero value lists all, newest first.
type ListOptions struct {
	// Prefix is how the name starts, byte for byte.
	Prefix string
	// Search is part of the name or the path. Case and Unicode normalisation do not count.
	Search string
	// Loose takes Search as words that may come in any order, and sets accents aside.
	Loose bool
	// Type is a media type under any of its aliases, or a family such as "image/*".
	Type string
	// Metadata is up to eight entries that a file must have. The case of a key does not count.
	Metadata  map[string]string
	Sort      SortKey
	Ascending bool
	// Limit is the size of a page: 1,000 at most, and by default.
	Limit int
	// Cursor is the previous page's NextCursor.
	Cursor string
}

// Page is part of a listing.
type Page struct {
	Files []File
	// NextCursor is empty on the last page.
	NextCursor string
}

// List returns one page of a scope's files. A file that exists throughout is
// on exactly one page, unless what it is sorted by changes.
func (s *Store) List(ctx context.Context, scope tenant.Scope, opts ListOptions) (Page, error) {
	listing, err := opts.listing()
	if err != nil {
		return Page{}, err
	}
	q, owner, err := s.readScope(ctx, scope)
	if owner == nil {
		return Page{}, err
	}
	if err := s.chooseTerm(q, owner, opts, &listing); err != nil {
		return Page{}, fail.Explain(err)
	}
	limit := listing.Limit
	listing.Limit++ // to learn whether another page follows
	rows, err := opts.filter(listing).scan(q, owner.Owner, listing)
	if err != nil {
		return Page{}, fail.Explain(err)
	}
	var page Page
	if len(rows) > limit {
		rows = rows[:limit]
		page.NextCursor = encodeCursor(listing, rows[limit-1])
	}
	page.Files = make([]File, len(rows))
	for i, row := range rows {
		page.Files[i] = describe(&row.File)
	}
	return page, nil
}

// Files yields a listing from its cursor to its end. An error is the last thing yielded.
func (s *Store) Files(ctx context.Context, scope tenant.Scope, opts ListOptions) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for opts := opts; ; {
			page, err := s.List(ctx, scope, opts)
			if err != nil {
				yield(File{}, err)
				return
			}
			for _, f := range page.Files {
				if !yield(f, nil) {
					return
				}
			}
			if opts.Cursor = page.NextCursor; opts.Cursor == "" {
				return
			}
		}
	}
}

func (o ListOptions) listing() (l catalog.Listing, err error) {
	l = catalog.Listing{
		Order: catalog.Order(cmp.Or(o.Sort, SortCreated)), Ascending: o.Ascending, LivingAt: time.Now(),
		Limit: int(tightest(int64(o.Limit), walk.PageSize)),
	}
	if l.Order == catalog.ByName { // in another order, one query could read the whole scope for it
		l.Prefix = o.Prefix
	}
	switch {
	case l.Order != catalog.ByCreated && l.Order != catalog.ByName && l.Order != catalog.BySize:
		return l, fail.Refuse(ErrInvalid, "Files cannot be sorted by %.40q. Give created, name or size.", o.Sort)
	case len(o.Metadata) > maxMetadataFilters:
		return l, fail.Refuse(ErrInvalid, "There are %d metadata filters. Give at most %d.", len(o.Metadata), maxMetadataFilters)
	case !utf8.ValidString(o.Prefix):
		return l, fail.Refuse(ErrInvalid, "The prefix is not UTF-8.")
	case !utf8.ValidString(o.Search):
		return l, fail.Refuse(ErrInvalid, "The text to search for is not UTF-8.")
	case len(o.Search) > maxSearch:
		return l, fail.Refuse(ErrInvalid, "The text to search for has %d bytes. Give at most %d.", len(o.Search), maxSearch)
	case strings.ContainsFunc(o.Type, func(r rune) bool { return r < ' ' || r > '~' }):
		return l, fail.Refuse(ErrInvalid, "%.60q is not a media type. Give one such as image/png or image/*.", o.Type)
	case o.Cursor != "":
		l.After, err = decodeCursor(l, o.Cursor)
	}
	return l, err
}

// cursor is a position in a listing. It stays good when that file is deleted.
type cursor struct {
	Order     catalog.Order `json:"o"`
	Ascending bool          `json:"a,omitempty"`
	Key       int64         `json:"k"`
	Name      string        `json:"s,omitempty"`
	Number    int64         `json:"n,omitempty"`
}

func encodeCursor(l catalog.Listing, last *catalog.File) string {
	c := cursor{Order: l.Order, Ascending: l.Ascending, Key: last.Key}
	switch l.Order {
	case catalog.ByName:
		c.Name = last.Name
	case catalog.BySize:
		c.Number = last.Size
	case catalog.ByCreated:
		c.Number = last.Created.UnixMilli()
	}
	text, _ := json.Marshal(c) // strings and numbers always marshal
	return base64.RawURLEncoding.EncodeToString(text)
}

func decodeCursor(l catalog.Listing, encoded string) (*catalog.File, error) {
	var c cursor
	text, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || json.Unmarshal(text, &c) != nil || c.Order == "" {
		return nil, fail.Refuse(ErrInvalid, "The cursor is not one that a listing gave. Pass nextCursor as it came.")
	}
	if c.Order != l.Order || c.Ascending != l.Ascending {
		return nil, fail.Refuse(ErrInvalid, "The cursor belongs to another sort or order. Keep both the same from page to page.")
	}
	return &catalog.File{Key: c.Key, File: record.File{Name: c.Name, Size: c.Number, Created: time.UnixMilli(c.Number)}}, nil
}
