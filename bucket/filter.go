package bucket

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/content/spelling"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	maxMetadataFilters = 8
	maxSearch          = 4096
	// scanSlice is how many rows a filtered listing reads with one query. Between
	// queries its connection serves others.
	scanSlice = 400
)

// filter holds the tests that a listed file must pass. They are made here rather than in
// SQL, because neither database knows aliases or folds case as Unicode does.
type filter []func(*record.File) bool

// filter returns the tests for what l does not select by itself.
func (o ListOptions) filter(l catalog.Listing) (tests filter) {
	if o.Prefix != l.Prefix {
		tests = append(tests, func(f *record.File) bool { return strings.HasPrefix(f.Name, o.Prefix) })
	}
	if o.Type != "" && o.Type != "*/*" {
		matches := mediatype.Matcher(o.Type)
		tests = append(tests, func(f *record.File) bool { return matches(f.Type) })
	}
	for key, value := range o.Metadata {
		tests = append(tests, hasEntry(spelling.Fold(key), value))
	}
	fold, texts := spelling.Fold, []string{o.Search}
	if o.Loose {
		fold, texts = spelling.Bare, strings.Fields(o.Search)
	}
	for i := range texts {
		texts[i] = fold(texts[i])
	}
	if o.Search != "" {
		tests = append(tests, func(f *record.File) bool {
			name, path := fold(f.Name), fold(f.Path)
			return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(name, text) && !strings.Contains(path, text) })
		})
	}
	return tests
}

func hasEntry(foldedKey, value string) func(*record.File) bool {
	return func(f *record.File) bool {
		for k, v := range f.Metadata {
			if spelling.Same(v, value) && spelling.Fold(k) == foldedKey {
				return true
			}
		}
		return false
	}
}

// scan returns the first l.Limit files that pass every test.
func (tests filter) scan(q catalog.Queries, owner catalog.Owner, l catalog.Listing) (found []*catalog.File, err error) {
	if len(tests) == 0 {
		return q.ListFiles(owner, l)
	}
	wanted := l.Limit
	if l.Limit = scanSlice; l.Term != 0 && l.Order == catalog.ByCreated { // most of these will pass
		l.Limit = min(wanted, scanSlice)
	}
	for ; ; l.Limit = min(4*l.Limit, scanSlice) {
		rows, err := q.ListFiles(owner, l)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			if slices.ContainsFunc(tests, func(passes func(*record.File) bool) bool { return !passes(&row.File) }) {
				continue
			}
			if found = append(found, row); len(found) == wanted {
				return found, nil
			}
		}
		if len(rows) < l.Limit {
			return found, nil
		}
		l.After = rows[len(rows)-1]
	}
}

// respelled returns a patch with its keys as the file has them. A key that the file
// lacks stands for one that differs only in case, since a header's key is stored in
// lower case. A patch that names both keys means both.
func respelled(patch map[string]*string, metadata map[string]string) map[string]*string {
	unnamed := map[string]string{}
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		if _, named := patch[key]; !named {
			unnamed[spelling.Fold(key)] = key
		}
	}
	result := make(map[string]*string, len(patch))
	for _, key := range slices.Sorted(maps.Keys(patch)) {
		stored := key
		if _, exact := metadata[key]; !exact {
			stored = cmp.Or(unnamed[spelling.Fold(key)], key)
		}
		result[stored] = patch[key]
	}
	return result
}
