package bucket

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/tenant"
)

// Copy makes a new file of the scope from an open one, live or kept. What opts leave
// out is as the source has it, but for its expiry and attributes. Within a tenant no
// byte moves, unless either file is a log. Limits, quotas and allowed types apply as
// to an upload.
func (s *Store) Copy(ctx context.Context, source *Content, scope tenant.Scope, opts FileOptions) (PutResult, error) {
	from := source.File
	if opts.NoDedupe = true; opts.Path == "" {
		opts.Name = cmp.Or(opts.Name, from.Name)
	}
	if opts.Metadata == nil {
		opts.Metadata = from.Metadata
	}
	settings, err := s.settingsToWrite(ctx, scope)
	if err == nil {
		err = cmp.Or(s.checkOptions(ctx, &opts), checkSize(from.Size, tightest(s.opts.Limits.FileSize, settings.MaxFileSize)))
	}
	if err != nil {
		return PutResult{}, err
	}
	if opts.DeclaredType == "" && mediatype.Extension(opts.Name) == mediatype.Extension(from.Name) {
		opts.DeclaredType = from.Type
		if from.Charset != "" {
			opts.DeclaredType += "; charset=" + from.Charset
		}
	}
	if from.Scope.Tenant == scope.Tenant && !from.ID.IsZero() && (opts.Checksum.IsZero() || opts.Checksum == from.Checksum) {
		if result, err := s.share(ctx, source, scope, opts, &settings); !errors.Is(err, errCannotShare) {
			return result, err
		}
	}
	return s.Put(ctx, scope, source.bytes.From(0), PutOptions{StageOptions{Size: from.Size}, opts})
}

var errCannotShare = errors.New("the content cannot be shared")

func (s *Store) share(ctx context.Context, source *Content, scope tenant.Scope, opts FileOptions, settings *tenant.Settings) (PutResult, error) {
	from := source.File
	found, err := mediatype.Detect(source, from.Size, opts.Name, opts.DeclaredType)
	if err != nil {
		return PutResult{}, fail.Explain(err)
	}
	if spool.MeantAsLog(opts.Name, found.Type) {
		return PutResult{}, errCannotShare
	}
	if err := checkType(found, opts.AllowedTypes, settings.AllowedTypes); err != nil {
		return PutResult{}, err
	}
	in := &incoming{opts: opts, settings: settings, f: &record.File{
		ID: uuid.New(), Scope: scope, Name: opts.Name, Size: from.Size, Type: found.Type, Charset: found.Charset,
		Sum: record.Sum(from.Checksum), Metadata: maps.Clone(opts.Metadata), Kind: record.Shared,
	}}
	return in.finish(s.commits.Do(ctx, scope.Tenant, commit.Adds, func(b *commit.Batch) error {
		a, err := b.OpenAccount(scope)
		if err != nil {
			return err
		}
		e, err := b.Entry(from.Scope, uuid.UUID(from.ID))
		if err != nil {
			return err
		}
		if f := e.File(); f == nil || f.Kind == record.Log || f.Sum != in.f.Sum || f.Damaged {
			return &Error{Kind: errCannotShare}
		}
		in.source = e.Content()
		return in.run(b, a)
	}))
}
