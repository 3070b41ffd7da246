package bucket

import "time"

const (
	// A commit takes this many writes, or writes that carry this many bytes.
	maxBatchOps   = 256
	maxBatchBytes = 8 << 20

	// Writers that each wait for their answer fall into two groups that take turns,
	// and pay for two syncs. So from minCrowd writers on, a commit waits for those
	// whom the last one answered: twice as long as that took, up to maxLinger.
	minCrowd  = 8
	maxLinger = 10 * time.Millisecond
)

// gatherer decides which of the queued writes share a commit.
type gatherer struct {
	queue chan *op
	next  *op // taken from the queue, and waiting for a commit of its own

	// Of the commit that is being gathered:
	count           int
	size            int64
	closed, counted bool

	// crowd is how many writers there were at the last answer. The next commit
	// waits for that many, but not past until.
	crowd int
	until time.Time
}

// start begins a commit with the next write, and those that have queued behind it.
func (g *gatherer) start() []*op {
	first := g.next
	g.next, g.count, g.size, g.closed, g.counted = nil, 1, first.size, first.alone, false
	return g.drain([]*op{first})
}

// more returns the writes that have come since, or nil once it is time to commit.
func (g *gatherer) more() []*op {
	if ops := g.drain(nil); ops != nil || g.closed || g.crowd < minCrowd || g.count >= g.crowd {
		return ops
	}
	select {
	case o := <-g.queue:
		return g.drain(g.add(nil, o))
	case <-time.After(time.Until(g.until)):
		return nil
	}
}

func (g *gatherer) drain(ops []*op) []*op {
	for {
		if g.closed = g.closed || g.count >= maxBatchOps || g.size >= maxBatchBytes; g.closed || len(g.queue) == 0 {
			return ops
		}
		ops = g.add(ops, <-g.queue)
	}
}

func (g *gatherer) add(ops []*op, o *op) []*op {
	if o.alone {
		g.next, g.closed = o, true
		return ops
	}
	g.count, g.size = g.count+1, g.size+o.size
	return append(ops, o)
}

// countCrowd must be called before a commit's first answer, which would bring a
// writer back into the queue to be counted twice.
func (g *gatherer) countCrowd() {
	if !g.counted {
		g.counted, g.crowd = true, g.count+len(g.queue)
	}
}

// committed notes a commit that took so long from its last write to its end.
func (g *gatherer) committed(took time.Duration) {
	g.countCrowd()
	g.until = time.Now().Add(min(2*took, maxLinger))
}
