package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/cubby/cubby/bucket"
)

// Restore puts back what the store lacks of a backup. It lists what it skips, and in
// a dry run what would come back. As JSON, that list and the totals are one object.
func (j *Job) Restore(ctx context.Context, backup string, opts bucket.RestoreOptions) error {
	if err := j.apartFrom(backup); err != nil {
		return err
	}
	j.Create = !opts.DryRun
	out, verb := stream{Job: j, key: "items"}, "Restored"
	if opts.DryRun {
		verb = "Would restore"
	}
	opts.Progress = func(item bucket.RestoreItem, so bucket.RestoreReport) {
		j.progress().Int64("restored", so.Restored).Int64("bytes", so.Bytes).Int64("present", so.Present).Msg("restoring")
		// Quoted, because a path can hold anything.
		if item.Skipped != "" {
			out.add(item, "skipped  %q %s %q: %s", item.Scope, item.ID, item.Name, item.Skipped)
		} else if opts.DryRun && !item.Present {
			out.add(item, "missing  %q %s %q", item.Scope, item.ID, item.Name)
		}
	}
	var r bucket.RestoreReport
	source := bucket.Options{Dir: backup, ReadOnly: true, Opening: bucket.MustExist, Logger: j.Store.Logger}
	err := withStore(ctx, source, func(from *bucket.Store) error {
		return j.with(ctx, func(store *bucket.Store) (err error) {
			r, err = store.RestoreFrom(ctx, from, opts)
			return err
		})
	})
	switch {
	case err != nil:
		return err
	case r == bucket.RestoreReport{}:
		return errors.New("the backup has nothing that matches: for what was deleted before its last run, give --deleted-since")
	case r.Failed > 0:
		err = fmt.Errorf("%d could not be read from the backup; the log above names each", r.Failed)
	}
	if r.Restored == 0 && opts.DeletedSince.IsZero() && opts.ID.IsZero() {
		j.Store.Logger.Info().Msg("for what was deleted before the backup's last run, give --deleted-since")
	}
	settings := ""
	if r.Settings > 0 {
		settings = " and the settings of " + english.Plural(int(r.Settings), "tenant", "")
	}
	return cmp.Or(out.end(r, "%s %s (%s)%s: %d already there, %d skipped, %d failed.",
		verb, english.Plural(int(r.Restored), "file", ""), humanize.IBytes(uint64(r.Bytes)), settings, r.Present, r.Skipped, r.Failed), err)
}
