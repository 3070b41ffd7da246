package bucket

import (
	"context"
	"time"

	"github.com/cubby/cubby/internal/maintain/transfer"
	"github.com/cubby/cubby/tenant"
)

// CopyOptions qualify a copy or an import.
type CopyOptions struct {
	// Progress, if set, is called after each file with the totals so far, by one
	// goroutine at a time.
	Progress func(CopyReport)
	// KeepDeleted is how long the destination of [Store.CopyTo] keeps, in its trash,
	// what the source has deleted or replaced. It keeps nothing that was erased.
	KeepDeleted time.Duration
	// RunWebhooks is for a destination of [Store.CopyTo] that takes the source's place.
	// Otherwise its webhooks are paused. Events are not copied in either case.
	RunWebhooks bool
}

// CopyReport counts the files and documents of a copy or an import.
type CopyReport struct {
	// Copied were new or had changed, and Bytes is how much of them was read.
	Copied int64 `json:"copied"`
	Bytes  int64 `json:"bytes"`
	// Unchanged were there already, and Removed had gone from the source.
	Unchanged int64 `json:"unchanged"`
	Removed   int64 `json:"removed"`
	// Failed were damaged or unreadable at the source. The destination's log names each.
	Failed int64 `json:"failed"`
}

func (o CopyOptions) inner() transfer.Options {
	return transfer.Options{KeepDeleted: o.KeepDeleted, RunWebhooks: o.RunWebhooks, Progress: relay(o.Progress, func(r transfer.Report) CopyReport { return CopyReport(r) })}
}

func copied(report transfer.Report, err error) (CopyReport, error) { return CopyReport(report), err }

// CopyTo makes dst a copy of the store: its files, kept files and documents with their
// ids, and its settings and keys. Every byte is verified on the way.
//
// Writes may go on. Each file is copied whole, as it was at some moment of the
// run, so dst has every write that was acknowledged before it began. dst must be
// empty or an earlier copy of this store. Then only what has changed is copied,
// and what has been deleted since is deleted there too. Unfinished uploads,
// jobs and idempotency keys are not copied.
func (s *Store) CopyTo(ctx context.Context, dst *Store, opts CopyOptions) (CopyReport, error) {
	return copied(transfer.Copy(ctx, s.parts, dst.parts, opts.inner()))
}

// ImportDir copies in a tree that another program wrote as <tenant>/<user>/<id>
// and <id>.json, keeping ids, names, times and metadata. Checksums and types
// come from the content, and no quota applies. It leaves the tree as it is, and
// an id that the store has already, so it can be run again.
func (s *Store) ImportDir(ctx context.Context, dir string, opts CopyOptions) (CopyReport, error) {
	return copied(transfer.ImportDir(ctx, s.parts, dir, opts.inner()))
}

// ImportDocuments copies the documents table of an earlier engine's SQLite
// database into a scope, keeping ids. Originals are looked for below from, or
// beside the database if that is empty. A row whose original is not found is
// imported without one, and gains it if a later run finds it.
func (s *Store) ImportDocuments(ctx context.Context, scope tenant.Scope, database, from string, opts CopyOptions) (CopyReport, error) {
	if err := checkScope(scope); err != nil {
		return CopyReport{}, err
	}
	return copied(transfer.ImportDocuments(ctx, s.parts, scope, database, from, opts.inner()))
}
