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
	// Path moves the file, gives it a path, or takes its path away if it is empty. A
	// name that was the old path, or its last part, follows. If another file has the path,
	// the answer is [ErrPathExists], unless Replace is set.
	Path    *string
	Replace bool
	// Attributes sets each key, or removes it if its value is nil. A patch of nothing
	// else leaves ModifiedAt as it is, and applies to a kept file too.
	Attributes map[string]*string
	If         Condition
}

// Update applies a patch and returns the result.
func (s *Store) Update(ctx context.Context, scope tenant.Scope, id FileID, patch Patch) (File, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err == nil && patch.Path != nil && *patch.Path != "" {
		err = checkPath(*patch.Path)
	}
	if err == nil && (patch.Path != nil || patch.Attributes != nil) {
		err = s.commits.RaiseFormat(ctx)
	}
	if err != nil {
		return File{}, err
	}
	find := byID(scope, id)
	if patch.onlyAttributes() {
		find = liveOrKept(scope, id)
	}
	return s.alter(ctx, scope, find, patch.If, commit.Changes, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		f, err := patch.apply(*e.File(), s.opts.Limits, b.Now)
		if err != nil {
			return nil, err
		}
		err = move(b, e, f, patch.Replace, &settings)
		return e.File(), err
	})
}

// move is Save for a file whose path may have changed.
func move(b *commit.Batch, e *commit.Entry, f *record.File, replace bool, settings *tenant.Settings) error {
	if f.Path == "" || f.Path == e.File().Path {
		return b.Save(e, f)
	}
	row, old, err := occupant(b, f.Scope, f.Path)
	if old != nil && !replace {
		return errPathExists(f.Path)
	}
	if err != nil {
		return err
	}
	r, err := retentionOf(b, e.Account, settings, true)
	if err == nil && row != nil {
		err = r.vacate(b, row, false)
	}
	if err == nil {
		f, err = r.welcome(b, e.Account, f)
	}
	if err != nil {
		return err
	}
	return b.Save(e, f)
}

func errPathExists(path string) error {
	return fail.Refuse(ErrPathExists, "Another file has the path %q. Choose another, or ask to replace it.", path)
}

func (p Patch) onlyAttributes() bool {
	return p.Attributes != nil && p.Name == nil && p.Metadata == nil && !p.ClearMetadata && p.ExpiresAt == nil && p.Path == nil
}

func (p Patch) apply(f record.File, limits Limits, now time.Time) (*record.File, error) {
	if !p.onlyAttributes() {
		f.Modified = now
	}
	if p.Path != nil {
		if name := nameAt(&f, *p.Path); name != "" && int64(len(name)) <= limits.NameSize {
			f.Name = name
		}
		f = *f.At(*p.Path)
	}
	if p.Attributes != nil {
		f.Attributes = patched(f.Attributes, p.Attributes)
		if err := checkAttributes(f.Attributes); err != nil {
			return nil, err
		}
	}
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
	if p.ClearMetadata {
		f.Metadata = nil
	}
	f.Metadata = patched(f.Metadata, respelled(p.Metadata, f.Metadata))
	return &f, limits.checkMetadata(f.Metadata)
}

// nameAt returns a file's name at a new path, or "" if its name did not come from its path.
func nameAt(f *record.File, path string) string {
	switch f.Name {
	case record.BaseName(f.Path):
		return record.BaseName(path)
	case f.Path:
		return path
	}
	return ""
}

func patched(old map[string]string, changes map[string]*string) map[string]string {
	result := map[string]string{}
	maps.Copy(result, old)
	for key, value := range changes {
		if delete(result, key); value != nil {
			result[key] = *value
		}
	}
	return result
}

// Delete removes a file and returns what it was. It goes to the trash if its tenant
// keeps deleted files. Otherwise its bytes go when no other file of the tenant has them.
func (s *Store) Delete(ctx context.Context, scope tenant.Scope, id FileID) (File, error) {
	return s.DeleteIf(ctx, scope, id, nil)
}

// DeleteIf is Delete for a file that meets a condition.
func (s *Store) DeleteIf(ctx context.Context, scope tenant.Scope, id FileID, condition Condition) (File, error) {
	return s.delete(ctx, scope, byID(scope, id), condition)
}

func (s *Store) delete(ctx context.Context, scope tenant.Scope, find finder, condition Condition) (File, error) {
	settings, how, err := s.settingsToRemove(ctx, scope)
	if err != nil {
		return File{}, err
	}
	return s.alter(ctx, scope, find, condition, how, func(b *commit.Batch, e *commit.Entry) (*record.File, error) {
		was := e.File()
		return was, remove(b, e, settings)
	})
}

// finder returns the entry that a write is about, or refuses the write.
type finder func(*commit.Batch) (*commit.Entry, error)

func byID(scope tenant.Scope, id FileID) finder {
	return func(b *commit.Batch) (*commit.Entry, error) { return b.LivingEntry(scope, uuid.UUID(id)) }
}

func liveOrKept(scope tenant.Scope, id FileID) finder {
	return func(b *commit.Batch) (*commit.Entry, error) {
		e, err := b.Entry(scope, uuid.UUID(id))
		if err == nil && !e.File().Living(b.Now) && !e.File().InTrash(b.Now) {
			return nil, fail.NoFile()
		}
		return e, err
	}
}

// alter commits a change to a file, and returns the record that it gives.
func (s *Store) alter(ctx context.Context, scope tenant.Scope, find finder, condition Condition, how commit.Effect, change func(*commit.Batch, *commit.Entry) (*record.File, error)) (File, error) {
	if err := checkScope(scope); err != nil {
		return File{}, err
	}
	var result *record.File
	err := s.commits.Do(ctx, scope.Tenant, how, func(b *commit.Batch) error {
		e, err := find(b)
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
