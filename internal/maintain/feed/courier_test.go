package feed_test

import (
	"testing"
	"time"

	"github.com/cubby/cubby/internal/maintain/feed"
)

func TestRetriesBackOffFromASecondToAnHour(t *testing.T) {
	for failures, want := range map[int]time.Duration{1: time.Second, 2: 2 * time.Second, 12: 2048 * time.Second, 13: time.Hour, 1 << 20: time.Hour} {
		if got := feed.Backoff(failures); got != want {
			t.Errorf("after %d failures the wait is %s, want %s", failures, got, want)
		}
	}
}
