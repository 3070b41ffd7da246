package commit

import (
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/tenant"
)

// giveWay publishes a large write and ends the session. Between the slices of its copying,
// other tenants' batches are committed and published, since they share no file with it.
func (p *Pipeline) giveWay(session storage.Session, large *flight) {
	own := large.writes[0].Tenant
	p.queue.only = func(t tenant.ID, w *Write) bool { return t != own && !t.IsZero() && !w.alone() }
	defer func() { p.queue.only = nil }()

	// unsettled ends with a batch that needs the session's end, after which no other passes.
	unsettled := []*flight{large}
	var next time.Time
	p.publish(large, func() {
		if len(unsettled) > 1 || time.Now().Before(next) {
			return
		}
		if p.next = p.queue.pop(); p.next == nil {
			return
		}
		f := p.commit(session)
		if p.publish(f, nil); f.err == nil && f.placed == len(f.steps) {
			p.land(f)
		} else {
			unsettled = append(unsettled, f)
		}
		// The copying gets half of the time, since checkpoints and other processes wait for it.
		next = time.Now().Add(time.Since(f.began))
	})
	for _, f := range unsettled {
		if len(f.failed) > 0 {
			p.undo(session, f)
		}
	}
	session.End()
	for _, f := range unsettled {
		p.land(f)
	}
}
