package commit

import (
	"time"
)

const (
	// MaxWrites is the most that share a commit. So do no more than carry maxBytes.
	MaxWrites = 256
	maxBytes  = 8 << 20

	// Writers that each wait for their answer fall into two groups that take turns,
	// and pay for two syncs. So from manyWriters writers on, a commit waits for those
	// whom the last one answered: twice as long as that took, up to maxLinger.
	manyWriters = 8
	maxLinger   = 10 * time.Millisecond
)

// group is group commit: it decides which of the queued writes share a commit.
type group struct {
	queue *queue
	next  *Write // taken from the queue, and waiting for a commit of its own

	// Of the commit that is being gathered:
	count           int
	size            int64
	closed, counted bool

	// writers is how many writers there were at the last answer. The next commit
	// waits for that many, but not past until.
	writers int
	until   time.Time
	// halves makes it wait for half of them. Uploads gain from taking turns, since one
	// half is published while the other is synced.
	halves bool
}

// start begins a commit with the next write, and those that have queued behind it.
func (g *group) start() []*Write {
	first := g.next
	g.next, g.count, g.size, g.closed, g.counted = nil, 1, first.Size, first.alone(), false
	return g.drain([]*Write{first})
}

// more returns the writes that have come since, or nil once it is time to commit.
func (g *group) more() []*Write {
	for {
		if writes := g.drain(nil); writes != nil || g.closed || g.writers < manyWriters || g.count >= g.writers || g.halves && 2*g.count >= g.writers {
			return writes
		}
		select {
		case <-g.queue.arrived:
		case <-time.After(time.Until(g.until)):
			return nil
		}
	}
}

func (g *group) drain(writes []*Write) []*Write {
	for {
		if g.closed = g.closed || g.count >= MaxWrites || g.size >= maxBytes; g.closed {
			return writes
		}
		w := g.queue.pop()
		if w == nil {
			return writes
		}
		writes = g.add(writes, w)
	}
}

func (g *group) add(writes []*Write, w *Write) []*Write {
	if w.alone() {
		g.next, g.closed = w, true
		return writes
	}
	g.count, g.size = g.count+1, g.size+w.Size
	return append(writes, w)
}

// countWriters must be called before a commit's first answer, which would bring a
// writer back into the queue to be counted twice.
func (g *group) countWriters() {
	if !g.counted {
		g.counted, g.writers = true, g.count+g.queue.len()
	}
}

// committed notes a commit that took so long from its last write to its end.
func (g *group) committed(took time.Duration) {
	g.countWriters()
	g.until = time.Now().Add(min(2*took, maxLinger))
}
