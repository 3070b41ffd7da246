package transfer

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/maintain/foreign"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

type importing struct {
	*transfer
	tree *foreign.Tree
	// firstKey, within the writer, is the key of the first row that was added.
	firstKey int64
}

func importFrom(ctx context.Context, s *maintain.Store, dir string, opts Options, run func(*importing) error) (Report, error) {
	if err := s.Commits.Writable(); err != nil {
		return Report{}, err
	}
	tree, err := foreign.OpenTree(dir)
	if err != nil {
		return Report{}, &fail.Error{Kind: fail.ErrInvalid, Message: "The folder to import from cannot be opened.", Cause: err}
	}
	defer tree.Close()
	i := &importing{transfer: newTransfer(ctx, s, opts), tree: tree}
	return i.wait(run(i))
}

// ImportDir copies in a tree that another program wrote.
func ImportDir(ctx context.Context, s *maintain.Store, dir string, opts Options) (Report, error) {
	return importFrom(ctx, s, dir, opts, func(i *importing) error {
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
	if row, err := i.dst.Catalog.Read(i.ctx).File(said.Scope, said.ID); row != nil || err != nil {
		return outcome{Unchanged: 1}, err
	}
	content, err := i.tree.Open(path)
	if err != nil {
		return outcome{}, itemError{err}
	}
	defer content.Close()
	sp := i.dst.Spool(i.ctx, content.Size())
	body, err := sp.Receive(sourceReader{content})
	if err != nil {
		return outcome{}, err
	}
	defer i.dst.Intake.Release(body)
	found, err := spool.Detect(i.ctx, i.dst.Tree, body, said.Name, said.Type)
	if err != nil {
		return outcome{}, err
	}
	f := sp.Draft(body, said.Scope, said.Name, found, said.Metadata)
	f.ID, f.Created, f.Modified, f.Expires = said.ID, said.Created, said.Modified, said.Expires
	i.noteStale(path, said.Checksum, f.Sum)
	return outcome{Copied: 1, Bytes: f.Size}, i.dst.Commits.Store(i.ctx, f.Scope, body, f.Kind, func(b *commit.Batch, _ *commit.Account) error {
		if err := i.yieldToOlder(b, f); err != nil {
			return err
		}
		e, err := b.Entry(f.Scope, f.ID)
		if err != nil || e.File() != nil {
			return err
		}
		if err = b.Place(e, f, body); err == nil {
			i.firstKey = cmp.Or(i.firstKey, e.Key())
		}
		return err
	})
}

// yieldToOlder makes the oldest of several imported ids the deduplicated file,
// in whatever order they arrive. One that was here before stays it.
func (i *importing) yieldToOlder(b *commit.Batch, f *record.File) error {
	if f.Kind != record.Unique || i.firstKey == 0 {
		return nil
	}
	row, err := b.UniqueFile(f.Scope, f.Sum)
	if row == nil || err != nil || row.Key < i.firstKey || !f.Created.Before(row.Created) {
		return err
	}
	e, err := b.EntryOf(row)
	if err != nil {
		return err
	}
	return b.Place(e, e.File().Demoted(), nil)
}

func (i *importing) noteStale(name, claimed string, actual record.Sum) {
	if claimed != "" && !strings.EqualFold(claimed, actual.String()) {
		i.dst.Log.Warn().Str("name", name).Msg("the recorded checksum is not the content's; imported with the content's")
	}
}

// ImportDocuments copies in the documents table of another program's database.
func ImportDocuments(ctx context.Context, s *maintain.Store, scope tenant.Scope, database, from string, opts Options) (Report, error) {
	return importFrom(ctx, s, cmp.Or(from, filepath.Dir(database)), opts, func(i *importing) error {
		err := foreign.ReadDocuments(i.ctx, database, func(row foreign.Document) error {
			return i.start("document "+row.ID, func() (outcome, error) { return i.importDocument(scope, row) })
		})
		if err != nil {
			return &fail.Error{Kind: fail.ErrInvalid, Message: "The database cannot be read.", Cause: err}
		}
		return nil
	})
}

func (i *importing) importDocument(scope tenant.Scope, row foreign.Document) (outcome, error) {
	id, err := tenant.ParseID(row.ID)
	if err != nil {
		return outcome{}, itemError{err}
	}
	if len(row.Title)+len(row.OriginalFilename)+len(row.ContentHash) > record.MaxLabels {
		return outcome{}, itemError{errors.New("its title, name and hash are longer than 1 MiB")}
	}
	d := &record.Document{
		ID: id, Title: row.Title, ContentHash: row.ContentHash, OriginalFilename: row.OriginalFilename,
		Created: cmp.Or(row.Created, record.Time(time.Now())), Tenant: scope.Tenant, User: scope.User,
	}
	if sum, err := record.ParseSum(d.ContentHash); err == nil {
		d.ContentHash = sum.String()
	}
	have, err := i.dst.Catalog.Read(i.ctx).Document(scope, id)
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
	body, err := i.stageOriginal(row)
	if err != nil || body == nil && have != nil {
		return outcome{Unchanged: 1}, err
	}
	if body != nil {
		defer i.dst.Intake.Release(body)
		i.noteStale("document "+row.ID, d.ContentHash, body.Sum)
		d = spool.WithOriginal(*d, body, cmp.Or(mediatype.Extension(row.StoredPath), mediatype.Extension(row.OriginalFilename)))
	}
	return outcome{Copied: 1, Bytes: d.Size}, i.putDocument(d, body)
}

// stageOriginal returns nil for a row that has no original to be found.
func (i *importing) stageOriginal(row foreign.Document) (*storage.Body, error) {
	if row.StoredPath == "" {
		return nil, nil
	}
	content, err := i.tree.OpenOriginal(row.StoredPath)
	if errors.Is(err, fs.ErrNotExist) {
		i.dst.Log.Warn().Str("document", row.ID).Str("stored_path", row.StoredPath).Msg("the original was not found; imported without it")
		return nil, nil
	}
	if err != nil {
		return nil, itemError{err}
	}
	defer content.Close()
	return i.dst.Spool(i.ctx, content.Size()).Receive(sourceReader{content})
}
