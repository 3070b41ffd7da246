package bucket

import (
	"testing"
	"time"
)

func TestACommitWaitsOnlyForACrowd(t *testing.T) {
	for name, c := range map[string]struct {
		crowd, coming, want int
		wait                time.Duration
		alone               bool
	}{
		"a crowd":             {crowd: minCrowd, coming: minCrowd - 1, want: minCrowd, wait: time.Hour},
		"a few writers":       {crowd: minCrowd - 1, want: 1, wait: time.Hour},
		"a crowd that left":   {crowd: minCrowd, want: 1, wait: time.Millisecond},
		"more than fit":       {crowd: 2 * maxBatchOps, coming: maxBatchOps + 1, want: maxBatchOps, wait: time.Hour},
		"one that runs alone": {crowd: minCrowd, coming: 1, want: 1, wait: time.Hour, alone: true},
	} {
		g := gatherer{queue: make(chan *op, c.coming), next: new(op), crowd: c.crowd, until: time.Now().Add(c.wait)}
		got := len(g.start())
		go func() {
			for range c.coming {
				g.queue <- &op{alone: c.alone}
			}
		}()
		for ops := g.more(); ops != nil; ops = g.more() {
			got += len(ops)
		}
		if got != c.want || (g.next != nil) != c.alone {
			t.Errorf("%s: gathered %d writes, want %d; next is %v", name, got, c.want, g.next)
		}
	}
}
