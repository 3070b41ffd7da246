package bucket

import (
	"context"
	"maps"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Patch changes a file's labels. A nil field leaves its label as it is.
type Patch struct {
	Name *string
	// Metadata sets each key, or removes it if its value is nil. ClearMetadata
	// first removes them all.
	Metadata      map[string]*string
	ClearMetadata bool
	// ExpiresAt is a time to come, or the zero time to keep the file.
	ExpiresAt *time.Time
	If        Condition
}

// Update applies a patch and returns the result.
func (s *Store) Update(ctx context.Context, scope tenant.Scope, id FileID, patch Patch) (File, error) {
	return s.alter(ctx, scope, id, patch.If, commit.Changes, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		f, err := patch.apply(*e.File(), s.opts.Limits, b.Now)
		if err != nil {
			return nil, err
		}
		return f, b.Save(e, f)
	})
}

func (p Patch) apply(f record.File, limits Limits, now time.Time) (*record.File, error) {
	f.Modified = now
	if p.Name != nil {
		f.Name = *p.Name
		if err := limits.checkLabel("file name", f.Name); err != nil {
			return nil, err
		}
	}
	if p.ExpiresAt != nil {
		// A mistyped year must not delete the file.
		if f.Expires = record.Time(*p.ExpiresAt); f.Expired(now) || !record.Representable(f.Expires) {
			return nil, fail.Refuse(ErrInvalid, "The expiry is in the past or out of range. Give a time to come, or delete the file.")
		}
	}
	if p.Metadata == nil && !p.ClearMetadata {
		return &f, nil
	}
	metadata := map[string]string{}
	if !p.ClearMetadata {
		maps.Copy(metadata, f.Metadata)
	}
	for key, value := range p.Metadata {
		if delete(metadata, key); value != nil {
			metadata[key] = *value
		}
	}
	f.Metadata = metadata
	return &f, limits.checkMetadata(metadata)
}

// Delete removes a file and returns what it was. Its bytes go when no other
// file of the tenant has them.
func (s *Store) Delete(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	return s.DeleteIf(ctx, scope, id, nil)
}

// DeleteIf is Delete for a file that meets a condition.
func (s *Store) DeleteIf(ctx context.Context, scope tenant.Scope, id FileID, condition Condition) (File, error) {
	return s.alter(ctx, scope, id, condition, commit.Frees, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		was := e.File()
		return was, b.Save(e, nil)
	})
}

// alter commits a change to a living file, and returns the record that it gives.
func (s *Store) alter(ctx context.Context, scope tenant.Scope, id FileID, condition Condition, how commit.Effect, change func(*commit.Batch, *commit.Entry) (*record.File, error)) (File, error) {
	if err := checkScope(scope); err != nil {
		return File{}, err
	}
	var result *record.File
	err := s.commits.Do(ctx, scope.Tenant, how, func(b *commit.Batch) error {
		e, err := b.LivingEntry(scope, uuid.UUID(id))
		if err == nil {
			err = condition.check(e.File())
		}
		if err == nil {
			result, err = change(b, e)
		}
		return err
	})
	if err != nil {
		return File{}, unwrapCondition(err)
	}
	return describe(result), nil
}
