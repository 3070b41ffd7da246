package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// Check prints each finding as it is made, then a summary. As JSON they are one
// object. It fails if damage remains.
func (j *Job) Check(ctx context.Context, deep, repair bool) error {
	return j.with(ctx, func(store *bucket.Store) error {
		out := stream{Job: j, key: "findings"}
		report, err := store.Check(ctx, bucket.CheckOptions{Deep: deep, Repair: repair, Found: out.addFinding, Progress: func(so bucket.CheckReport) {
			j.progress().Int64("files", so.Files).Int64("bytes", so.Bytes).Msg("checking")
		}})
		printErr := out.end(report, "Checked %s (%s): %d damaged, %d harmless, %d repaired.",
			english.Plural(int(report.Files), "file", ""), humanize.IBytes(uint64(report.Bytes)), report.Damage, report.Harmless, report.Repaired)
		if err = cmp.Or(err, printErr); err != nil || report.Damage == 0 {
			return err
		}
		if repair {
			return errors.New("some damage could not be repaired: upload those files again, or restore them from a backup")
		}
		return errors.New("there is damage: cubby fsck --repair mends what it can")
	})
}

func (s *stream) addFinding(found bucket.Finding) {
	state := "DAMAGE"
	if found.Repaired {
		state = "repaired"
	} else if found.Harmless {
		state = "harmless"
	}
	// Quoted, because a stray file's name and a garbled sidecar can hold anything.
	detail := fmt.Sprintf("%q", found.Detail)
	s.add(found, "%-8s  %-18s  %q: %s", state, found.Problem, found.Name, detail[1:len(detail)-1])
}

// Reindex makes the catalog follow the directory, for one tenant or, if that is zero, all.
func (j *Job) Reindex(ctx context.Context, only tenant.ID) error {
	return j.with(ctx, func(store *bucket.Store) error {
		r, err := store.Reindex(ctx, bucket.ReindexOptions{Tenant: only, Progress: func(so bucket.ReindexReport) {
			j.progress().Int64("files", so.Read).Msg("reindexing")
		}})
		if err == nil && r == (bucket.ReindexReport{}) && !only.IsZero() {
			err = checkKnown(ctx, store, only)
		}
		if err != nil {
			return err
		}
		if r.Skipped > 0 {
			err = fmt.Errorf("%d could not be read; the log above names each, and cubby fsck --repair mends what it can", r.Skipped)
		}
		return cmp.Or(j.print(r, "Read %d sidecars: %d new or changed, %d gone, %d unreadable.", r.Read, r.Changed, r.Dropped, r.Skipped), err)
	})
}

// checkKnown fails unless a tenant without files at least has settings or keys.
func checkKnown(ctx context.Context, store *bucket.Store, id tenant.ID) error {
	for t, err := range store.Tenants(ctx) {
		if err != nil || t.ID == id {
			return err
		}
	}
	return fmt.Errorf("there was nothing to reindex: the data directory has no files or settings in the folder %s", id.Folder())
}
