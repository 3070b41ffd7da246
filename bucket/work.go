package bucket

import (
	"slices"
	"time"
)

// Work is the state of one kind of background work in this process.
type Work struct {
	// Name is a fixed word, such as "checkpoint" or "outbox".
	Name string
	// What completes the sentence "The store could not …".
	What string
	// Behind is how long the work has been failing or stuck, or 0 if it keeps up.
	Behind time.Duration
}

// Background describes the work that no request waits for. Work that is behind
// does not make the store unusable, so [Store.Health] does not report it.
func (s *Store) Background() (work []Work) {
	for _, delay := range slices.Concat(s.backend.Delays(), s.jobs.Delays()) {
		// Two jobs of one name count as the slower, since a metric cannot have both.
		if i := slices.IndexFunc(work, func(w Work) bool { return w.Name == delay.Name }); i >= 0 {
			work[i].Behind = max(work[i].Behind, delay.Behind)
		} else {
			work = append(work, Work(delay))
		}
	}
	return work
}
