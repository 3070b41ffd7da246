package bucket

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/maintain/transfer"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// RestoreOptions select what comes back from a backup. The zero value selects all
// that is live there.
type RestoreOptions struct {
	// Tenant selects one tenant, and User one of its users.
	Tenant, User tenant.ID
	// Prefix is how the path starts, or the name of a file that has no path.
	Prefix string
	// ID selects one file, also from the backup's trash.
	ID FileID
	// DeletedSince, unless zero, also selects what has gone to the backup's trash since
	// then. Of a path's versions there, only the latest comes back.
	DeletedSince time.Time
	// DryRun reports what would come back, and changes nothing.
	DryRun bool
	// Progress, if set, is called after each file or document that did not fail, with
	// the totals so far, by one goroutine at a time.
	Progress func(RestoreItem, RestoreReport)
}

// RestoreItem is what became of one file or document.
type RestoreItem struct {
	// Scope is the tenant and the user, with a slash between them.
	Scope string `json:"scope"`
	ID    string `json:"id"`
	// Name is the path, or else the file's name or the document's title.
	Name string `json:"name"`
	// Present is set if the store had it already.
	Present bool `json:"present,omitempty"`
	// Skipped says why it did not come back, and is empty otherwise.
	Skipped string `json:"skipped,omitempty"`
}

// RestoreReport counts the files and documents of a restore.
type RestoreReport struct {
	// Restored came back, and Bytes is their size.
	Restored int64 `json:"restored"`
	Bytes    int64 `json:"bytes"`
	// Present were there already, and Skipped would have taken another's place.
	Present int64 `json:"present"`
	Skipped int64 `json:"skipped"`
	// Failed were damaged or unreadable in the backup. The store's log names each.
	Failed int64 `json:"failed"`
	// Settings counts the tenants whose settings or keys came back.
	Settings int64 `json:"settings"`
}

// RestoreFrom puts back the files and documents of a backup that the store lacks, under
// their ids and paths. The backup may be read-only, and writes to the store may go on.
// Every byte is verified, and no quota applies.
//
// It overwrites nothing. A file whose path is now another's is skipped, and one that
// is in the store's own trash is made live from there. A whole tenant's settings come
// back if it has none, and its keys if the store has no record of it at all.
func (s *Store) RestoreFrom(ctx context.Context, backup *Store, opts RestoreOptions) (RestoreReport, error) {
	if opts.Tenant.IsZero() && !opts.User.IsZero() {
		return RestoreReport{}, fail.Refuse(ErrInvalid, "A user is named without a tenant. Name both.")
	}
	q, err := backup.read(ctx, opts.Tenant)
	if err != nil {
		return RestoreReport{}, err
	}
	inner := transfer.RestoreOptions{
		Tenant: opts.Tenant, User: opts.User, Prefix: opts.Prefix, ID: uuid.UUID(opts.ID), DeletedSince: opts.DeletedSince, DryRun: opts.DryRun,
	}
	if opts.Progress != nil {
		inner.Progress = func(item transfer.Item, r transfer.RestoreReport) { opts.Progress(RestoreItem(item), RestoreReport(r)) }
	}
	report, err := transfer.Restore(ctx, backup.parts, q, s.parts, inner)
	return RestoreReport(report), err
}
