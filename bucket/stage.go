package bucket

import (
	"context"
	"io"
	"math"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// StageOptions describe a body before it is read, so that it can be refused unread.
type StageOptions struct {
	// Size is the body's length if that is known, and else 0 or less.
	Size int64
	// MinSize is the least that the body can be, if only that is known.
	MinSize int64
	// MaxSize, if positive, tightens the store's and the tenant's limits.
	MaxSize int64
	// ForIngest leaves the quota to the job that [Staged.Ingest] starts.
	ForIngest bool
	// Replaces is the path that the body is for, if any. The file there counts as room.
	Replaces string
}

// Staged is a body that has been received and is not yet anyone's file. It is
// for callers that learn a file's name only after its bytes. Use it once, with
// Commit or Ingest, and always call Discard.
type Staged struct {
	s        *Store
	scope    tenant.Scope
	settings tenant.Settings
	spool    *spool.Spool
	body     *storage.Body
	used     bool
}

// Stage receives a body. It holds no lock and no quota meanwhile.
func (s *Store) Stage(ctx context.Context, scope tenant.Scope, body io.Reader, opts StageOptions) (*Staged, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return nil, err
	}
	st := &Staged{s: s, scope: scope, settings: settings}
	admit, err := st.admission(ctx, opts)
	if err != nil {
		return nil, err
	}
	least := max(opts.Size, opts.MinSize, 0)
	if err := admit(least); err != nil {
		return nil, err
	}
	if least > storage.InlineLimit {
		if err := s.backend.Room(least); err != nil {
			return nil, fail.Explain(err)
		}
	}
	st.spool = spool.New(ctx, s.backend, opts.Size, admit)
	if st.body, err = st.spool.Receive(body); err != nil {
		return nil, err
	}
	return st, nil
}

// settingsToWrite is where every write that brings bytes begins.
func (s *Store) settingsToWrite(ctx context.Context, scope tenant.Scope) (tenant.Settings, error) {
	if err := checkScope(scope); err != nil {
		return tenant.Settings{}, err
	}
	if err := s.commits.Writable(); err != nil {
		return tenant.Settings{}, err
	}
	return s.Settings(ctx, scope.Tenant)
}

// admission returns the check on a growing body. It applies the quota only to a
// body that cannot be a duplicate, which would cost nothing. The commit has the
// last word.
func (st *Staged) admission(ctx context.Context, opts StageOptions) (func(int64) error, error) {
	s := st.s
	limit := tightest(s.opts.Limits.FileSize, st.settings.MaxFileSize, opts.MaxSize)
	if opts.ForIngest || !hasQuota(&st.settings) {
		return func(size int64) error { return checkSize(size, limit) }, nil
	}
	q := s.db.Read(ctx)
	user, whole, err := readUsage(q, st.scope)
	if err != nil {
		return nil, fail.Explain(err)
	}
	held := standing{user.Usage, whole, &st.settings}
	files, freed := int64(1), int64(0)
	if opts.Replaces != "" {
		if old, err := q.FileAt(st.scope, opts.Replaces); err != nil {
			return nil, fail.Explain(err)
		} else if old != nil {
			files, freed = 0, old.Size
		}
	}
	largest := int64(-1) // of the files that the body could equal; asked for when it matters
	return func(size int64) error {
		if err := checkSize(size, limit); err != nil {
			return err
		}
		over := held.afford(size-freed, files)
		if over != nil && largest < 0 {
			if largest, err = q.LargestFile(user.Owner, tightest(opts.Size, math.MaxInt64)); err != nil {
				return fail.Explain(err)
			}
		}
		if size <= largest {
			return nil
		}
		return over
	}, nil
}

func checkSize(size, limit int64) error {
	if size > limit {
		return fail.Refuse(ErrTooLarge, "The file is larger than the limit of %d bytes.", limit)
	}
	return nil
}

// Size returns the body's length.
func (st *Staged) Size() int64 { return st.body.Size }

// Discard drops the body, unless a commit has taken it. It may be called twice.
func (st *Staged) Discard() {
	if st.spool != nil {
		st.s.backend.Release(st.body)
		st.spool, st.used = nil, true
	}
}

func (st *Staged) use() error {
	if st.used {
		return fail.Refuse(ErrInvalid, "The staged body has been used already. Stage it again.")
	}
	st.used = true
	return nil
}

// checkType refuses content that any of the allow-lists leaves out.
func checkType(found mediatype.Result, lists ...[]string) error {
	for _, allowed := range lists {
		if !mediatype.Allowed(allowed, found) {
			return fail.Refuse(ErrUnsupportedType, "The content is %s, which is not an allowed type here.", found.Content)
		}
	}
	return nil
}
