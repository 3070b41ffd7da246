package throttle_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/web/throttle"
	"github.com/cubby/cubby/tenant"
)

func named(t testing.TB, n int) tenant.ID {
	id, err := tenant.ParseID(strconv.Itoa(n))
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func TestATenantGetsOneSecondsBurstAndThenItsRate(t *testing.T) {
	var limits throttle.Throttle
	admitted := 0
	for ms := range int64(10_001) {
		if _, refusal := limits.Admit(named(t, 0), tenant.Settings{RequestsPerSecond: 8}, time.UnixMilli(ms)); refusal == nil {
			admitted++
		}
	}
	if admitted != 8+80 {
		t.Errorf("%d requests in ten seconds", admitted)
	}
}

func TestManyOtherTenantsDoNotWipeABusyOnesCount(t *testing.T) {
	var limits throttle.Throttle
	now, capped, slow := time.Now(), tenant.Settings{MaxInFlight: 1}, tenant.Settings{RequestsPerSecond: 0.25}
	held, _ := limits.Admit(named(t, 0), capped, now)
	spent, _ := limits.Admit(named(t, 1), slow, now)
	spent.Release()
	for n := range 5000 {
		slot, _ := limits.Admit(named(t, n+2), capped, now)
		slot.Release()
	}
	if _, refusal := limits.Admit(named(t, 1), slow, now); refusal == nil || refusal.RetryAfter != 4*time.Second {
		t.Errorf("over the rate: %+v", refusal)
	}
	if _, refusal := limits.Admit(named(t, 0), capped, now); refusal == nil || !refusal.InFlight {
		t.Errorf("over the cap: %+v", refusal)
	}
	held.Release()
	if _, refusal := limits.Admit(named(t, 0), capped, now); refusal != nil {
		t.Errorf("after the release: %+v", refusal)
	}
}
