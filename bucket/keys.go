package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

const (
	// maxKeys bounds the work of checking a key.
	maxKeys = 100
	// maxSigningKeys is the current key and those that still verify.
	maxSigningKeys = 8
)

// CreateKey makes a key for a tenant. The secret is returned once, and only its
// hash is stored. name is a label, and may be empty.
func (s *Store) CreateKey(ctx context.Context, t tenant.ID, name string) (key tenant.Key, secret string, err error) {
	if name != "" {
		if err := s.opts.Limits.checkLabel("key's name", name); err != nil {
			return tenant.Key{}, "", err
		}
	}
	key, secret = tenant.NewKey(t, name, record.Time(time.Now()))
	err = s.changeTenant(ctx, t, func(r *record.Tenant) error {
		if len(r.Keys) >= maxKeys {
			return fail.Refuse(ErrQuota, "The tenant has %d keys, which is the limit. Revoke one first.", maxKeys)
		}
		r.Keys = append(r.Keys, key)
		return nil
	})
	if err != nil {
		return tenant.Key{}, "", err
	}
	return key, secret, nil
}

// Keys returns a tenant's keys, oldest first.
func (s *Store) Keys(ctx context.Context, t tenant.ID) ([]tenant.Key, error) {
	r, err := s.tenantRecord(ctx, t)
	if r == nil || err != nil {
		return nil, err
	}
	return slices.Clone(r.Keys), nil
}

// RevokeKey removes a key. No process accepts it once this has returned.
func (s *Store) RevokeKey(ctx context.Context, t tenant.ID, keyID string) error {
	return s.changeTenant(ctx, t, func(r *record.Tenant) error {
		i := slices.IndexFunc(r.Keys, func(k tenant.Key) bool { return k.ID == keyID })
		if i < 0 {
			return errNoKey()
		}
		r.Keys = slices.Delete(r.Keys, i, i+1)
		return nil
	})
}

func errNoKey() error { return fail.Refuse(ErrNotFound, "There is no such key.") }

// Authenticate returns the tenant that a secret is a key of, or [ErrNotFound].
func (s *Store) Authenticate(ctx context.Context, secret string) (tenant.ID, error) {
	t, ok := tenant.KeyOwner(secret)
	if !ok {
		return tenant.ID{}, errNoKey()
	}
	r, err := s.tenantRecord(ctx, t)
	if err != nil {
		return tenant.ID{}, err
	}
	if r == nil || !slices.ContainsFunc(r.Keys, func(k tenant.Key) bool { return k.Matches(secret) }) {
		return tenant.ID{}, errNoKey()
	}
	return t, nil
}

// SigningKeys returns the keys of signed links: the one to sign with, then older
// ones that still verify. The first call makes one. A read-only store may have none.
func (s *Store) SigningKeys(ctx context.Context) ([][]byte, error) {
	r, err := s.backend.Signing(ctx)
	if errors.Is(err, fs.ErrNotExist) && s.opts.ReadOnly {
		return nil, nil
	}
	if record.Unreadable(err) && !s.opts.ReadOnly {
		r, err = s.changeSigning(ctx, func(*record.Signing) {})
	}
	if err != nil {
		return nil, fail.Explain(err)
	}
	keys := make([][]byte, len(r.Keys))
	for i, key := range r.Keys {
		keys[i] = slices.Clone(key)
	}
	return keys, nil
}

// RotateSigningKey makes a new key to sign with. With keepOld, links signed with
// the last seven keep working; without, every link ends at once.
func (s *Store) RotateSigningKey(ctx context.Context, keepOld bool) error {
	_, err := s.changeSigning(ctx, func(r *record.Signing) {
		if !keepOld {
			r.Keys = nil
		}
		r.Keys = slices.Insert(r.Keys[:min(len(r.Keys), maxSigningKeys-1)], 0, newSigningKey())
	})
	return err
}

func newSigningKey() []byte {
	key := make([]byte, record.SigningKeySize)
	_, _ = rand.Read(key) // it never fails
	return key
}

// changeSigning commits a change to the signing record, which always has a key.
func (s *Store) changeSigning(ctx context.Context, change func(*record.Signing)) (r *record.Signing, err error) {
	err = s.commits.Do(ctx, tenant.ID{}, commit.Changes, func(b *commit.Batch) (err error) {
		if r, err = walk.Record(ctx, s.parts.Tree, b.Queries, record.SigningName, record.ParseSigning); err != nil {
			return err
		}
		if change(r); len(r.Keys) == 0 {
			r.Keys = [][]byte{newSigningKey()}
		}
		return b.SetRecord(tenant.ID{}, record.SigningName, r.Encode())
	})
	return r, err
}
