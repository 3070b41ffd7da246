package bucket

import (
	"context"
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// batch is one transaction, and what its writes will change in storage.
type batch struct {
	s   *Store
	ctx context.Context
	tx  *catalog.Tx
	now time.Time
	op  *op // the write that is running

	tenants  map[tenant.ID]*tenantAccount
	accounts map[tenant.Scope]*account
	files    map[fileKey]*entry
	steps    []*step
}

// step is changes to storage that succeed or fail together.
type step struct {
	changes storage.Group
	// file, if set, supplies the changes once its last write has run.
	file *entry
	// released is a content that this step stops using, and of is its tenant.
	released *record.Sum
	of       *tenantAccount
	// ops fail if the step does.
	ops    []*op
	failed bool
}

func (s *Store) beginBatch(ctx context.Context, ops []*op) (*batch, error) {
	b := &batch{
		s: s, ctx: ctx, tenants: map[tenant.ID]*tenantAccount{},
		accounts: map[tenant.Scope]*account{}, files: make(map[fileKey]*entry, len(ops)),
	}
	var tenants []tenant.ID
	for _, o := range ops {
		if !slices.Contains(tenants, o.tenant) {
			tenants = append(tenants, o.tenant)
		}
	}
	var err error
	b.tx, err = s.db.Begin(ctx, tenants...)
	b.now = record.Time(time.Now())
	return b, err
}

// change adds a step for the running write.
func (b *batch) change(changes ...storage.Change) *step {
	st := &step{changes: changes, ops: []*op{b.op}}
	b.steps = append(b.steps, st)
	return st
}

// setRecord stores a small JSON file, in the catalog and in storage.
func (b *batch) setRecord(name string, data []byte) error {
	b.change(storage.Change{Op: storage.Write, Name: name, Data: data})
	return b.tx.SetNote(name, data)
}

// commit commits the batch and publishes it. It returns the steps that could
// not be published, having failed their writes.
func (b *batch) commit(turn storage.Session) ([]*step, error) {
	for _, e := range b.files {
		if err := b.finish(e); err != nil {
			return nil, err
		}
	}
	groups, steps := make([]storage.Group, 0, len(b.steps)), make([]*step, 0, len(b.steps))
	for _, st := range b.steps {
		if err := b.collect(st); err != nil {
			return nil, err
		}
		if len(st.changes) > 0 {
			groups, steps = append(groups, st.changes), append(steps, st)
		}
	}
	if err := b.saveAccounts(); err != nil {
		return nil, err
	}
	failures, err := turn.Commit(b.tx, groups, b.s.writer.answerEarly(steps))
	var failed []*step
	for i, st := range steps {
		if cause := failures[i]; cause != nil {
			st.failed, failed = true, append(failed, st)
			for _, o := range st.ops {
				o.err = explain(cause)
			}
		}
	}
	return failed, err
}

// collect removes a released blob if, with every write run, nothing needs it.
func (b *batch) collect(st *step) error {
	if st.released == nil {
		return nil
	}
	used, err := b.tx.BlobInUse(st.of.Key, *st.released)
	if err == nil && !used {
		st.changes = append(st.changes, storage.Change{Op: storage.Collect, Name: record.BlobName(st.of.ID, *st.released)})
	}
	return err
}
