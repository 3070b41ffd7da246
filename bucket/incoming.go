package bucket

import (
	"maps"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// incoming is a new file on its way through a commit.
type incoming struct {
	opts     FileOptions
	settings *tenant.Settings
	f        *record.File
	// Its content is body, or else source.
	body   *storage.Body
	source *commit.Content
	proof  *catalog.Receipt

	stored, replaced *record.File
}

func (in *incoming) run(b *commit.Batch, a *commit.Account) error {
	var receipts []catalog.Receipt
	if in.proof != nil {
		receipts = append(receipts, *in.proof)
	}
	if in.opts.Once != "" {
		receipts = append(receipts, catalog.Receipt{Name: tokenReceipt(in.opts.Once), Expires: in.opts.OnceUntil})
	}
	if err := checkUnused(b, a, receipts...); err != nil {
		return err
	}
	in.f.Created, in.f.Modified = b.Now, b.Now
	if in.opts.ExpiresIn > 0 {
		in.f.Expires = record.Time(b.Now.Add(in.opts.ExpiresIn))
	}
	e, err := in.put(b, a)
	if err != nil {
		return err
	}
	in.stored = e.File()
	for _, r := range receipts {
		r.Answer = e.ID[:]
		if err := b.AddReceipt(e, r); err != nil {
			return err
		}
	}
	return nil
}

// finish returns the result of a commit that ended with err.
func (in *incoming) finish(err error) (PutResult, error) {
	if err != nil {
		return PutResult{}, unwrapCondition(err)
	}
	result := PutResult{File: describe(in.stored), Deduplicated: in.stored.ID != in.f.ID}
	if in.replaced != nil {
		result.Replaced = new(describe(in.replaced))
	}
	return result, nil
}

// put adds the file, or merges it into the scope's deduplicated file with its content.
func (in *incoming) put(b *commit.Batch, a *commit.Account) (e *commit.Entry, err error) {
	f, held := in.f, false
	if f.Kind != record.Log && in.body != nil {
		if held, err = b.BlobInUse(a.Tenant.Key, f.Sum); err != nil {
			return nil, err
		}
	}
	if held && f.Kind == record.Unique {
		if e, err = duplicateOf(b, a, f.Sum); err != nil {
			return nil, err
		}
	}
	if e != nil { // it gets the body too, since its content may have been lost
		err = b.SaveWith(e, merged(e.File(), f), in.body)
	} else if in.opts.Path != "" {
		e, err = in.putAtPath(b, a)
	} else if err = standingOf(a, in.settings).afford(f.Size, 1); err == nil {
		if e, err = b.NewEntry(f.Scope, f.ID); err == nil {
			err = in.save(b, e, f)
		}
	}
	if err != nil || !held {
		return e, err
	}
	return e, b.Repair(a.Tenant, in.body)
}

func (in *incoming) save(b *commit.Batch, e *commit.Entry, f *record.File) error {
	if in.source != nil {
		return b.SaveCopy(e, f, in.source)
	}
	return b.SaveWith(e, f, in.body)
}

// putAtPath adds the file and retires the one that had its path, in one commit.
func (in *incoming) putAtPath(b *commit.Batch, a *commit.Account) (*commit.Entry, error) {
	f := in.f.At(in.opts.Path)
	if len(in.opts.Attributes) > 0 {
		f.Attributes = maps.Clone(in.opts.Attributes)
	}
	row, old, err := occupant(b, f.Scope, f.Path)
	if err != nil {
		return nil, err
	}
	if err := in.opts.If.check(old); err != nil {
		return nil, err
	}
	if in.replaced = old; old != nil && changesNothing(old, f) {
		e, err := b.EntryOf(row)
		if err != nil || old.Kind == record.Log {
			return e, err
		}
		return e, b.SaveWith(e, old, in.body)
	}
	policy, err := retentionOf(b, a, in.settings, true)
	if err != nil {
		return nil, err
	}
	bytes, files := f.Size, int64(1)
	if old != nil && !in.opts.LeaveReplaced {
		if files = 0; !policy.keeps(old) {
			bytes -= old.Size
		}
	}
	if err := standingOf(a, in.settings).afford(bytes, files); err != nil {
		return nil, err
	}
	e, err := b.NewEntry(f.Scope, f.ID) // first, so that it is in place before the old one goes
	if err == nil && row != nil {
		err = policy.vacate(b, row, in.opts.LeaveReplaced)
	}
	if err == nil {
		f, err = policy.welcome(b, a, f)
	}
	if err != nil {
		return nil, err
	}
	return e, in.save(b, e, f)
}

func changesNothing(old, f *record.File) bool {
	return old.Sum == f.Sum && old.Name == f.Name && old.Type == f.Type && old.Charset == f.Charset && !old.Damaged &&
		(old.Kind == record.Log) == (f.Kind == record.Log) &&
		maps.Equal(old.Metadata, f.Metadata) && f.Attributes == nil && old.Expires.IsZero() && f.Expires.IsZero()
}

// duplicateOf returns the scope's living deduplicated file with a content, or
// nil. One that has expired makes way.
func duplicateOf(b *commit.Batch, a *commit.Account, sum record.Sum) (*commit.Entry, error) {
	row, err := b.UniqueFile(a.Owner.Scope, sum)
	if row == nil || err != nil {
		return nil, err
	}
	e, err := b.EntryOf(row)
	if err != nil || !e.File().Expired(b.Now) {
		return e, err
	}
	return nil, b.Save(e, nil)
}

// merged returns what a file becomes when its content is uploaded again.
func merged(first, again *record.File) *record.File {
	longer := !first.Expires.IsZero() && (again.Expires.IsZero() || again.Expires.After(first.Expires))
	if !longer && !first.Damaged {
		return first
	}
	f := *first
	if f.Damaged = false; longer {
		f.Expires = again.Expires
	}
	return &f
}
