package bucket

import (
	"context"
	"time"

	"github.com/cubby/cubby/internal/maintain"
	"github.com/cubby/cubby/internal/maintain/erase"
	"github.com/cubby/cubby/internal/maintain/index"
	"github.com/cubby/cubby/internal/maintain/sweep"
	"github.com/cubby/cubby/internal/storage/background"
)

// drainTime bounds how long Close works on queued jobs.
const drainTime = 10 * time.Second

func (s *Store) startBackground() {
	on := func(work func(context.Context, *maintain.Store) error) func(context.Context) error {
		return func(ctx context.Context) error { return work(ctx, s.parts) }
	}
	jobs := append(index.Jobs(s.parts),
		background.Job{Name: "documents", What: "ingest documents", Rest: time.Second, Wake: s.jobQueued, Work: s.runJobs},
		background.Job{Name: "expiry", What: "remove what has expired", Rest: time.Second, Work: on(sweep.Expired)},
		background.Job{Name: "erasure", What: "finish erasures", Rest: time.Second, Patience: 10 * time.Minute, Work: on(erase.Resume)},
		background.Job{Name: "held", What: "remove abandoned bytes", Rest: sweep.OrphanAge / 4, Work: on(sweep.Held)},
		s.eventExpiry(),
	)
	if s.opts.ScrubRate > 0 {
		jobs = append(jobs, s.scrub.Job())
	}
	for _, job := range jobs {
		s.jobs.Repeat(job)
	}
	if s.opts.SendWebhook != nil {
		s.startDelivering()
	}
}

// settle does the work that a clean stop promises, after which the catalog
// holds no file or document that the stored files do not.
func (s *Store) settle() error {
	ctx := context.WithoutCancel(s.jobs.Life())
	if !s.opts.NoBackground {
		drain, cancel := context.WithTimeout(ctx, drainTime)
		defer cancel()
		if err := s.runJobs(drain); err != nil {
			s.log.Warn().Err(err).Msg("document jobs stay queued for the next start")
		}
	}
	return index.CatchUp(ctx, s.parts)
}
