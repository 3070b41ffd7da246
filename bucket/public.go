package bucket

import (
	"cmp"
	"context"
	"errors"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// ErrPublicLinksOff is the kind of [Error] for a tenant whose settings allow no public links.
var ErrPublicLinksOff = errors.New("public links are off")

// CreatePublicLink gives a file that meets the condition a [File.PublicToken], unless it has one.
func (s *Store) CreatePublicLink(ctx context.Context, scope tenant.Scope, id FileID, condition Condition) (File, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return File{}, err
	}
	if !settings.PublicLinks {
		_, err := s.Stat(ctx, scope, id)
		return File{}, cmp.Or[error](err, fail.Refuse(ErrPublicLinksOff, "This tenant has no public links. Turn on its setting publicLinks."))
	}
	if err := s.commits.RaiseFormat(ctx); err != nil {
		return File{}, err
	}
	return s.alter(ctx, scope, byID(scope, id), condition, commit.Changes, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		return setPublicToken(b, e, cmp.Or(e.File().PublicToken, record.NewPublicToken()))
	})
}

// RevokePublicLink takes the token away from a file, live or kept, if it has one.
// No process finds the file by it once this has returned.
func (s *Store) RevokePublicLink(ctx context.Context, scope tenant.Scope, id FileID, condition Condition) error {
	_, err := s.alter(ctx, scope, liveOrKept(scope, id), condition, commit.Changes, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		return setPublicToken(b, e, "")
	})
	return err
}

func setPublicToken(b *commit.Batch, e *commit.Entry, token string) (*record.File, error) {
	f := *e.File()
	if f.PublicToken == token {
		return &f, nil
	}
	f.PublicToken = token
	return &f, b.Save(e, &f)
}

// PublicFile describes the living file that has a token, while its tenant allows
// public links. Every other case is the same [ErrNotFound].
func (s *Store) PublicFile(ctx context.Context, token string) (File, error) {
	if !record.IsPublicToken(token) {
		return File{}, errNoPublicLink()
	}
	q, err := s.read(ctx, tenant.ID{})
	if err != nil {
		return File{}, err
	}
	row, err := q.PublicFile(token)
	if row == nil || err != nil {
		return File{}, cmp.Or(fail.Explain(err), errNoPublicLink())
	}
	settings, err := s.Settings(ctx, row.Scope.Tenant)
	if err != nil {
		return File{}, err
	}
	// The sidecar decides, since a read-only store's catalog may be behind.
	f, err := s.Stat(ctx, row.Scope, FileID(row.ID))
	if errors.Is(err, ErrNotFound) || err == nil && (f.PublicToken != token || !settings.PublicLinks) {
		return File{}, errNoPublicLink()
	}
	return f, err
}

func errNoPublicLink() error { return fail.Refuse(ErrNotFound, "There is no such public link.") }
