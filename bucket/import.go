package bucket

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/maintain/foreign"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

type importing struct {
	*transfer
	tree *foreign.Tree
	// firstKey, within the writer, is the key of the first row that was added.
	firstKey int64
}

func (s *Store) importFrom(ctx context.Context, dir string, opts CopyOptions, run func(*importing) error) (CopyReport, error) {
	if err := s.writable(); err != nil {
		return CopyReport{}, err
	}
	tree, err := foreign.OpenTree(dir)
	if err != nil {
		return CopyReport{}, &Error{ErrInvalid, "The folder to import from cannot be opened.", err}
	}
	defer tree.Close()
	i := &importing{transfer: newTransfer(ctx, s, opts), tree: tree}
	return i.wait(run(i))
}

// ImportDir copies in a tree that another program wrote as <tenant>/<user>/<id>
// and <id>.json, keeping ids, names, times and metadata. Checksums and types
// come from the content, and no quota applies. It leaves the tree as it is, and
// an id that the store has already, so it can be run again.
func (s *Store) ImportDir(ctx context.Context, dir string, opts CopyOptions) (CopyReport, error) {
	return s.importFrom(ctx, dir, opts, func(i *importing) error {
		for path, err := range i.tree.Paths() {
			if err != nil {
				i.fail(path, err)
			} else if err := i.start(path, func() (outcome, error) { return i.importFile(path) }); err != nil {
				return err
			}
		}
		return nil
	})
}

func (i *importing) importFile(path string) (outcome, error) {
	said, err := i.tree.Describe(path)
	if err != nil {
		return outcome{}, itemError{err}
	}
	if row, err := i.dst.db.Read(i.ctx).File(said.Scope, said.ID); row != nil || err != nil {
		return outcome{Unchanged: 1}, err
	}
	content, err := i.tree.Open(path)
	if err != nil {
		return outcome{}, itemError{err}
	}
	defer content.Close()
	staged, err := i.dst.stageStored(i.ctx, said.Scope, sourceReader{content}, content.Size())
	if err != nil {
		return outcome{}, err
	}
	defer staged.Discard()
	f, err := staged.classify(i.ctx, FileOptions{Name: said.Name, DeclaredType: said.Type, Metadata: said.Metadata})
	if err != nil {
		return outcome{}, err
	}
	f.ID, f.Created, f.Modified, f.Expires = said.ID, said.Created, said.Modified, said.Expires
	i.noteStale(path, said.Checksum, f.Sum)
	return outcome{Copied: 1, Bytes: f.Size}, staged.store(i.ctx, f.Kind, func(b *batch, _ *account) error {
		if err := i.yieldToOlder(b, f); err != nil {
			return err
		}
		e, err := b.file(f.Scope, f.ID)
		if err != nil || e.now != nil {
			return err
		}
		e.body = staged.body
		if err = b.place(e, f); err == nil {
			i.firstKey = cmp.Or(i.firstKey, e.row.Key)
		}
		return err
	})
}

// yieldToOlder makes the oldest of several imported ids the deduplicated file,
// in whatever order they arrive. One that was here before stays it.
func (i *importing) yieldToOlder(b *batch, f *record.File) error {
	if f.Kind != record.Unique || i.firstKey == 0 {
		return nil
	}
	row, err := b.tx.UniqueFile(f.Scope, f.Sum)
	if row == nil || err != nil || row.Key < i.firstKey || !f.Created.Before(row.Created) {
		return err
	}
	e, err := b.fileOf(row)
	if err != nil {
		return err
	}
	return b.place(e, demoted(e.now))
}

func (i *importing) noteStale(name, claimed string, actual record.Sum) {
	if claimed != "" && !strings.EqualFold(claimed, actual.String()) {
		i.dst.log.Warn().Str("name", name).Msg("the recorded checksum is not the content's; imported with the content's")
	}
}

// ImportDocuments copies the documents table of an earlier engine's SQLite
// database into a scope, keeping ids. Originals are looked for below from, or
// beside the database if that is empty. A row whose original is not found is
// imported without one, and gains it if a later run finds it.
func (s *Store) ImportDocuments(ctx context.Context, scope tenant.Scope, database, from string, opts CopyOptions) (CopyReport, error) {
	if err := checkScope(scope); err != nil {
		return CopyReport{}, err
	}
	return s.importFrom(ctx, cmp.Or(from, filepath.Dir(database)), opts, func(i *importing) error {
		err := foreign.ReadDocuments(i.ctx, database, func(row foreign.Document) error {
			return i.start("document "+row.ID, func() (outcome, error) { return i.importDocument(scope, row) })
		})
		if err != nil {
			return &Error{ErrInvalid, "The database cannot be read.", err}
		}
		return nil
	})
}

func (i *importing) importDocument(scope tenant.Scope, row foreign.Document) (outcome, error) {
	id, err := tenant.ParseID(row.ID)
	if err != nil {
		return outcome{}, itemError{err}
	}
	if len(row.Title)+len(row.OriginalFilename)+len(row.ContentHash) > maxLabelLimit {
		return outcome{}, itemError{errors.New("its title, name and hash are longer than 1 MiB")}
	}
	d := &record.Document{
		ID: id, Title: row.Title, ContentHash: row.ContentHash, OriginalFilename: row.OriginalFilename,
		Created: cmp.Or(row.Created, record.Time(time.Now())), Tenant: scope.Tenant, User: scope.User,
	}
	if sum, err := record.ParseSum(d.ContentHash); err == nil {
		d.ContentHash = sum.String()
	}
	have, err := i.dst.db.Read(i.ctx).Document(scope, id)
	switch {
	case err != nil:
		return outcome{}, err
	case have != nil && have.Title != d.Title:
		return outcome{}, itemError{errors.New("the user has another document with this id")}
	case have != nil && have.StoredPath != "":
		return outcome{Unchanged: 1}, nil
	case have != nil:
		d.Created = have.Created
	}
	staged, err := i.stageOriginal(scope, row)
	if err != nil || staged == nil && have != nil {
		return outcome{Unchanged: 1}, err
	}
	if staged != nil {
		defer staged.Discard()
		i.noteStale("document "+row.ID, d.ContentHash, staged.body.Sum)
		d = withOriginal(*d, staged.body, cmp.Or(mediatype.Extension(row.StoredPath), mediatype.Extension(row.OriginalFilename)))
	}
	return outcome{Copied: 1, Bytes: d.Size}, i.putDocument(d, staged)
}

// stageOriginal returns nil for a row that has no original to be found.
func (i *importing) stageOriginal(scope tenant.Scope, row foreign.Document) (*Staged, error) {
	if row.StoredPath == "" {
		return nil, nil
	}
	content, err := i.tree.OpenOriginal(row.StoredPath)
	if errors.Is(err, fs.ErrNotExist) {
		i.dst.log.Warn().Str("document", row.ID).Str("stored_path", row.StoredPath).Msg("the original was not found; imported without it")
		return nil, nil
	}
	if err != nil {
		return nil, itemError{err}
	}
	defer content.Close()
	return i.dst.stageStored(i.ctx, scope, sourceReader{content}, content.Size())
}
