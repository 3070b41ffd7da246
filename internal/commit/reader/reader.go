// Package reader reads files as their last commit left them. It takes no lock: it
// waits for the pipeline only when it meets a write that is half published, or a
// sidecar to heal.
package reader

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/google/uuid"
	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Reader reads one store.
type Reader struct {
	Backend storage.Reader
	Catalog *catalog.DB
	Commits *commit.Pipeline
	Log     zerolog.Logger

	small *smallContents
}

// New returns the reader of a store.
func New(backend storage.Reader, db *catalog.DB, commits *commit.Pipeline, log zerolog.Logger) *Reader {
	return &Reader{backend, db, commits, log, newSmallContents()}
}

// Stat returns a living file's record, which the caller must not change.
func (r *Reader) Stat(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	f, err := r.Backend.File(ctx, scope, id)
	if record.Unreadable(err) && r.Commits.Writable() == nil {
		f, err = r.healSidecar(ctx, scope, id)
	}
	if errors.Is(err, fs.ErrNotExist) || err == nil && !f.Living(time.Now()) {
		return nil, fail.NoFile()
	}
	return f, fail.Explain(err)
}

// healSidecar answers for a file whose sidecar is missing or garbled: with nil
// if the catalog has no such file either. Mostly the sidecar is only about to
// be published, and waiting for the writer is all that it takes.
func (r *Reader) healSidecar(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	row, err := r.Catalog.Read(ctx).File(scope, id)
	if row == nil || err != nil {
		return nil, err
	}
	f := &row.File
	err = r.Commits.Submit(ctx, &commit.Write{Tenant: scope.Tenant, Effect: commit.Changes, Alone: true, Run: func(b *commit.Batch) error {
		e, err := b.Entry(scope, id)
		if err != nil {
			return err
		}
		if f = e.File(); f == nil || f.Kept != nil || !e.Published() {
			return nil
		}
		if _, err := r.Backend.File(context.WithoutCancel(ctx), scope, id); record.Unreadable(err) {
			r.Log.Warn().Err(err).Msg("restoring a sidecar from the catalog")
			e.Rewrite(errors.Is(err, record.ErrInvalid))
		}
		return nil
	}})
	if errors.Is(err, fail.ErrFull) { // reads go on, and the row is as good as the sidecar
		return &row.File, nil
	}
	return f, err
}

// Open opens a living file.
func (r *Reader) Open(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*Bytes, *record.File, error) {
	var content *Bytes
	var f *record.File
	err := r.settled(ctx, scope.Tenant, func() (err error) {
		if f, err = r.Stat(ctx, scope, id); err == nil {
			content, err = r.openFile(ctx, f)
		}
		return err
	})
	return content, f, err
}

// OpenRow opens the file that find has from the catalog. A row shows before its bytes
// are in place and after they have gone, so it may wait, and ask again.
func (r *Reader) OpenRow(ctx context.Context, t tenant.ID, find func() (*record.File, error)) (*Bytes, *record.File, error) {
	var last *record.File
	for repeats := 0; ; {
		f, err := find()
		if err != nil {
			return nil, nil, err
		}
		content, err := r.openFile(ctx, f)
		if unsettled(err) {
			if err := r.Commits.Barrier(ctx, t); err != nil {
				return nil, nil, err
			}
			content, err = r.openFile(ctx, f)
		}
		if last != nil && storage.FileRef(last) == storage.FileRef(f) {
			repeats++
		}
		if last = f; !unsettled(err) || repeats == 3 {
			return content, f, err
		}
	}
}

func unsettled(err error) bool {
	return errors.Is(err, fail.ErrContentMissing) || errors.Is(err, fail.ErrDamaged)
}

// OpenDocument opens the original of the document that find returns.
func (r *Reader) OpenDocument(ctx context.Context, t tenant.ID, find func() (*record.Document, error)) (content *Bytes, d *record.Document, err error) {
	err = r.settled(ctx, t, func() (err error) {
		if d, err = find(); err != nil {
			return err
		}
		ref, stored := storage.DocumentRef(d)
		if !stored {
			return fail.Refuse(fail.ErrNotStored, "The document was imported without its original.")
		}
		content, err = r.OpenRef(ctx, ref, d.Damaged)
		return err
	})
	return content, d, err
}

// settled runs a read. If the bytes are not what their record says, a write may
// be half published, so it waits for that and reads again. A file's content
// moves at most three times: it comes, becomes a log, and goes.
func (r *Reader) settled(ctx context.Context, t tenant.ID, read func() error) error {
	err := read()
	for range 3 {
		if !unsettled(err) {
			break
		}
		if err := r.Commits.Barrier(ctx, t); err != nil {
			return err
		}
		err = read()
	}
	return err
}

// OpenRef opens bytes unless they are known or seen to be damaged.
func (r *Reader) OpenRef(ctx context.Context, ref storage.Ref, damaged bool) (*Bytes, error) {
	object, err := r.Backend.Open(ctx, ref)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &fail.Error{Kind: fail.ErrContentMissing, Message: "The file's content has gone from the server's storage. Upload it again.", Cause: err}
	}
	if err != nil {
		return nil, fail.Explain(err)
	}
	switch size := object.Size(); {
	case size < ref.Size || size > ref.Size && !ref.Log:
		err = fmt.Errorf("%s has %d bytes, not %d", ref.Name, size, ref.Size)
	case damaged:
		err = fmt.Errorf("%s does not match its checksum", ref.Name)
	default:
		return &Bytes{object: object, size: ref.Size}, nil
	}
	object.Close()
	return nil, fail.Damaged(err)
}
