package bucket

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// CreateS3Key makes a tenant's key for the S3 protocol. Unless user is zero, the
// key acts for that user alone, who is created. The secret is not stored: it is
// derived from the key and a seed, which is with the store's signing keys.
func (s *Store) CreateS3Key(ctx context.Context, t, user tenant.ID, name string) (key tenant.S3Key, secret string, err error) {
	if name != "" {
		err = s.opts.Limits.checkLabel("key's name", name)
	}
	if err := cmp.Or(err, checkTenant(t)); err != nil {
		return key, "", err
	}
	seed, err := s.secretSeed(ctx)
	if err == nil && !user.IsZero() {
		_, err = s.CreateUser(ctx, tenant.Scope{Tenant: t, User: user})
	}
	if err != nil {
		return key, "", err
	}
	key = tenant.NewS3Key(t, user, name, record.Time(time.Now()))
	err = s.changeTenant(ctx, t, func(r *record.Tenant) error {
		if len(r.S3Keys) >= maxKeys {
			return fail.Refuse(ErrQuota, "The tenant has %d S3 keys, which is the limit. Revoke one first.", maxKeys)
		}
		r.S3Keys = append(r.S3Keys, key)
		return nil
	})
	if err != nil {
		return tenant.S3Key{}, "", err
	}
	return key, key.Secret(seed), nil
}

// secretSeed returns what the secrets of S3 keys and webhooks are derived from, and makes
// it if there is none.
func (s *Store) secretSeed(ctx context.Context) ([]byte, error) {
	if err := s.commits.RaiseFormat(ctx); err != nil {
		return nil, err
	}
	signing, err := s.changeSigning(ctx, func(r *record.Signing) {
		if r.S3Seed == nil {
			r.S3Seed = newSigningKey()
		}
	})
	if err != nil {
		return nil, err
	}
	return signing.S3Seed, nil
}

// S3Keys returns a tenant's S3 keys, oldest first.
func (s *Store) S3Keys(ctx context.Context, t tenant.ID) ([]tenant.S3Key, error) {
	r, err := s.tenantRecord(ctx, t)
	if r == nil || err != nil {
		return nil, err
	}
	return slices.Clone(r.S3Keys), nil
}

// RevokeS3Key removes an S3 key. No process accepts it once this has returned.
func (s *Store) RevokeS3Key(ctx context.Context, t tenant.ID, keyID string) error {
	return s.changeTenant(ctx, t, func(r *record.Tenant) error {
		before := len(r.S3Keys)
		if r.S3Keys = slices.DeleteFunc(r.S3Keys, func(k tenant.S3Key) bool { return k.ID == keyID }); len(r.S3Keys) == before {
			return errNoKey()
		}
		return nil
	})
}

// revokeS3KeysOf removes the keys that act for one user alone, and so hold their id.
func (s *Store) revokeS3KeysOf(ctx context.Context, scope tenant.Scope) error {
	theirs := func(k tenant.S3Key) bool { return k.User == scope.User }
	if keys, err := s.S3Keys(ctx, scope.Tenant); err != nil || !slices.ContainsFunc(keys, theirs) {
		return err
	}
	return s.changeTenant(ctx, scope.Tenant, func(r *record.Tenant) error {
		r.S3Keys = slices.DeleteFunc(r.S3Keys, theirs)
		return nil
	})
}

// FindS3Key returns an S3 key and its secret, to check a signature with, or [ErrNotFound].
func (s *Store) FindS3Key(ctx context.Context, accessKeyID string) (key tenant.S3Key, secret string, err error) {
	t, ok := tenant.S3KeyOwner(accessKeyID)
	if !ok {
		return key, "", errNoKey()
	}
	r, err := s.tenantRecord(ctx, t)
	if r == nil || err != nil {
		return key, "", cmp.Or(err, errNoKey())
	}
	i := slices.IndexFunc(r.S3Keys, func(k tenant.S3Key) bool { return k.AccessKeyID == accessKeyID })
	if i < 0 {
		return key, "", errNoKey()
	}
	seed, err := s.readS3Seed(ctx)
	if err != nil {
		return key, "", err
	}
	return r.S3Keys[i], r.S3Keys[i].Secret(seed), nil
}

// recentSeed saves each request a read. The seed changes only if it was lost.
type recentSeed struct {
	seed []byte
	read time.Time
}

func (s *Store) readS3Seed(ctx context.Context) ([]byte, error) {
	if recent := s.s3Seed.Load(); recent != nil && time.Since(recent.read) < time.Second {
		return recent.seed, nil
	}
	signing, err := s.backend.Signing(ctx)
	if record.Unreadable(err) && s.db != nil {
		if note, _ := s.db.Read(ctx).Note(record.SigningName); note != nil {
			signing, err = record.ParseSigning(note)
		}
	}
	// Without the seed, anyone could derive the secret.
	if record.Unreadable(err) || err == nil && len(signing.S3Seed) < record.SigningKeySize {
		return nil, errNoKey()
	}
	if err != nil {
		return nil, fail.Explain(err)
	}
	s.s3Seed.Store(&recentSeed{signing.S3Seed, time.Now()})
	return signing.S3Seed, nil
}
