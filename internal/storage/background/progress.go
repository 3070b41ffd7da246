package background

import (
	"cmp"
	"sync"
	"time"
)

// Delay is how far behind a job is. Behind is 0 for one that keeps up.
type Delay struct {
	Name, What string
	Behind     time.Duration
}

// Delays returns an entry for each job. A nil group has none.
func (g *Group) Delays() (delays []Delay) {
	if g == nil {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, p := range g.jobs {
		delays = append(delays, Delay{cmp.Or(p.job.Name, p.job.What), p.job.What, p.behind()})
	}
	return delays
}

// progress is how a job's runs have gone.
type progress struct {
	job Job

	mu sync.Mutex
	// began is the start of the run in progress, and failing that of the first of
	// the runs that have failed in a row. Either may be zero.
	began, failing time.Time
}

func (p *progress) begin() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.began = time.Now()
}

// end reports whether err is the first failure in a row.
func (p *progress) end(err error) (first bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if first = err != nil && p.failing.IsZero(); first {
		p.failing = p.began
	} else if err == nil {
		p.failing = time.Time{}
	}
	p.began = time.Time{}
	return first
}

func (p *progress) behind() time.Duration {
	p.mu.Lock()
	waiting, failing := p.began, p.failing
	p.mu.Unlock()
	if p.job.Waiting != nil {
		waiting = p.job.Waiting()
	}
	if waited := age(waiting); p.job.Patience > 0 && waited > p.job.Patience {
		return max(waited, age(failing))
	}
	return age(failing)
}

func age(since time.Time) time.Duration {
	if since.IsZero() {
		return 0
	}
	return max(time.Since(since), 1)
}
