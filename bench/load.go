package main

import (
	"context"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// step does the n-th piece of a workload over a connection.
type step func(c *conn, n int) error

// fetch is a step that must receive size bytes, so that a server cannot win by
// sending less.
func fetch(size int64, pick func(n int) request) step {
	return func(c *conn, n int) error {
		r := pick(n)
		if err := c.do(r); err != nil || c.received == size {
			return err
		}
		return fmt.Errorf("%s gave %d bytes, not %d", r.path, c.received, size)
	}
}

func send(pick func(n int) request) step { return func(c *conn, n int) error { return c.do(pick(n)) } }

// load is steps over some connections, until a count or a time is reached.
type load struct {
	address     string
	connections int
	count       int
	length      time.Duration
	step        step
}

// sample is one round.
type sample struct {
	rate            float64 // steps a second
	p50, p99, worst time.Duration
}

func (l load) run(ctx context.Context) (sample, error) {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	latencies := make([][]time.Duration, l.connections)
	start := time.Now()
	for i := range latencies {
		group.Go(func() error {
			c := newConn(l.address)
			defer c.close()
			for began := time.Now(); ctx.Err() == nil; {
				n := int(next.Add(1) - 1)
				if l.count > 0 && n >= l.count || l.count == 0 && n > 0 && began.Sub(start) >= l.length {
					return nil
				}
				if err := l.step(c, n); err != nil {
					return err
				}
				ended := time.Now()
				latencies[i], began = append(latencies[i], ended.Sub(began)), ended
			}
			return ctx.Err()
		})
	}
	err := group.Wait()
	took, all := time.Since(start), slices.Concat(latencies...)
	if slices.Sort(all); len(all) == 0 {
		return sample{}, err
	}
	return sample{float64(len(all)) / took.Seconds(), all[len(all)/2], all[int(math.Ceil(0.99*float64(len(all))))-1], all[len(all)-1]}, err
}

// timed is a round that is one piece of work.
func timed(work func() error) (sample, error) {
	start := time.Now()
	err := work()
	took := time.Since(start)
	return sample{1 / took.Seconds(), took, took, took}, err
}

// contestant runs one round.
type contestant struct {
	name  string
	round func() (sample, error)
}

func (b *bench) contestant(name string, l load) contestant {
	return contestant{name, func() (sample, error) { return l.run(b.ctx) }}
}

// race runs the contestants in turn, round after round, and returns their medians.
func (b *bench) race(contestants ...contestant) ([]sample, error) {
	rounds := make([][]sample, len(contestants))
	for range b.rounds {
		for i, c := range contestants {
			// What one left unwritten must not be billed to the next.
			if err := exec.CommandContext(b.ctx, "sync", "--file-system", b.dir).Run(); err != nil {
				return nil, fmt.Errorf("sync: %w", err)
			}
			s, err := c.round()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			rounds[i] = append(rounds[i], s)
		}
	}
	medians := make([]sample, len(rounds))
	for i, samples := range rounds {
		medians[i] = sample{
			median(samples, func(s sample) float64 { return s.rate }),
			median(samples, func(s sample) time.Duration { return s.p50 }),
			median(samples, func(s sample) time.Duration { return s.p99 }),
			median(samples, func(s sample) time.Duration { return s.worst }),
		}
	}
	return medians, nil
}

func median[T float64 | time.Duration](samples []sample, of func(sample) T) T {
	values := make([]T, len(samples))
	for i, s := range samples {
		values[i] = of(s)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
