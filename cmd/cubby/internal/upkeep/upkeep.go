// Package upkeep runs the operator's commands on a store and words their
// results: results on standard output, progress in the log. What they do to the
// data is package bucket's.
package upkeep

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/bucket"
)

const progressEvery = 2 * time.Second

// Job is one command on one store.
type Job struct {
	Store bucket.Options
	// Create lets the command start a new data directory. Otherwise a mistyped
	// path would give an empty store that is in perfect order.
	Create bool
	JSON   bool
	Out    io.Writer

	told time.Time
}

// with runs work beside any server that has the store open.
func (j *Job) with(ctx context.Context, work func(*bucket.Store) error) error {
	opts := j.Store
	if opts.Opening = bucket.MustExist; j.Create {
		opts.Opening = bucket.MustExistOrBeEmpty
	}
	return withStore(ctx, opts, work)
}

// TakeOver gives a cluster's storage to a copy of its database.
func (j *Job) TakeOver(ctx context.Context) error {
	opts := j.Store
	opts.Opening = bucket.TakeOver
	if err := withStore(ctx, opts, func(*bucket.Store) error { return nil }); err != nil {
		return err
	}
	return j.print(map[string]bool{"owner": true}, "The storage belongs to this catalog.")
}

func withStore(ctx context.Context, opts bucket.Options, work func(*bucket.Store) error) error {
	opts.NoBackground = true
	store, err := bucket.Open(ctx, opts)
	if err != nil {
		return err
	}
	return errors.Join(work(store), store.Close())
}

// progress returns a log line to fill in, or nil, which is safe to use, if the
// last one is recent.
func (j *Job) progress() *zerolog.Event {
	if time.Since(j.told) < progressEvery {
		return nil
	}
	j.told = time.Now()
	return j.Store.Logger.Info()
}

// print writes the result: value as JSON, or else a line of text.
func (j *Job) print(value any, format string, args ...any) (err error) {
	if j.JSON {
		return json.NewEncoder(j.Out).Encode(value)
	}
	_, err = fmt.Fprintf(j.Out, format+"\n", args...)
	return err
}

// apart refuses two folders of which one is, or is inside, the other.
func apart(a, b string) error {
	if a == "" || b == "" {
		return nil
	}
	first, second := resolve(a)+string(filepath.Separator), resolve(b)+string(filepath.Separator)
	if strings.HasPrefix(first, second) || strings.HasPrefix(second, first) {
		return fmt.Errorf("%s and %s overlap: choose two separate folders", a, b)
	}
	return nil
}

// resolve follows the links in as much of a path as exists.
func resolve(path string) string {
	path, _ = filepath.Abs(path) // without a working directory, opening it fails too
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolve(parent), filepath.Base(path))
	}
	return path
}
