// Package index keeps each scope's lookup.json level with the catalog, and makes the
// index that filtered listings use. It runs behind the writes, and no answer waits for it.
package index

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
)

const (
	indexEvery = 250 * time.Millisecond
	// indexPage is how many lookup.json files one commit vouches for.
	indexPage = 128
	// ordinaryScope is the most files whose lookup.json takes no time to speak of.
	ordinaryScope = 20_000
	// freeIndexing is how long a round may take before it has to rest.
	freeIndexing = 20 * time.Millisecond
	// entryTime is about what writing one entry takes.
	entryTime = time.Microsecond
)

// tier is the scopes of a range of sizes. Huge ones have their own, so that
// they never keep an ordinary one waiting.
type tier struct {
	name               string
	minFiles, maxFiles int64
	// rest is how many times longer the tier rests than it works.
	rest int
	// restFirst is set while the tier has yet to take the rest that the last
	// process may have cut short. A start is then not spent on a huge file.
	restFirst bool
}

func tiers() []*tier {
	return []*tier{{"lookup", 0, ordinaryScope, 9, false}, {"lookup-huge", ordinaryScope + 1, math.MaxInt64, 39, true}}
}

// Jobs returns the background work that keeps every lookup.json up to date.
func Jobs(s *maintain.Store) (jobs []background.Job) {
	for _, l := range tiers() {
		jobs = append(jobs, background.Job{Name: l.name, What: "write lookup.json", Rest: indexEvery, Work: func(ctx context.Context) error {
			return index(ctx, s, l, true)
		}})
	}
	return jobs
}

// CatchUp writes every lookup.json that is out of date, without resting.
func CatchUp(ctx context.Context, s *maintain.Store) (err error) {
	for _, l := range tiers() {
		err = errors.Join(err, index(ctx, s, l, false))
	}
	return err
}

// index brings the lookup.json files of a tier up to date. If paced, it
// keeps to its share of the time, and leaves the work to any process that is at it.
func index(ctx context.Context, s *maintain.Store, l *tier, paced bool) (failure error) {
	for after := int64(0); ; {
		stale, err := s.Catalog.Read(ctx).StaleScopes(after, l.minFiles, l.maxFiles, 1)
		if len(stale) == 0 || err != nil {
			return cmp.Or(failure, err)
		}
		if paced && l.restFirst {
			if l.restFirst = false; !background.Sleep(ctx, time.Duration(int64(l.rest)*stale[0].Files)*entryTime) {
				return ctx.Err()
			}
		}
		var busy time.Duration
		var more bool
		work := func(ctx context.Context) error {
			stale, err := s.Catalog.Read(ctx).StaleScopes(after, l.minFiles, l.maxFiles, indexPage)
			if len(stale) == 0 || err != nil {
				return err
			}
			after, more = stale[len(stale)-1].ScopeKey, len(stale) == indexPage
			busy, err = writeLookups(ctx, s, stale)
			return err
		}
		if paced {
			_, err = s.Locker.Exclusive(ctx, l.name, work)
		} else {
			err = s.Exclusively(ctx, l.name, work)
		}
		if paced && (more || busy > freeIndexing) && !background.Sleep(ctx, time.Duration(l.rest)*busy) {
			return ctx.Err()
		}
		if failure = cmp.Or(failure, err); !more {
			return failure
		}
	}
}

// writeLookups returns how long the writing took. One scope's failure does not
// keep the others stale.
func writeLookups(ctx context.Context, s *maintain.Store, scopes []*catalog.Scope) (busy time.Duration, failure error) {
	// A scope's first commit shows in the catalog before its folder is there.
	if i := slices.IndexFunc(scopes, func(row *catalog.Scope) bool { return row.Indexed == 0 }); i >= 0 {
		if err := s.Commits.Barrier(ctx, scopes[i].Scope.Tenant); err != nil {
			return 0, err
		}
	}
	start := time.Now()
	var marks []*commit.Write
	for _, written := range scopes {
		scope := written.Scope
		if err := writeLookup(ctx, s, written.Owner); err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		marks = append(marks, &commit.Write{Tenant: scope.Tenant, Effect: commit.Changes, Run: func(b *commit.Batch) error { return b.NoteLookup(written) }})
	}
	busy = time.Since(start)
	return busy, cmp.Or(s.Commits.Submit(ctx, marks...), failure)
}

func writeLookup(ctx context.Context, s *maintain.Store, o catalog.Owner) error {
	return s.Index.WriteLookup(ctx, o.Scope, func(w io.Writer) error {
		return lookup.Write(w, func(add func(lookup.Entry) error) error {
			return s.Catalog.Read(ctx).Checksums(o, func(sum record.Sum, id uuid.UUID) error {
				return add(lookup.Entry{Checksum: sum, ID: id})
			})
		})
	})
}
