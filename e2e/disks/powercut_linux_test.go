package disks_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

var (
	rounds  = flag.Int("rounds", 3, "how many times to cut the power on each file system")
	clients = flag.Int("clients", 12, "how many clients write while it is cut; a third of them by path")
)

func TestTheCutLosesWhatWasNotSynced(t *testing.T) {
	onEachFileSystem(t, func(t *testing.T, v *volume) {
		synced, err := os.OpenFile(v.path("synced"), os.O_WRONLY|os.O_CREATE|os.O_SYNC, 0o600)
		v.must(err)
		_, err = synced.WriteString("data")
		v.must(err)
		v.must(synced.Close())
		v.must(os.WriteFile(v.path("unsynced"), []byte("data"), 0o600))
		v.cutPower()
		v.remount()
		kept, _ := os.ReadFile(v.path("synced"))
		lost, _ := os.ReadFile(v.path("unsynced"))
		if string(kept) != "data" || string(lost) == "data" {
			t.Errorf("the synced file holds %q, and the other %q", kept, lost)
		}
	})
}

func TestAPowerCutUnderLoadLosesNothingAcknowledged(t *testing.T) {
	onVolumes(t, func(t *testing.T, v *volume) {
		server := servertest.Start(t, servertest.Options{Data: v.path("data")})
		var users []*user
		for i := range *clients - *clients/3 {
			users = append(users, newUser(server.As(fmt.Sprint("tenant", i%2), fmt.Sprint("user", i)), uint64(i)))
		}
		server.Do(t, http.MethodPut, "/api/v1/admin/tenants/keeper", `{"keepDeletedSeconds":86400,"keepEventsSeconds":60}`).Want(t, http.StatusOK)
		for i := range *clients / 3 {
			u := newUser(server.As("keeper", fmt.Sprint("user", i)), uint64(len(users)))
			u.byPath, users = true, append(users, u)
		}
		cuts, rng := *rounds, rand.New(rand.NewPCG(1, 0))
		if testing.Short() {
			cuts = 1
		}
		for round := range cuts {
			// A checkpoint starts each second, so cuts come before, in and after one.
			writers, next, within := users, (*user).next, 1200*time.Millisecond
			if round%3 == 2 { // commits overlap only while they hold nothing but uploads
				writers, next, within = users[:*clients-*clients/3], (*user).nextUpload, 50*time.Millisecond
			}
			loadUntilCut(t, v, server, writers, next, time.Duration(rng.Int64N(int64(within))))
			v.remount()
			server.Restart()
			for _, u := range users {
				u.verify(t)
			}
			fsck(t, server.Data)
			if aside, _ := os.ReadDir(v.path("data/.cubby/quarantine")); len(aside) > 0 || t.Failed() {
				t.Fatalf("round %d failed, with %v in the quarantine", round, aside)
			}
		}
		acknowledged := 0
		for _, u := range users {
			acknowledged += u.acknowledged
		}
		t.Logf("%d cuts, %d writes acknowledged, %d starts had commits to replay", cuts, acknowledged, strings.Count(server.Log(), "replayed the commits"))
	}, fileSystem{"ext4", 2 << 30, []string{"-q", "-N", "250000"}}, fileSystem{"xfs", 2 << 30, []string{"-q"}})
}

// loadUntilCut cuts the power a while after each user has had an answer.
func loadUntilCut(t *testing.T, v *volume, server *servertest.Server, users []*user, next func(*user) request, after time.Duration) {
	var cut atomic.Bool
	var began, ended sync.WaitGroup
	defer ended.Wait()
	defer server.Kill()
	for _, u := range users {
		began.Add(1)
		ended.Go(func() {
			begin := sync.OnceFunc(began.Done)
			defer begin()
			for ; ; begin() {
				r := next(u)
				answer, err := u.send(r)
				if cut.Load() { // a machine without power would not have answered
					u.doubt = &r
					return
				}
				if err != nil || answer.Status >= 300 {
					t.Errorf("%s %s: %v, %v", r.method, r.target, answer, err)
					return
				}
				u.accept(r, answer)
			}
		})
	}
	began.Wait()
	time.Sleep(after)
	cut.Store(true)
	v.cutPower()
}
