package bucket

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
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

// lane is the scopes of a range of sizes. Huge ones have their own, so that
// they never keep an ordinary one waiting.
type lane struct {
	name               string
	minFiles, maxFiles int64
	// rest is how many times longer the lane rests than it works.
	rest int
	// owesRest is set while the lane has yet to take the rest that the last
	// process may have cut short. A start is then not spent on a huge file.
	owesRest bool
}

func lanes() []*lane {
	return []*lane{{"lookup", 0, ordinaryScope, 9, false}, {"lookup-huge", ordinaryScope + 1, math.MaxInt64, 39, true}}
}

// index brings the lookup.json files of a lane up to date. In the background it
// keeps to its share of the time, and leaves the work to any process that is at it.
func (s *Store) index(ctx context.Context, l *lane, background bool) error {
	for after := int64(0); ; {
		stale, err := s.db.Read(ctx).StaleScopes(after, l.minFiles, l.maxFiles, 1)
		if len(stale) == 0 || err != nil {
			return err
		}
		if background && l.owesRest {
			if l.owesRest = false; !sleep(ctx, time.Duration(int64(l.rest)*stale[0].Files)*entryTime) {
				return ctx.Err()
			}
		}
		var busy time.Duration
		var more bool
		work := func(ctx context.Context) error {
			stale, err := s.db.Read(ctx).StaleScopes(after, l.minFiles, l.maxFiles, indexPage)
			if len(stale) == 0 || err != nil {
				return err
			}
			after, more = stale[len(stale)-1].ScopeKey, len(stale) == indexPage
			busy, err = s.writeLookups(ctx, stale)
			return err
		}
		if background {
			_, err = s.backend.Exclusive(ctx, l.name, work)
		} else {
			err = s.exclusively(ctx, l.name, work)
		}
		if background && (more || busy > freeIndexing) && !sleep(ctx, time.Duration(l.rest)*busy) {
			return ctx.Err()
		}
		if err != nil || !more {
			return err
		}
	}
}

// writeLookups returns how long the writing took. One scope's failure does not
// keep the others stale.
func (s *Store) writeLookups(ctx context.Context, scopes []*catalog.Scope) (busy time.Duration, failure error) {
	// A scope's first commit shows in the catalog before its folder is there.
	if i := slices.IndexFunc(scopes, func(row *catalog.Scope) bool { return row.Indexed == 0 }); i >= 0 {
		if err := s.barrier(ctx, scopes[i].Scope.Tenant); err != nil {
			return 0, err
		}
	}
	start := time.Now()
	var marks []*op
	for _, written := range scopes {
		scope := written.Scope
		if err := s.writeLookup(ctx, written.Owner); err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		marks = append(marks, &op{tenant: scope.Tenant, effect: changes, run: func(b *batch) error {
			a, err := b.account(scope)
			switch {
			case err != nil || a.ScopeKey == 0:
			case a.ScopeKey != written.ScopeKey: // erased and begun anew, so the file is the old user's
				a.Version++
			default:
				a.Indexed = written.Version
				b.change(storage.Change{Op: storage.Indexed, Name: record.LookupName(scope), Scope: a.ScopeKey})
			}
			return err
		}})
	}
	busy = time.Since(start)
	return busy, cmp.Or(s.write(ctx, marks...), failure)
}

func (s *Store) writeLookup(ctx context.Context, o catalog.Owner) error {
	return s.backend.WriteLookup(ctx, o.Scope, func(w io.Writer) error {
		return lookup.Write(w, func(add func(lookup.Entry) error) error {
			return s.db.Read(ctx).Checksums(o, func(sum record.Sum, id uuid.UUID) error {
				return add(lookup.Entry{Checksum: sum, ID: id})
			})
		})
	})
}
