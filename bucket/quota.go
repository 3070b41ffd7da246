package bucket

import (
	"math"
	"strconv"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

// standing is what a user and their tenant hold, and may hold.
type standing struct {
	user, tenant catalog.Usage
	settings     *tenant.Settings
}

func standingOf(a *commit.Account, settings *tenant.Settings) standing {
	return standing{a.Usage, a.Tenant.Usage, settings}
}

// afford refuses more bytes and files than the quotas leave. What adds nothing
// passes, even over a quota that was lowered.
func (st standing) afford(bytes, files int64) error {
	for _, q := range [...]struct {
		whose, unit       string
		used, more, quota int64
	}{
		{"user", "byte", st.user.Bytes + st.user.KeptBytes, bytes, st.settings.MaxUserBytes},
		{"user", "file", st.user.Files, files, st.settings.MaxUserFiles},
		{"tenant", "byte", st.tenant.Bytes + st.tenant.KeptBytes, bytes, st.settings.MaxBytes},
		{"tenant", "file", st.tenant.Files, files, st.settings.MaxFiles},
	} {
		if q.quota > 0 && q.more > 0 && q.more > q.quota-q.used {
			advice := "Delete files"
			if q.unit == "byte" && st.tenant.KeptBytes > 0 {
				advice = "Delete files and empty the trash"
			}
			return fail.Refuse(ErrQuota, "This would exceed the %s's quota of %s. %s, or have the quota raised.", q.whose, count(q.quota, q.unit), advice)
		}
	}
	return nil
}

// count writes a number with its noun, as in "1 file" and "2 files".
func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(n, 10) + " " + noun
}

func hasQuota(s *tenant.Settings) bool {
	return s.MaxBytes > 0 || s.MaxFiles > 0 || s.MaxUserBytes > 0 || s.MaxUserFiles > 0
}

// tightest returns the least of the limits, where 0 or less is none.
func tightest(limits ...int64) int64 {
	least := int64(math.MaxInt64)
	for _, limit := range limits {
		if limit > 0 {
			least = min(least, limit)
		}
	}
	return least
}
