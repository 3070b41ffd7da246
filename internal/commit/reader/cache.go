package reader

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"

	"github.com/maypok86/otter/v2"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// Contents of up to smallContent bytes are cached, within cacheBudget in all.
	smallContent = 16 << 10
	cacheBudget  = 44 << 20
)

// smallContents never goes stale, since bytes do not change under their checksum. Whether
// a file still has them is asked of its record at each read. Tenants share no entry, or
// the time that a read takes would tell one what another holds.
type smallContents = otter.Cache[contentKey, []byte]

type contentKey struct {
	tenant tenant.ID
	sum    record.Sum
}

func newSmallContents() *smallContents {
	return otter.Must(&otter.Options[contentKey, []byte]{
		MaximumWeight: cacheBudget,
		Weigher:       func(_ contentKey, data []byte) uint32 { return uint32(256 + len(data)) },
	})
}

func (r *Reader) openFile(ctx context.Context, f *record.File) (*Bytes, error) {
	if f.Size > smallContent || f.Kind == record.Log || f.Damaged {
		return r.OpenRef(ctx, storage.FileRef(f), f.Damaged)
	}
	key := contentKey{f.Scope.Tenant, f.Sum}
	data, cached := r.small.GetIfPresent(key)
	if !cached {
		stored, err := r.OpenRef(ctx, storage.FileRef(f), false)
		if err != nil {
			return nil, err
		}
		defer stored.Close()
		data = make([]byte, f.Size)
		if _, err := io.ReadFull(stored.From(0), data); err != nil {
			return nil, err
		}
		if sha256.Sum256(data) != f.Sum {
			return nil, fail.Damaged(fmt.Errorf("%s does not match its checksum", f.ContentName()))
		}
		r.small.Set(key, data)
	}
	return &Bytes{data: data, size: int64(len(data))}, nil
}
