package directory

import (
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"path"
	"sync/atomic"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// leaseTime is how long a tenant's record is believed without a look at the disk.
// Every request needs that record, and it seldom changes. A session that changes it
// outlasts the leases, so no process answers from the old one after the write is
// acknowledged. Processes that share a directory must agree on this time.
const leaseTime = 5 * time.Millisecond

// leases holds the records read last. Tenants that share a slot evict each other.
type leases struct {
	seed  maphash.Seed
	slots [256]atomic.Pointer[lease]
}

type lease struct {
	tenant tenant.ID
	began  time.Time // before the disk was asked
	record *record.Tenant
	err    error
}

func (r *reader) Tenant(_ context.Context, t tenant.ID) (*record.Tenant, error) {
	slot := &r.leases.slots[maphash.String(r.leases.seed, t.String())%uint64(len(r.leases.slots))]
	if l := slot.Load(); l != nil && l.tenant == t && time.Since(l.began) < leaseTime {
		return l.record, l.err
	}
	l := &lease{tenant: t, began: time.Now()}
	if l.record, l.err = r.readTenant(t); l.err == nil || errors.Is(l.err, fs.ErrNotExist) {
		slot.Store(l)
	}
	return l.record, l.err
}

func (r *reader) readTenant(t tenant.ID) (*record.Tenant, error) {
	name := record.TenantName(t)
	// Most tenants have no such file.
	if _, cached := r.records.GetIfPresent(name); !cached && r.checkFresh(name) == nil {
		if _, err := disk.Glance(r.fs, name); err != nil {
			return nil, err
		}
	}
	return load(r, name, record.ParseTenant)
}

// outdatesLeases reports whether a change may touch a tenant's record.
func outdatesLeases(c *storage.Change) bool {
	return c.Op == storage.RemoveTree || path.Base(c.Name) == record.TenantFile
}
