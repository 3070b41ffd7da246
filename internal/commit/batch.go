package commit

import (
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Batch is one transaction, and what its writes will change in storage. Its
// queries see the changes so far.
type Batch struct {
	catalog.Queries
	// Now is the time of the running write.
	Now time.Time

	tx      *catalog.Tx
	running *Write
	behind  error // why earlier commits are not in place

	tenants  map[tenant.ID]*TenantAccount
	accounts map[tenant.Scope]*Account
	files    map[FileKey]*Entry
	steps    []*step

	retainer
	touched []*touch                           // by the running write
	events  map[*TenantAccount][]*record.Event // that have no number yet
}

// step is changes to storage that succeed or fail together.
type step struct {
	changes storage.Group
	// file, if set, supplies the changes once its last write has run.
	file *Entry
	// released is a content that this step stops using, and of is its tenant.
	released *record.Sum
	size     int64
	of       *TenantAccount
	// writes fail if the step does.
	writes []*Write
	failed bool
}

func (p *Pipeline) begin(writes []*Write) (*Batch, error) {
	var tenants []tenant.ID
	for _, w := range writes {
		if !slices.Contains(tenants, w.Tenant) {
			tenants = append(tenants, w.Tenant)
		}
	}
	tx, err := p.opts.Catalog.Begin(p.ctx, tenants...)
	if err != nil {
		return nil, err
	}
	return &Batch{
		Queries: tx.Queries, Now: record.Time(time.Now()), tx: tx, retainer: p.retainer, tenants: map[tenant.ID]*TenantAccount{},
		accounts: map[tenant.Scope]*Account{}, files: make(map[FileKey]*Entry, len(writes)),
	}, nil
}

// change adds a step for the running write.
func (b *Batch) change(changes ...storage.Change) *step {
	st := &step{changes: changes, writes: []*Write{b.running}}
	b.steps = append(b.steps, st)
	return st
}

// seal writes the rows that are still due, and returns the steps that change storage.
func (b *Batch) seal() ([]*step, error) {
	for _, e := range b.files {
		if err := b.finish(e); err != nil {
			return nil, err
		}
	}
	steps := make([]*step, 0, len(b.steps))
	for _, st := range b.steps {
		if err := b.collect(st); err != nil {
			return nil, err
		}
		if len(st.changes) > 0 {
			steps = append(steps, st)
		}
	}
	for t := range b.events {
		if err := b.writeEvents(t); err != nil {
			return nil, err
		}
	}
	return steps, b.saveAccounts()
}

// collect removes a released blob if, with every write run, nothing needs it.
func (b *Batch) collect(st *step) error {
	if st.released == nil {
		return nil
	}
	used, err := b.BlobInUse(st.of.Key, *st.released)
	if err == nil && !used {
		st.changes = append(st.changes, storage.Change{Op: storage.Collect, Name: record.BlobName(st.of.ID, *st.released), Size: st.size})
	}
	return err
}

// published yields the files that are in place, as they now are.
func (b *Batch) published(yield func(FileKey, *record.File) bool) {
	for _, st := range b.steps {
		if st.file == nil || st.failed {
			continue
		}
		f := st.file.now
		if f != nil && f.Kept != nil {
			f = nil
		}
		if !yield(st.file.FileKey, f) {
			return
		}
	}
}
