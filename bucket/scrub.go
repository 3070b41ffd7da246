package bucket

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"golang.org/x/time/rate"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	scrubNote = "scrub"
	// Between passes the scrub rests scrubRestFactor times as long as a pass
	// took, within these bounds.
	scrubRestFactor            = 20
	minScrubRest, maxScrubRest = 30 * time.Second, 7 * 24 * time.Hour
	// scrubSeek is what finding a file counts as, so that small ones are paced too.
	scrubSeek = 64 << 10
	// scrubSaveEvery is the most of a pass that a restart repeats.
	scrubSaveEvery = time.Minute
)

// scrubPlace is where the scrub stands. A short pass never writes it down.
type scrubPlace struct {
	After int64         `json:"after"`
	Took  time.Duration `json:"took"`
	Next  time.Time     `json:"next"`
}

// scrub reads every content, slowly and for ever, and marks what has rotted. It
// keeps its lock while it rests, so that one process does it for all.
func (s *Store) scrub(ctx context.Context) error {
	_, err := s.backend.Exclusive(ctx, "scrub", func(ctx context.Context) error {
		note, err := s.db.Read(ctx).Note(scrubNote)
		var place scrubPlace
		_ = json.Unmarshal(note, &place) // without one, a pass starts now
		for err == nil && sleep(ctx, min(time.Until(place.Next), maxScrubRest)) {
			err = s.scrubPass(ctx, &place)
		}
		return err
	})
	return err
}

func (s *Store) scrubPass(ctx context.Context, place *scrubPlace) error {
	limiter := rate.NewLimiter(rate.Limit(s.opts.ScrubRate), chunkSize)
	c, q := s.scrubber(ctx, limiter), s.db.Read(ctx)
	check := func(h holder) error {
		if content, _ := h.content(); content.damaged {
			return nil
		}
		return cmp.Or(limiter.WaitN(ctx, scrubSeek), c.checkContent(h))
	}
	saved := time.Now()
	save := func() error {
		note, _ := json.Marshal(place) // numbers and a present time always marshal
		return s.write(ctx, &op{effect: frees, run: func(b *batch) error { return b.tx.SetNote(scrubNote, note) }})
	}
	files := pages(func(*catalog.File) ([]*catalog.File, error) { return q.FilesAfter(place.After, pageSize) })
	err := each(files, func(f *catalog.File) error {
		if err := check(fileHolder{f}); err != nil {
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
	documents := pages(func(last *record.Document) ([]*record.Document, error) { return q.DocumentsAfter(last, pageSize) })
	if err := each(documents, func(d *record.Document) error { return check(documentHolder{d}) }); err != nil {
		return err
	}
	if err := s.db.Verify(ctx); err != nil {
		return err
	}
	took := place.Took + time.Since(saved)
	*place = scrubPlace{Next: time.Now().Add(min(max(scrubRestFactor*took, minScrubRest), maxScrubRest))}
	if took < scrubSaveEvery {
		return nil
	}
	return save()
}

// scrubber returns a checker that keeps to the scrub's rate.
func (s *Store) scrubber(ctx context.Context, limiter *rate.Limiter) *checker {
	c := &checker{s: s, ctx: ctx, CheckOptions: CheckOptions{Deep: true, Found: func(f Finding) {
		s.scrubFindings.Add(1)
		s.log.Error().Str("name", f.Name).Str("problem", f.Problem).Str("detail", f.Detail).
			Msg("the scrub found a damaged file, which is no longer served; run cubby fsck --deep --repair")
	}}}
	c.pace = func(bytes int64) error {
		s.scrubbedBytes.Add(bytes)
		return limiter.WaitN(ctx, int(bytes))
	}
	return c
}
