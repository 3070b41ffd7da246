package directory

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"io/fs"
	"iter"
	"math"
	"os"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/maypok86/otter/v2"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/lookup"
	"github.com/cubby/cubby/tenant"
)

const (
	maxRecord    = 16 << 20
	recordBudget = 16 << 20
	lookupBudget = 8 << 20
)

// reader answers from the files alone. Every answer is checked against the
// disk or leased, so it needs no word from other processes.
type reader struct {
	fs      disk.FS
	records *otter.Cache[string, *parsed]
	lookups *lookup.Cache
	leases  leases
	stale   atomic.Pointer[staleNames]
}

type parsed struct {
	from  disk.Info
	value any
}

func newReader(fsys disk.FS) *reader {
	return &reader{
		fs: fsys, lookups: lookup.NewCache(lookupBudget), leases: leases{seed: maphash.MakeSeed()},
		records: otter.Must(&otter.Options[string, *parsed]{
			MaximumWeight: recordBudget,
			Weigher:       func(_ string, p *parsed) uint32 { return uint32(256 + p.from.Size) },
		}),
	}
}

func load[T any](r *reader, name string, parse func([]byte) (*T, error)) (*T, error) {
	if err := r.checkFresh(name); err != nil { // the caller then asks the catalog
		return nil, fmt.Errorf("%w: %w", record.ErrInvalid, err)
	}
	if p, ok := r.records.GetIfPresent(name); ok {
		if info, err := disk.Glance(r.fs, name); err == nil && info == p.from {
			return p.value.(*T), nil
		}
		r.records.Invalidate(name)
	}
	start := time.Now()
	data, info, err := disk.ReadFile(r.fs, name, maxRecord)
	if errors.Is(err, disk.ErrTooLarge) {
		return nil, fmt.Errorf("%w: %w", record.ErrInvalid, err)
	}
	if err != nil {
		return nil, err
	}
	value, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if start.Sub(info.Modified) > settleTime(info.Modified) {
		r.records.Set(name, &parsed{info, value})
	}
	return value, nil
}

// settleTime is how long file times may stand still. A younger file could be
// replaced by one that looks the same, so it is not cached.
func settleTime(modified time.Time) time.Duration {
	if modified.Nanosecond() == 0 { // the file system counts seconds, or even pairs of them
		return 2 * time.Second
	}
	return 50 * time.Millisecond // several of the kernel's ticks
}

func (r *reader) File(_ context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error) {
	return load(r, record.SidecarName(scope, id), func(data []byte) (*record.File, error) {
		return record.ParseSidecarOf(scope, id, data)
	})
}

func (r *reader) Signing(context.Context) (*record.Signing, error) {
	return load(r, record.SigningName, record.ParseSigning)
}

func (r *reader) Lookup(scope tenant.Scope, sum record.Sum) (uuid.UUID, error) {
	name := record.LookupName(scope)
	info, err := disk.Glance(r.fs, name)
	if err != nil {
		return uuid.Nil, fmt.Errorf("%w: %w", lookup.ErrDamaged, err)
	}
	return r.lookups.Find(name, lookup.Version{Size: info.Size, Modified: info.Modified}, func() (io.ReadCloser, error) {
		f, err := r.fs.Open(name, os.O_RDONLY)
		return struct {
			io.Reader
			io.Closer
		}{io.NewSectionReader(f, 0, math.MaxInt64), f}, err
	}, sum)
}

func (r *reader) Open(_ context.Context, ref storage.Ref) (storage.Object, error) {
	if err := r.checkFresh(ref.Name); err != nil {
		return r.openStale(ref.Name, err)
	}
	return r.open(ref.Name, os.O_RDONLY)
}

type object struct {
	disk.File
	info disk.Info
}

func (o *object) Size() int64 { return o.info.Size }

func (o *object) SameAs(other storage.Object) bool {
	second, ok := other.(*object)
	return ok && o.info.Inode == second.info.Inode
}

func (r *reader) open(name string, flag int) (*object, error) {
	f, err := r.fs.Open(name, flag)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		f.Close()
		return nil, err
	}
	return &object{f, info}, nil
}

func (r *reader) List(_ context.Context, folder string) iter.Seq2[fs.DirEntry, error] {
	return r.fs.List(folder)
}

func (r *reader) ReadFile(_ context.Context, name string) ([]byte, error) {
	data, _, err := disk.ReadFile(r.fs, name, maxRecord)
	return data, err
}
