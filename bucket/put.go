package bucket

import (
	"context"
	"crypto/sha256"
	"io"
	"maps"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// FileOptions describe a new file. Only Name is required. A resumable upload
// keeps them as JSON until it finishes.
type FileOptions struct {
	Name string `json:"name"`
	// DeclaredType is kept unless the content contradicts it.
	DeclaredType string            `json:"declaredType,omitempty"`
	Metadata     map[string]string `json:"metadata,omitempty"`
	// Checksum, if set, is what the content must hash to.
	Checksum Checksum `json:"checksum,omitzero"`
	// ExpiresIn, if positive, is how long the file is kept.
	ExpiresIn time.Duration `json:"expiresIn,omitempty"`
	// NoDedupe gives the file an id of its own. Its bytes are still stored once.
	NoDedupe bool `json:"noDedupe,omitempty"`
	// AllowedTypes, if any, restricts the content beyond the tenant's settings.
	AllowedTypes []string `json:"allowedTypes,omitempty"`
	// Once is a token that lets one upload into the scope. Until OnceUntil,
	// another with the same token gets [ErrIdempotencyConflict].
	Once      string    `json:"once,omitempty"`
	OnceUntil time.Time `json:"onceUntil,omitzero"`
}

// PutOptions describe a body and the file that it becomes.
type PutOptions struct {
	StageOptions
	FileOptions
}

// PutResult is the file that holds an upload.
type PutResult struct {
	File File
	// Deduplicated is set if the scope had the content already. File then keeps
	// the first upload's id, name and metadata, and the longer of the two lives.
	Deduplicated bool
}

// Put stores body, byte for byte, as a file of the scope.
func (s *Store) Put(ctx context.Context, scope tenant.Scope, body io.Reader, opts PutOptions) (PutResult, error) {
	if err := s.checkOptions(opts.FileOptions); err != nil {
		return PutResult{}, err
	}
	staged, err := s.Stage(ctx, scope, body, opts.StageOptions)
	if err != nil {
		return PutResult{}, err
	}
	defer staged.Discard()
	return staged.Commit(ctx, opts.FileOptions)
}

func (s *Store) checkOptions(opts FileOptions) error {
	if err := s.opts.Limits.checkLabel("file name", opts.Name); err != nil {
		return err
	}
	if opts.ExpiresIn < 0 {
		return refuse(ErrInvalid, "The file's lifetime is negative.")
	}
	return s.opts.Limits.checkMetadata(opts.Metadata)
}

// Commit makes the body a file.
func (st *Staged) Commit(ctx context.Context, opts FileOptions) (PutResult, error) {
	return st.commit(ctx, opts, nil)
}

// commit gives proof, if there is one, the file's id as its answer. If the
// scope has that receipt already, it refuses as for a used token.
func (st *Staged) commit(ctx context.Context, opts FileOptions, proof *catalog.Receipt) (PutResult, error) {
	f, err := st.draft(ctx, opts)
	if err != nil {
		return PutResult{}, err
	}
	var receipts []catalog.Receipt
	if proof != nil {
		receipts = append(receipts, *proof)
	}
	if opts.Once != "" {
		receipts = append(receipts, catalog.Receipt{Name: tokenReceipt(opts.Once), Expires: opts.OnceUntil})
	}
	var stored *record.File
	err = st.store(ctx, f.Kind, func(b *batch, a *account) error {
		if err := b.checkUnused(a, receipts...); err != nil {
			return err
		}
		f.Created, f.Modified = b.now, b.now
		if opts.ExpiresIn > 0 {
			f.Expires = record.Time(b.now.Add(opts.ExpiresIn))
		}
		e, err := b.put(a, f, st.body, &st.settings)
		if err != nil {
			return err
		}
		stored = e.now
		for _, r := range receipts {
			r.Answer = e.id[:]
			if err := b.addReceipt(e, r); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return PutResult{}, err
	}
	return PutResult{File: describe(stored), Deduplicated: stored.ID != f.ID}, nil
}

// draft checks the body against opts, and returns the file that it would be.
func (st *Staged) draft(ctx context.Context, opts FileOptions) (*record.File, error) {
	if err := st.use(); err != nil {
		return nil, err
	}
	if err := st.s.checkOptions(opts); err != nil {
		return nil, err
	}
	if !opts.Checksum.IsZero() && opts.Checksum != Checksum(st.body.Sum) {
		return nil, refuse(ErrChecksumMismatch, "The content's SHA-256 is %s, not the %s that was claimed. Nothing was stored.", st.body.Sum, opts.Checksum)
	}
	return st.classify(ctx, opts)
}

// classify gives the body its type and its kind.
func (st *Staged) classify(ctx context.Context, opts FileOptions) (*record.File, error) {
	found, err := st.detect(ctx, opts.Name, opts.DeclaredType)
	if err != nil {
		return nil, err
	}
	if err := checkType(found, opts.AllowedTypes, st.settings.AllowedTypes); err != nil {
		return nil, err
	}
	f := &record.File{
		ID: uuid.New(), Scope: st.scope, Name: opts.Name, Size: st.body.Size,
		Type: found.Type, Charset: found.Charset, Sum: st.body.Sum,
	}
	if len(opts.Metadata) > 0 {
		f.Metadata = maps.Clone(opts.Metadata)
	}
	meantAsLog := mediatype.IsLog(f.Type) || mediatype.IsLog(mediatype.ByExtension(mediatype.Extension(f.Name)))
	switch {
	case meantAsLog && holdsLines(f):
		f.Kind, f.HashState, f.OpenLine = record.Log, hashState(st.spool.hash), st.spool.openLine()
	case meantAsLog || opts.NoDedupe:
		f.Kind = record.Shared
	}
	return f, nil
}

// holdsLines reports whether UTF-8 lines could follow a file's content.
func holdsLines(f *record.File) bool {
	wide := strings.HasPrefix(f.Charset, "utf-16") || strings.HasPrefix(f.Charset, "utf-32")
	return f.Size == 0 || f.Charset != "" && !wide
}

// store commits a write that keeps the body as content of the given kind.
func (st *Staged) store(ctx context.Context, kind record.Kind, run func(*batch, *account) error) error {
	s, body := st.s, st.body
	if kind != record.Log {
		if err := s.backend.Prepare(ctx, record.BlobName(st.scope.Tenant, body.Sum), body); err != nil {
			return explain(err)
		}
	}
	err := s.write(ctx, &op{tenant: st.scope.Tenant, size: int64(len(body.Data)), run: func(b *batch) error {
		a, err := b.openAccount(st.scope)
		if err != nil {
			return err
		}
		return run(b, a)
	}})
	if err == nil && body.Known {
		s.sharedBytes.Add(body.Size)
	}
	return err
}

// put adds f, or merges it into the scope's deduplicated file with its content.
func (b *batch) put(a *account, f *record.File, body *storage.Body, settings *tenant.Settings) (e *entry, err error) {
	held := false
	if f.Kind != record.Log {
		if held, err = b.tx.BlobInUse(a.tenant.Key, f.Sum); err != nil {
			return nil, err
		}
	}
	if held && f.Kind == record.Unique {
		if e, err = b.duplicateOf(a, f.Sum); err != nil {
			return nil, err
		}
	}
	if e != nil {
		f = merged(e.now, f)
	} else if err := a.standing(settings).afford(f.Size, 1); err != nil {
		return nil, err
	} else if e, err = b.track(fileKey{f.Scope, f.ID}, nil); err != nil {
		return nil, err
	}
	e.body = body // also for a duplicate, whose content may have been lost
	if err := b.save(e, f); err != nil || !held {
		return e, err
	}
	return e, b.repairHolders(a, body)
}

// duplicateOf returns the scope's living deduplicated file with a content, or
// nil. One that has expired makes way.
func (b *batch) duplicateOf(a *account, sum record.Sum) (*entry, error) {
	row, err := b.tx.UniqueFile(a.scope(), sum)
	if row == nil || err != nil {
		return nil, err
	}
	e, err := b.fileOf(row)
	if err != nil || !e.now.Expired(b.now) {
		return e, err
	}
	return nil, b.save(e, nil)
}

// merged returns what a file becomes when its content is uploaded again.
func merged(first, again *record.File) *record.File {
	longer := !first.Expires.IsZero() && (again.Expires.IsZero() || again.Expires.After(first.Expires))
	if !longer && !first.Damaged {
		return first
	}
	f := *first
	if f.Damaged = false; longer {
		f.Expires = again.Expires
	}
	return &f
}

// maxRepairs bounds the work that one upload does for others.
const maxRepairs = 1000

// repairHolders gives body to the files and documents that have its content,
// if their blob was lost or damaged.
func (b *batch) repairHolders(a *account, body *storage.Body) error {
	if body.Known {
		return nil
	}
	rows, err := b.tx.FilesOfBlob(a.tenant.Key, body.Sum, maxRepairs)
	if err != nil {
		return err
	}
	for _, row := range rows {
		e, err := b.fileOf(row)
		if err != nil {
			return err
		}
		e.body = body
		if err := b.save(e, merged(e.now, e.now)); err != nil {
			return err
		}
	}
	documents, err := b.tx.DocumentsOfBlob(a.tenant.Key, body.Sum, maxRepairs)
	return forAll(documents, err, func(d *record.Document) error {
		sound := *d
		sound.Damaged = false
		return b.saveDocument(d, &sound, body)
	})
}

func receiptName(parts ...string) [32]byte { return sha256.Sum256([]byte(strings.Join(parts, "\x00"))) }

func tokenReceipt(token string) [32]byte { return receiptName("token", token) }

func (b *batch) checkUnused(a *account, receipts ...catalog.Receipt) error {
	for _, r := range receipts {
		answer, err := b.tx.Receipt(a.Owner, r.Name, b.now)
		if err != nil {
			return err
		}
		if answer != nil {
			return refuse(ErrIdempotencyConflict, "This token has already let one upload in.")
		}
	}
	return nil
}

// TokenUsed reports whether an upload has used token as its [FileOptions.Once].
func (s *Store) TokenUsed(ctx context.Context, scope tenant.Scope, token string) (bool, error) {
	answer, err := s.receipt(ctx, scope, tokenReceipt(token))
	return answer != nil, err
}

func (s *Store) receipt(ctx context.Context, scope tenant.Scope, name [32]byte) ([]byte, error) {
	q, row, err := s.readScope(ctx, scope)
	if row == nil {
		return nil, err
	}
	answer, err := q.Receipt(row.Owner, name, time.Now())
	return answer, explain(err)
}
