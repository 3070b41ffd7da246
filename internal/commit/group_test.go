package commit

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cubby/cubby/tenant"
)

func TestACommitWaitsOnlyForManyWriters(t *testing.T) {
	for name, c := range map[string]struct {
		writers, coming, want int
		wait                  time.Duration
		alone                 bool
	}{
		"many writers":        {writers: manyWriters, coming: manyWriters - 1, want: manyWriters, wait: time.Hour},
		"a few writers":       {writers: manyWriters - 1, want: 1, wait: time.Hour},
		"writers that left":   {writers: manyWriters, want: 1, wait: time.Millisecond},
		"more than fit":       {writers: 2 * MaxWrites, coming: MaxWrites + 1, want: MaxWrites, wait: time.Hour},
		"one that runs alone": {writers: manyWriters, coming: 1, want: 1, wait: time.Hour, alone: true},
	} {
		g := group{queue: newQueue(), next: new(Write), writers: c.writers, until: time.Now().Add(c.wait)}
		got := len(g.start())
		go func() {
			for range c.coming {
				g.queue.push(&Write{Alone: c.alone})
			}
		}()
		for writes := g.more(); writes != nil; writes = g.more() {
			got += len(writes)
		}
		if got != c.want || (g.next != nil) != c.alone {
			t.Errorf("%s: gathered %d writes, want %d; next is %v", name, got, c.want, g.next)
		}
	}
}

func TestAQuietTenantIsInTheNextCommit(t *testing.T) {
	quiet, _ := tenant.ParseID("quiet")
	g, own := group{queue: newQueue(), next: new(Write)}, &Write{Tenant: quiet}
	for range 4 * MaxWrites {
		g.queue.push(new(Write))
	}
	g.queue.push(own)
	if writes := g.start(); len(writes) != MaxWrites || !slices.Contains(writes, own) {
		t.Errorf("a commit of %d writes left it out", len(writes))
	}
}

func TestTheBrakeActsGraduallyAndOnThoseWhoWriteMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		quiet, _ := tenant.ParseID("quiet")
		var b brake
		wait := func(id tenant.ID, pressure float64) time.Duration {
			start := time.Now() // the bubble's clock
			b.apply(t.Context(), id, 1, pressure)
			return time.Since(start)
		}
		go b.apply(t.Context(), tenant.ID{}, 99, 0.9)
		synctest.Wait()
		got := []time.Duration{wait(tenant.ID{}, 0), wait(quiet, 0.5), wait(tenant.ID{}, 0.5), wait(tenant.ID{}, 0.75)}
		if want := []time.Duration{0, brakeStep, 100 * brakeStep, 300 * brakeStep}; !slices.Equal(got, want) {
			t.Errorf("waited %v, want %v", got, want)
		}
	})
}
