package cluster

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"iter"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
	"github.com/cubby/cubby/tenant"
)

const maxRecord = 16 << 20

func missing(name string) error { return fmt.Errorf("%s: %w", name, fs.ErrNotExist) }

// File implements [storage.Reader].
func (s *Store) File(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	row, err := s.db.Read(ctx).File(scope, id)
	if row == nil || err != nil {
		return nil, cmp.Or(err, missing(id.String()))
	}
	return &row.File, nil
}

func note[T any](q catalog.Queries, name string, parse func([]byte) (*T, error)) (*T, error) {
	data, err := q.Note(name)
	if data == nil || err != nil {
		return nil, cmp.Or(err, missing(name))
	}
	return parse(data)
}

// Tenant implements [storage.Reader]. Nothing is cached, so that a revoked key
// ends at once on every node.
func (s *Store) Tenant(ctx context.Context, t tenant.ID) (*record.Tenant, error) {
	return note(s.db.Read(ctx), record.TenantName(t), record.ParseTenant)
}

// Signing implements [storage.Reader].
func (s *Store) Signing(ctx context.Context) (*record.Signing, error) {
	return note(s.db.Read(ctx), record.SigningName, record.ParseSigning)
}

// Lookup implements [storage.Index]. The catalog is nearer than lookup.json.
func (s *Store) Lookup(tenant.Scope, record.Sum) (uuid.UUID, error) {
	return uuid.Nil, lookup.ErrUnknown
}

// Open implements [storage.Reader].
func (s *Store) Open(ctx context.Context, ref storage.Ref) (_ storage.Object, err error) {
	if local := s.scratch(ref.Name); local != nil {
		return storage.Section{SectionReader: local}, nil
	}
	o := &object{ctx: ctx, s: s, name: cmp.Or(ref.Blob, ref.Name), isLog: ref.Log}
	switch {
	case ref.Log:
		o.name = record.LiveName(o.name)
		if err = s.objects.Err(); err != nil { // while the answer can still say so
			return nil, err
		}
		if o.size, err = s.db.LogSize(ctx, o.name); err == nil && o.size == 0 && ref.Size > 0 {
			err = missing(o.name)
		}
	case ref.Blob != "" && ref.Size <= storage.InlineLimit: // one request in place of two
		data, err := s.objects.Read(ctx, o.name, ref.Size+1)
		if err != nil {
			return nil, err
		}
		return storage.InMemory(data), nil
	default:
		o.size, err = s.objects.Size(ctx, o.name)
	}
	if err != nil {
		return nil, err
	}
	return o, nil
}

// List implements [storage.Tree]. It trails the commits since the last Flush.
func (s *Store) List(ctx context.Context, folder string) iter.Seq2[fs.DirEntry, error] {
	return func(yield func(fs.DirEntry, error) bool) {
		for entry, err := range s.objects.List(ctx, folder) {
			if !yield(fs.FileInfoToDirEntry(entry), err) {
				return
			}
		}
	}
}

// Names implements [storage.Replica].
func (s *Store) Names(ctx context.Context, folder string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for entry, err := range s.objects.Walk(ctx, folder) {
			if !yield(entry.Path, err) {
				return
			}
		}
	}
}

// ReadFile implements [storage.Tree], with what the outbox will make of the file.
func (s *Store) ReadFile(ctx context.Context, name string) ([]byte, error) {
	switch pending, err := s.latestInOutbox(ctx, name); {
	case err != nil:
		return nil, err
	case pending == nil:
		return s.objects.Read(ctx, name, maxRecord)
	case pending.Action == catalog.Put:
		return pending.Data, nil
	}
	return nil, missing(name)
}
