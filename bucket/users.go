package bucket

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

// Versioning says whether a user's paths keep their earlier files without a time limit.
type Versioning string

// The states of versioning. Pausing it leaves the versions that are kept.
const (
	VersioningOff    Versioning = ""
	VersioningOn     Versioning = "on"
	VersioningPaused Versioning = "paused"
)

// UserInfo describes a user of a tenant.
type UserInfo struct {
	ID    tenant.ID
	Usage Usage
	// CreatedAt is zero for a user who came to be by storing something.
	CreatedAt  time.Time
	Versioning Versioning
}

// userRecord returns nil for a scope that has none.
func userRecord(q catalog.Queries, scope tenant.Scope) (*record.Scope, error) {
	data, err := q.Note(record.ScopeName(scope))
	if data == nil || err != nil {
		return nil, err
	}
	r, err := record.ParseScope(data)
	return r, fail.Explain(err)
}

func (s *Store) describeUser(ctx context.Context, row *catalog.Scope) (UserInfo, error) {
	info := UserInfo{ID: row.Scope.User, Usage: Usage(row.Usage)}
	q, err := s.read(ctx, row.Scope.Tenant)
	if err != nil {
		return info, err
	}
	r, err := userRecord(q, row.Scope)
	if r != nil {
		info.CreatedAt, info.Versioning = r.Created, Versioning(r.Versioning)
	}
	return info, fail.Explain(err)
}

// Users yields, by id, a tenant's users that were created or have stored anything. An
// error is the last thing yielded.
func (s *Store) Users(ctx context.Context, t tenant.ID) iter.Seq2[UserInfo, error] {
	return s.UsersAfter(ctx, t, tenant.ID{})
}

// UsersAfter is [Store.Users] for the ids that come after one.
func (s *Store) UsersAfter(ctx context.Context, t, after tenant.ID) iter.Seq2[UserInfo, error] {
	return viewed(func() (catalog.Queries, error) { return s.readIn(ctx, tenant.Scope{Tenant: t, User: t}) },
		func(q catalog.Queries) iter.Seq2[*catalog.Scope, error] { return walk.ScopesAfter(q, t, after) },
		func(row *catalog.Scope) (UserInfo, error) { return s.describeUser(ctx, row) })
}

func errNoUser() error { return fail.Refuse(ErrNotFound, "The tenant has no such user.") }

// User describes one of the users that [Store.Users] yields.
func (s *Store) User(ctx context.Context, scope tenant.Scope) (UserInfo, error) {
	_, row, err := s.readScope(ctx, scope)
	if row == nil {
		return UserInfo{}, cmp.Or(err, errNoUser())
	}
	return s.describeUser(ctx, row)
}

// CreateUser makes a user exist before they store anything, and reports whether they
// are new. Only a caller that lists users needs that.
func (s *Store) CreateUser(ctx context.Context, scope tenant.Scope) (created bool, err error) {
	err = s.changeUser(ctx, scope, func(a *commit.Account, _ *record.Scope) { created = a.ScopeKey == 0 })
	return created && err == nil, err
}

// SetVersioning turns a user's versioning on, or pauses it.
func (s *Store) SetVersioning(ctx context.Context, scope tenant.Scope, state Versioning) error {
	if state != VersioningOn && state != VersioningPaused {
		return fail.Refuse(ErrInvalid, "Versioning can be %q or %q.", VersioningOn, VersioningPaused)
	}
	return s.changeUser(ctx, scope, func(_ *commit.Account, r *record.Scope) { r.Versioning = string(state) })
}

func (s *Store) changeUser(ctx context.Context, scope tenant.Scope, change func(*commit.Account, *record.Scope)) error {
	if err := cmp.Or(checkScope(scope), s.commits.RaiseFormat(ctx)); err != nil {
		return err
	}
	return s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error {
		a, err := b.OpenAccount(scope)
		if err != nil {
			return err
		}
		r, err := userRecord(b.Queries, scope)
		if err != nil {
			return err
		}
		r = cmp.Or(r, &record.Scope{Tenant: scope.Tenant, User: scope.User, Created: b.Now})
		change(a, r)
		return b.SetScopeRecord(scope, r.Encode())
	})
}

// RemoveUser removes a user who has no files, documents or kept files, with their unfinished
// uploads. Any other gets [ErrNotEmpty]. It is no erasure: it leaves the user's S3 keys, and
// does not wipe the catalog's free space, which every tenant would wait for.
func (s *Store) RemoveUser(ctx context.Context, scope tenant.Scope) (err error) {
	err = checkScope(scope)
	for gone := false; !gone && err == nil; {
		err = s.commits.Do(ctx, scope.Tenant, commit.Frees, func(b *commit.Batch) error {
			a, err := b.Account(scope)
			switch {
			case err != nil:
				return err
			case a.ScopeKey == 0 || a.Erasing:
				return errNoUser()
			case a.Files+a.KeptFiles > 0:
				return fail.Refuse(ErrNotEmpty, "The user has %d files, and %d in the trash. Delete them first.", a.Files, a.KeptFiles)
			}
			tasks, err := b.Tasks(a.Owner, folderPage)
			if gone = len(tasks) == 0 && err == nil; gone {
				return b.RemoveScope(a)
			}
			return walk.All(tasks, err, b.DropTask)
		})
	}
	return err
}
