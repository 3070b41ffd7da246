package bucket

import (
	"context"

	"github.com/cubby/cubby/internal/maintain/check"
	"github.com/cubby/cubby/internal/maintain/reindex"
	"github.com/cubby/cubby/tenant"
)

// CheckOptions qualify [Store.Check].
type CheckOptions struct {
	// Deep reads every byte and compares it with its checksum.
	Deep bool
	// Repair mends what it can. It destroys no bytes: what it cannot explain goes
	// to the quarantine.
	Repair bool
	// Found, if set, is called with each finding.
	Found func(Finding)
	// Progress, if set, is called after each file with the totals so far.
	Progress func(CheckReport)
}

// Finding is something that is not as it should be.
type Finding struct {
	// Problem is a fixed word, such as "content-missing".
	Problem string `json:"problem"`
	// Name is relative to the data directory.
	Name   string `json:"name"`
	Detail string `json:"detail"`
	// Harmless is set if every request gets the right answer all the same.
	Harmless bool `json:"harmless"`
	Repaired bool `json:"repaired"`
}

// CheckReport sums a check up.
type CheckReport struct {
	// Files counts files and documents, and Bytes their sizes.
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// Each finding counts once: as repaired, or else as harmless or as damage.
	Repaired int64 `json:"repaired"`
	Harmless int64 `json:"harmless"`
	Damage   int64 `json:"damage"`
}

// Check compares contents, sidecars, blobs, lookup.json files and the catalog
// with each other, while other processes go on writing. Even without Repair it
// marks a damaged file, so that it is not served.
func (s *Store) Check(ctx context.Context, opts CheckOptions) (CheckReport, error) {
	report, err := check.Run(ctx, s.parts, check.Options{
		Deep: opts.Deep, Repair: opts.Repair,
		Found:    relay(opts.Found, func(f check.Finding) Finding { return Finding(f) }),
		Progress: relay(opts.Progress, func(r check.Report) CheckReport { return CheckReport(r) }),
	})
	return CheckReport(report), err
}

// relay adapts a caller's callback, which may be nil, to an inner type.
func relay[Inner, Public any](callback func(Public), export func(Inner) Public) func(Inner) {
	if callback == nil {
		return nil
	}
	return func(v Inner) { callback(export(v)) }
}

// ReindexOptions qualify [Store.Reindex].
type ReindexOptions struct {
	// Tenant, if set, is the only one to reindex.
	Tenant tenant.ID
	// Progress, if set, is called now and then with the totals so far.
	Progress func(ReindexReport)
}

// ReindexReport counts files and documents.
type ReindexReport struct {
	// Read is how many sidecars were read, and Changed how many of them the
	// catalog lacked or had otherwise.
	Read    int64 `json:"read"`
	Changed int64 `json:"changed"`
	// Dropped is how many had left the directory.
	Dropped int64 `json:"dropped"`
	// Skipped is how many sidecars were unreadable. The log names each.
	Skipped int64 `json:"skipped"`
}

// Reindex makes the catalog say what the data directory does, such as after a
// tenant's folder was restored from a backup. It destroys no bytes, and other
// processes may go on serving.
func (s *Store) Reindex(ctx context.Context, opts ReindexOptions) (ReindexReport, error) {
	report, err := reindex.Run(ctx, s.parts, reindex.Options{
		Tenant: opts.Tenant, Progress: relay(opts.Progress, func(r reindex.Report) ReindexReport { return ReindexReport(r) }),
	})
	return ReindexReport(report), err
}
