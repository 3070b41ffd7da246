package background_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/storage/background"
)

func TestAJobIsBehindWhileItFailsOrHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, mended := background.NewGroup(t.Context(), zerolog.Nop()), make(chan struct{})
		defer g.Stop()
		g.Repeat(background.Job{Name: "fails", Rest: time.Second, Work: func(context.Context) error {
			select {
			case <-mended:
				return nil
			default:
				return errors.New("no")
			}
		}})
		g.Repeat(background.Job{Name: "hangs", Rest: time.Second, Patience: time.Minute, Work: func(context.Context) error {
			<-mended
			return nil
		}})
		after := func(wait, fails, hangs time.Duration) {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			if got := g.Delays(); got[0].Behind != fails || got[1].Behind != hangs {
				t.Errorf("got %+v, want %v and %v", got, fails, hangs)
			}
		}
		after(time.Minute, time.Minute, 0)
		after(time.Minute, 2*time.Minute, 2*time.Minute)
		close(mended)
		after(time.Second, 0, 0)
	})
}
