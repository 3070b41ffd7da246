package commit

import (
	"slices"

	"github.com/cubby/cubby/internal/content/terms"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/walk"
)

// maxTermsToAdd bounds the work that one commit does to index a scope's earlier files.
const maxTermsToAdd = 1000

func termsOf(row *catalog.File) []int64 {
	if row == nil || row.Kept != nil {
		return nil
	}
	return terms.Of(row.Type, row.Metadata)
}

// changeTerms keeps the index true to a file's row. Either may be nil.
func (b *Batch) changeTerms(a *Account, old, row *catalog.File) error {
	gone, added := termsOf(old), termsOf(row)
	if slices.Equal(gone, added) && (gone == nil || old.Created.Equal(row.Created)) {
		return nil
	}
	if err := walk.All(gone, nil, func(term int64) error { return b.tx.DeleteTerm(a.Owner, old, term) }); err != nil {
		return err
	}
	return walk.All(added, nil, func(term int64) error { return b.tx.AddTerm(a.Owner, row, term) })
}

// AddTerms indexes the next few of a scope's files, and returns the last of them, or nil
// once all are. From its first call on, every commit keeps the scope's index true. after
// is what the previous call returned.
func (b *Batch) AddTerms(o catalog.Owner, after *catalog.File) (*catalog.File, error) {
	a, err := b.Account(o.Scope)
	if err != nil || a.Owner != o || a.Terms == terms.Version || a.Erasing {
		return nil, err
	}
	rows, err := b.ListFiles(o, catalog.Listing{Order: catalog.ByCreated, Ascending: true, After: after, Limit: MaxWrites / 2})
	if err != nil {
		return nil, err
	}
	if a.Terms = -terms.Version; len(rows) == 0 {
		a.Terms = terms.Version
		return nil, nil
	}
	for added := 0; len(rows) > 0 && added < maxTermsToAdd; rows = rows[1:] {
		after, added = rows[0], added+len(rows[0].Metadata)+2
		if err := b.changeTerms(a, nil, after); err != nil {
			return nil, err
		}
	}
	return after, nil
}
