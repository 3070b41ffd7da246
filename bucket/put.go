package bucket

import (
	"cmp"
	"context"
	"crypto/sha256"
	"io"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// FileOptions describe a new file. Only Name or Path is required. A resumable upload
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

	// Path, if set, is where the file goes, and Name defaults to its last part. The
	// file replaces the one that is there, unless that one is the same in every way.
	Path string `json:"path,omitempty"`
	// LeaveReplaced only takes the path from that file, which lives on under its id.
	LeaveReplaced bool `json:"leaveReplaced,omitempty"`
	// If is asked about the file at Path. A resumable upload does not keep it.
	If Condition `json:"-"`
	// Attributes become [File.Attributes]. They need a Path.
	Attributes map[string]string `json:"attributes,omitempty"`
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
	// Replaced is the file that had the path, as it was, or nil. If nothing has
	// changed, it is File itself, and Deduplicated is set.
	Replaced *File
}

// Put stores body, byte for byte, as a file of the scope.
func (s *Store) Put(ctx context.Context, scope tenant.Scope, body io.Reader, opts PutOptions) (PutResult, error) {
	if err := s.checkOptions(ctx, &opts.FileOptions); err != nil {
		return PutResult{}, err
	}
	opts.Replaces = opts.Path
	staged, err := s.Stage(ctx, scope, body, opts.StageOptions)
	if err != nil {
		return PutResult{}, err
	}
	defer staged.Discard()
	return staged.Commit(ctx, opts.FileOptions)
}

// checkOptions also completes them, and readies the store for a path.
func (s *Store) checkOptions(ctx context.Context, opts *FileOptions) error {
	if opts.Path != "" {
		if err := cmp.Or(checkPath(opts.Path), checkAttributes(opts.Attributes)); err != nil {
			return err
		}
		if err := s.commits.RaiseFormat(ctx); err != nil {
			return err
		}
		opts.Name = cmp.Or(opts.Name, record.BaseName(opts.Path))
	} else if len(opts.Attributes) > 0 || opts.If != nil {
		return fail.Refuse(ErrInvalid, "A condition or attributes need a path.")
	}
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
	f, err := st.draft(ctx, &opts)
	if err != nil {
		return PutResult{}, err
	}
	in := &incoming{opts: opts, settings: &st.settings, f: f, body: st.body, proof: proof}
	return in.finish(st.s.commits.Store(ctx, st.scope, st.body, f.Kind, in.run))
}

// draft checks the body against opts, and returns the file that it would be.
func (st *Staged) draft(ctx context.Context, opts *FileOptions) (*record.File, error) {
	if err := st.use(); err != nil {
		return nil, err
	}
	if err := st.s.checkOptions(ctx, opts); err != nil {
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
	if (opts.NoDedupe || opts.Path != "") && f.Kind == record.Unique {
		f.Kind = record.Shared
	}
	return f, nil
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
