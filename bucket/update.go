package bucket

import (
	"context"
	"maps"
	"time"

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
}

// Update applies a patch and returns the result.
func (s *Store) Update(ctx context.Context, scope tenant.Scope, id FileID, patch Patch) (File, error) {
	return s.alter(ctx, scope, id, changes, func(b *batch, e *entry) (*record.File, error) {
		f, err := patch.apply(*e.now, s.opts.Limits, b.now)
		if err != nil {
			return nil, err
		}
		return f, b.save(e, f)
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
			return nil, refuse(ErrInvalid, "The expiry is in the past or out of range. Give a time to come, or delete the file.")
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
	return s.alter(ctx, scope, id, frees, func(b *batch, e *entry) (*record.File, error) {
		was := e.now
		return was, b.save(e, nil)
	})
}

// alter commits a change to a living file, and returns the record that it gives.
func (s *Store) alter(ctx context.Context, scope tenant.Scope, id FileID, how effect, change func(*batch, *entry) (*record.File, error)) (File, error) {
	if err := checkScope(scope); err != nil {
		return File{}, err
	}
	var result *record.File
	err := s.write(ctx, &op{tenant: scope.Tenant, effect: how, run: func(b *batch) error {
		e, err := b.livingFile(scope, id)
		if err == nil {
			result, err = change(b, e)
		}
		return err
	}})
	if err != nil {
		return File{}, err
	}
	return describe(result), nil
}
