// Package background repeats work that no request waits for, and knows how far
// behind each job is. It knows nothing of what the work is.
package background

import (
	"context"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// maxRetryRest keeps a rare job from being behind for long after a short outage.
const maxRetryRest = time.Minute

// Job is work that is repeated.
type Job struct {
	// Name is the job's word in health and in the metrics. It defaults to What.
	Name string
	// What completes the sentence "could not …".
	What string
	// The work runs at once, and then after each Rest or Wake.
	Rest time.Duration
	Wake <-chan struct{}
	Work func(context.Context) error

	// A job is behind while it fails, and once it has waited for longer than
	// Patience, unless that is 0.
	Patience time.Duration
	// Waiting returns since when the job has waited, or the zero time. Without it,
	// that is the start of the run in progress.
	Waiting func() time.Time
}

// Group runs jobs until it is stopped.
type Group struct {
	log     zerolog.Logger
	life    context.Context
	end     context.CancelFunc
	running sync.WaitGroup

	mu   sync.Mutex
	jobs []*progress
}

// NewGroup returns a group that has ctx's values, and outlives it.
func NewGroup(ctx context.Context, log zerolog.Logger) *Group {
	g := &Group{log: log}
	g.life, g.end = context.WithCancel(context.WithoutCancel(ctx))
	return g
}

// Life returns a context that ends when Stop begins.
func (g *Group) Life() context.Context { return g.life }

// Go runs work once. Stop waits for it.
func (g *Group) Go(work func()) { g.running.Go(work) }

// Repeat starts a job. A failure is logged when it starts, not each time it repeats.
func (g *Group) Repeat(job Job) {
	p := &progress{job: job}
	g.mu.Lock()
	g.jobs = append(g.jobs, p)
	g.mu.Unlock()
	g.Go(func() {
		for {
			p.begin()
			err := job.Work(g.life)
			if first := p.end(err); first && g.life.Err() == nil {
				g.log.Error().Err(err).Msg("could not " + job.What + "; will keep trying")
			}
			rest := job.Rest
			if err != nil {
				rest = min(rest, maxRetryRest)
			}
			select {
			case <-time.After(rest):
			case <-job.Wake:
			case <-g.life.Done():
				return
			}
		}
	})
}

// Stop ends the jobs, and waits for them.
func (g *Group) Stop() {
	g.end()
	g.running.Wait()
}

// Sleep reports whether d passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// Until repeats done until it is true or fails.
func Until(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if !Sleep(ctx, 20*time.Millisecond) {
			return ctx.Err()
		}
	}
}
