package bucket

import (
	"context"
	"crypto/sha256"
	"io"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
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
		return fail.Refuse(ErrInvalid, "The file's lifetime is negative.")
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
	err = st.s.commits.Store(ctx, st.scope, st.body, f.Kind, func(b *commit.Batch, a *commit.Account) error {
		if err := checkUnused(b, a, receipts...); err != nil {
			return err
		}
		f.Created, f.Modified = b.Now, b.Now
		if opts.ExpiresIn > 0 {
			f.Expires = record.Time(b.Now.Add(opts.ExpiresIn))
		}
		e, err := put(b, a, f, st.body, &st.settings)
		if err != nil {
			return err
		}
		stored = e.File()
		for _, r := range receipts {
			r.Answer = e.ID[:]
			if err := b.AddReceipt(e, r); err != nil {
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
		return nil, fail.Refuse(ErrChecksumMismatch, "The content's SHA-256 is %s, not the %s that was claimed. Nothing was stored.", st.body.Sum, opts.Checksum)
	}
	found, err := spool.Detect(ctx, st.s.backend, st.body, opts.Name, opts.DeclaredType)
	if err != nil {
		return nil, err
	}
	if err := checkType(found, opts.AllowedTypes, st.settings.AllowedTypes); err != nil {
		return nil, err
	}
	f := st.spool.Draft(st.body, st.scope, opts.Name, found, opts.Metadata)
	if opts.NoDedupe && f.Kind == record.Unique {
		f.Kind = record.Shared
	}
	return f, nil
}

// put adds f, or merges it into the scope's deduplicated file with its content.
func put(b *commit.Batch, a *commit.Account, f *record.File, body *storage.Body, settings *tenant.Settings) (e *commit.Entry, err error) {
	held := false
	if f.Kind != record.Log {
		if held, err = b.BlobInUse(a.Tenant.Key, f.Sum); err != nil {
			return nil, err
		}
	}
	if held && f.Kind == record.Unique {
		if e, err = duplicateOf(b, a, f.Sum); err != nil {
			return nil, err
		}
	}
	if e != nil { // it gets the body too, since its content may have been lost
		err = b.SaveWith(e, merged(e.File(), f), body)
	} else if err = standingOf(a, settings).afford(f.Size, 1); err == nil {
		e, err = b.Add(f, body)
	}
	if err != nil || !held {
		return e, err
	}
	return e, b.Repair(a.Tenant, body)
}

// duplicateOf returns the scope's living deduplicated file with a content, or
// nil. One that has expired makes way.
func duplicateOf(b *commit.Batch, a *commit.Account, sum record.Sum) (*commit.Entry, error) {
	row, err := b.UniqueFile(a.Owner.Scope, sum)
	if row == nil || err != nil {
		return nil, err
	}
	e, err := b.EntryOf(row)
	if err != nil || !e.File().Expired(b.Now) {
		return e, err
	}
	return nil, b.Save(e, nil)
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

func receiptName(parts ...string) [32]byte { return sha256.Sum256([]byte(strings.Join(parts, "\x00"))) }

func tokenReceipt(token string) [32]byte { return receiptName("token", token) }

func checkUnused(b *commit.Batch, a *commit.Account, receipts ...catalog.Receipt) error {
	for _, r := range receipts {
		answer, err := b.Receipt(a.Owner, r.Name, b.Now)
		if err != nil {
			return err
		}
		if answer != nil {
			return fail.Refuse(ErrIdempotencyConflict, "This token has already let one upload in.")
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
	return answer, fail.Explain(err)
}
