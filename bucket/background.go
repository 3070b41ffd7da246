package bucket

import (
	"context"
	"errors"
	"time"
)

// drainTime bounds how long Close works on queued jobs.
const drainTime = 10 * time.Second

func (s *Store) startBackground() {
	for _, lane := range lanes() {
		s.every(indexEvery, nil, "write lookup.json", func(ctx context.Context) error { return s.index(ctx, lane, true) })
	}
	s.every(time.Second, s.jobQueued, "ingest documents", s.runJobs)
	s.every(time.Second, nil, "remove what has expired", s.sweep)
	s.every(time.Second, nil, "finish erasures", s.resumeErasures)
	s.every(orphanAge/4, nil, "remove abandoned bytes", s.sweepHeld)
	if s.opts.ScrubRate > 0 {
		s.every(minScrubRest, nil, "scrub", s.scrub)
	}
}

// every runs work at once, and then after each rest or wake, until Close. A
// failure is logged when it starts, not each time it repeats.
func (s *Store) every(rest time.Duration, wake <-chan struct{}, what string, work func(context.Context) error) {
	s.background.Go(func() {
		for failing := false; ; {
			err := work(s.life)
			if err != nil && !failing && s.life.Err() == nil {
				s.log.Error().Err(err).Msg("could not " + what + "; will keep trying")
			}
			failing = err != nil
			select {
			case <-time.After(rest):
			case <-wake:
			case <-s.life.Done():
				return
			}
		}
	})
}

// settle does the work that a clean stop promises, after which the catalog
// holds no file or document that the stored files do not.
func (s *Store) settle() error {
	ctx := context.WithoutCancel(s.life)
	if !s.opts.NoBackground {
		drain, cancel := context.WithTimeout(ctx, drainTime)
		defer cancel()
		if err := s.runJobs(drain); err != nil {
			s.log.Warn().Err(err).Msg("document jobs stay queued for the next start")
		}
	}
	var errs []error
	for _, lane := range lanes() {
		errs = append(errs, s.index(ctx, lane, false))
	}
	return errors.Join(errs...)
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// exclusively is Backend.Exclusive, but waits until no other process is at it.
func (s *Store) exclusively(ctx context.Context, name string, work func(context.Context) error) error {
	for {
		if ran, err := s.backend.Exclusive(ctx, name, work); ran || err != nil {
			return err
		}
		if !sleep(ctx, 20*time.Millisecond) {
			return ctx.Err()
		}
	}
}
