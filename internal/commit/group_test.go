package commit

import (
	"testing"
	"time"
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
		g := group{queue: make(chan *Write, c.coming), next: new(Write), writers: c.writers, until: time.Now().Add(c.wait)}
		got := len(g.start())
		go func() {
			for range c.coming {
				g.queue <- &Write{Alone: c.alone}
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
