package upkeep

import (
	"cmp"
	"context"
	"encoding/json"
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
		out := findings{Job: j}
		report, err := store.Check(ctx, bucket.CheckOptions{Deep: deep, Repair: repair, Found: out.add, Progress: func(so bucket.CheckReport) {
			j.progress().Int64("files", so.Files).Int64("bytes", so.Bytes).Msg("checking")
		}})
		if err = cmp.Or(err, out.end(report)); err != nil || report.Damage == 0 {
			return err
		}
		if repair {
			return errors.New("some damage could not be repaired: upload those files again, or restore them from a backup")
		}
		return errors.New("there is damage: cubby fsck --repair mends what it can")
	})
}

// findings streams, since a bad disk may give millions.
type findings struct {
	*Job
	count int
	err   error
}

func (f *findings) write(format string, args ...any) {
	_, err := fmt.Fprintf(f.Out, format, args...)
	f.err = cmp.Or(f.err, err)
}

func (f *findings) add(found bucket.Finding) {
	f.count++
	if f.JSON {
		lead := ",\n"
		if f.count == 1 {
			lead = "{\"findings\":[\n"
		}
		encoded, _ := json.Marshal(found) // strings and booleans always marshal
		f.write("%s%s", lead, encoded)
		return
	}
	state := "DAMAGE"
	if found.Repaired {
		state = "repaired"
	} else if found.Harmless {
		state = "harmless"
	}
	// Quoted, because a stray file's name and a garbled sidecar can hold anything.
	detail := fmt.Sprintf("%q", found.Detail)
	f.write("%-8s  %-18s  %q: %s\n", state, found.Problem, found.Name, detail[1:len(detail)-1])
}

func (f *findings) end(r bucket.CheckReport) error {
	if !f.JSON {
		f.write("Checked %s (%s): %d damaged, %d harmless, %d repaired.\n",
			english.Plural(int(r.Files), "file", ""), humanize.IBytes(uint64(r.Bytes)), r.Damage, r.Harmless, r.Repaired)
		return f.err
	}
	if f.count == 0 {
		f.write(`{"findings":[`)
	}
	totals, _ := json.Marshal(r) // numbers always marshal
	f.write("],%s\n", totals[1:])
	return f.err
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
