package upkeep

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// Place names a store: a data directory, or a cluster's two addresses.
type Place struct{ Dir, Catalog, Storage string }

// CopyTo brings a copy of the store up to date, for a backup or a migration. Of
// how, it sets the progress.
func (j *Job) CopyTo(ctx context.Context, to Place, how bucket.CopyOptions) error {
	if to.Catalog == "" {
		if err := j.apartFrom(to.Dir); err != nil {
			return err
		}
	}
	dst := bucket.Options{Dir: to.Dir, Catalog: to.Catalog, Storage: to.Storage, Reserve: j.Store.Reserve, Logger: j.Store.Logger}
	dst.Opening = bucket.MustExistOrBeEmpty
	return j.transfer(ctx, func(source *bucket.Store, opts bucket.CopyOptions) (r bucket.CopyReport, err error) {
		how.Progress = opts.Progress
		err = withStore(ctx, dst, func(destination *bucket.Store) (err error) {
			r, err = source.CopyTo(ctx, destination, how)
			return err
		})
		return r, err
	})
}

func (j *Job) apartFrom(dir string) error {
	if j.Store.Catalog != "" {
		return nil
	}
	return apart(j.Store.Dir, dir)
}

// ImportDir adopts another program's tree.
func (j *Job) ImportDir(ctx context.Context, source string) error {
	if err := j.apartFrom(source); err != nil {
		return err
	}
	return j.transfer(ctx, func(store *bucket.Store, opts bucket.CopyOptions) (bucket.CopyReport, error) {
		r, err := store.ImportDir(ctx, source, opts)
		if err == nil && r == (bucket.CopyReport{}) {
			err = fmt.Errorf("nothing in %s has the layout <tenant>/<user>/<id> with <id>.json: to upload ordinary files, run cubby put", source)
		}
		return r, err
	})
}

// ImportDocuments brings in an earlier engine's documents table.
func (j *Job) ImportDocuments(ctx context.Context, scope tenant.Scope, database, from string) error {
	return j.transfer(ctx, func(store *bucket.Store, opts bucket.CopyOptions) (bucket.CopyReport, error) {
		r, err := store.ImportDocuments(ctx, scope, database, from, opts)
		if err == nil && r == (bucket.CopyReport{}) {
			err = fmt.Errorf("the documents table of %s has no rows", database)
		}
		return r, err
	})
}

// transfer reports only once every store is closed, and so complete by itself.
func (j *Job) transfer(ctx context.Context, run func(*bucket.Store, bucket.CopyOptions) (bucket.CopyReport, error)) error {
	var r bucket.CopyReport
	err := j.with(ctx, func(store *bucket.Store) (err error) {
		r, err = run(store, bucket.CopyOptions{Progress: func(so bucket.CopyReport) {
			j.progress().Int64("copied", so.Copied).Int64("bytes", so.Bytes).Int64("unchanged", so.Unchanged).Msg("copying")
		}})
		return err
	})
	if err != nil {
		return err
	}
	if r.Failed > 0 {
		err = fmt.Errorf("%d could not be read from the source; the log above names each", r.Failed)
	}
	return cmp.Or(j.print(r, "Copied %s (%s): %d unchanged, %d removed, %d failed.",
		english.Plural(int(r.Copied), "file", ""), humanize.IBytes(uint64(r.Bytes)), r.Unchanged, r.Removed, r.Failed), err)
}
