package check

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

const (
	scrubNote = "scrub"
	// Between passes the scrub rests scrubRestFactor times as long as a pass
	// took, within these bounds.
	scrubRestFactor            = 20
	minScrubRest, maxScrubRest = 30 * time.Second, 7 * 24 * time.Hour
	// minBilledRest is the least rest in a cluster, where each read may cost money.
	minBilledRest = 24 * time.Hour
	// scrubPatience is how long a pass may read nothing before it counts as stuck.
	scrubPatience = 10 * time.Minute
	// scrubSeek is what finding a file counts as, so that small ones are paced too.
	scrubSeek = 64 << 10
	// scrubSaveEvery is the most of a pass that a restart repeats.
	scrubSaveEvery = time.Minute
)

// scrubPlace is where the scrub stands. A short pass over a data directory never
// writes it down.
type scrubPlace struct {
	After int64         `json:"after"`
	Took  time.Duration `json:"took"`
	Next  time.Time     `json:"next"`
}

// Scrub is the check that runs in the background.
type Scrub struct {
	Store *maintain.Store
	// Rate is how many bytes it reads in a second.
	Rate int64
	// Findings counts the damaged files among Bytes.
	Bytes, Findings atomic.Int64

	// place is ahead of note, the catalog's copy as it was last read.
	place scrubPlace
	note  []byte
	// stepped is when the pass in progress last got further, or nil.
	stepped atomic.Pointer[time.Time]
}

// Job reads every content, slowly and for ever, and marks what has rotted.
func (sc *Scrub) Job() background.Job {
	return background.Job{Name: "scrub", What: "scrub", Rest: minScrubRest, Work: sc.run, Patience: scrubPatience, Waiting: func() time.Time {
		return *cmp.Or(sc.stepped.Load(), new(time.Time))
	}}
}

// run makes a pass if one is due, unless another process is at it.
func (sc *Scrub) run(ctx context.Context) error {
	s := sc.Store
	_, err := s.Locker.Exclusive(ctx, "scrub", func(ctx context.Context) error {
		note, err := s.Catalog.Read(ctx).Note(scrubNote)
		if err != nil {
			return err
		}
		if !bytes.Equal(note, sc.note) {
			sc.note = note
			_ = json.Unmarshal(note, &sc.place) // without one, a pass starts now
		}
		if wait := time.Until(sc.place.Next); 0 < wait && wait <= maxScrubRest { // more is a clock that was wrong
			return nil
		}
		defer sc.stepped.Store(nil)
		return sc.pass(ctx, &sc.place)
	})
	return err
}

func (sc *Scrub) pass(ctx context.Context, place *scrubPlace) error {
	s := sc.Store
	limiter := rate.NewLimiter(rate.Limit(sc.Rate), chunkSize)
	c, q := sc.checker(ctx, limiter), s.Catalog.Read(ctx)
	check := func(it item) error {
		sc.stepped.Store(new(time.Now()))
		if content, _ := it.content(); content.damaged {
			return nil
		}
		return cmp.Or(limiter.WaitN(ctx, scrubSeek), c.checkContent(it))
	}
	saved := time.Now()
	save := func() error {
		note, _ := json.Marshal(place) // numbers and a present time always marshal
		return s.Commits.Do(ctx, tenant.ID{}, commit.Frees, func(b *commit.Batch) error { return b.SetFlag(scrubNote, note) })
	}
	files := walk.Pages(func(*catalog.File) ([]*catalog.File, error) { return q.FilesAfter(place.After, walk.PageSize) })
	err := walk.Each(files, func(f *catalog.File) error {
		if err := check(fileItem{f}); err != nil {
			return err
		}
		if place.After = f.Key; time.Since(saved) < scrubSaveEvery {
			return nil
		}
		place.Took, saved = place.Took+time.Since(saved), time.Now()
		return save()
	})
	if err != nil {
		return err
	}
	documents := walk.Pages(func(last *record.Document) ([]*record.Document, error) { return q.DocumentsAfter(last, walk.PageSize) })
	if err := walk.Each(documents, func(d *record.Document) error { return check(documentItem{d}) }); err != nil {
		return err
	}
	sc.stepped.Store(nil) // a large catalog takes long, and reports no steps
	if err := s.Catalog.Verify(ctx); err != nil {
		return err
	}
	took := place.Took + time.Since(saved)
	least, billed := minScrubRest, s.Tree.Replica() != nil && (place.After > 0 || c.report.Files > 0)
	if billed {
		least = minBilledRest
	}
	*place = scrubPlace{Next: time.Now().Add(min(max(scrubRestFactor*took, least), maxScrubRest))}
	if took < scrubSaveEvery && !billed {
		return nil
	}
	return save()
}

// checker returns a checker that keeps to the scrub's rate.
func (sc *Scrub) checker(ctx context.Context, limiter *rate.Limiter) *checker {
	s := sc.Store
	c := &checker{s: s, ctx: ctx, Options: Options{Deep: true, Found: func(f Finding) {
		sc.Findings.Add(1)
		message := "the scrub found a damaged file, which is no longer served; run cubby fsck --deep --repair"
		if f.Problem == unreadable {
			message = "the scrub could not read a file, and went on"
		}
		s.Log.Error().Str("name", f.Name).Str("problem", f.Problem).Str("detail", f.Detail).Msg(message)
	}}}
	c.pace = func(size int64) error {
		sc.Bytes.Add(size)
		sc.stepped.Store(new(time.Now()))
		return limiter.WaitN(ctx, int(size))
	}
	return c
}
