package bucket

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"github.com/cubby/cubby/internal/content/thumbnail"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/tenant"
)

const (
	// aloneFactor is how many times the shared memory one picture may take by itself.
	aloneFactor = 4
	// collectAbove is the memory that is worth a collection of its own.
	collectAbove = 16 << 20
)

// thumbnails makes thumbnails, and keeps them in memory. So they need no disk,
// and no backup, check or erasure has to know of them.
type thumbnails struct {
	store  *Store
	limits ImageLimits
	cache  *otter.Cache[thumbnailKey, *cachedThumbnail]

	making  singleflight.Group
	cores   fair.Gate[tenant.ID]
	memory  *semaphore.Weighted
	decoded atomic.Int64
}

// thumbnailKey has the tenant, or the time of an answer would tell one what another holds.
type thumbnailKey struct {
	tenant tenant.ID
	sum    Checksum
	spec   thumbnail.Spec
}

type cachedThumbnail struct {
	thumbnail.Result
	// refusal is kept too, since finding that a picture is broken can cost as much as decoding it.
	refusal error
	source  fileRef
}

type fileRef struct {
	scope tenant.Scope
	id    FileID
}

func newThumbnails(s *Store) *thumbnails {
	t := &thumbnails{store: s, limits: s.opts.Images, memory: semaphore.NewWeighted(s.opts.Images.Memory)}
	t.cores.Total = max(1, runtime.GOMAXPROCS(0)-1) // one is left for other requests
	t.cores.Each = t.cores.Total
	t.cache = otter.Must(&otter.Options[thumbnailKey, *cachedThumbnail]{
		MaximumWeight: uint64(t.limits.CacheSize),
		// The least weight bounds the entries, each of which costs the sweep a look at its file.
		Weigher: func(_ thumbnailKey, c *cachedThumbnail) uint32 { return uint32(max(512+len(c.Data), 4<<10)) },
	})
	return t
}

// get takes a file that was living a moment ago.
func (t *thumbnails) get(ctx context.Context, f *File, spec thumbnail.Spec) (thumbnail.Result, error) {
	key := thumbnailKey{f.Scope.Tenant, f.Checksum, spec}
	if c, ok := t.cache.GetIfPresent(key); ok {
		return c.Result, c.refusal
	}
	for {
		led := false
		flight := t.making.DoChan(fmt.Sprintf("%s %v %s", key.sum, spec, key.tenant), func() (any, error) {
			led = true
			return t.load(ctx, key, fileRef{f.Scope, f.ID})
		})
		select {
		case <-ctx.Done():
			return thumbnail.Result{}, ctx.Err()
		case result := <-flight:
			if result.Err == nil {
				c := result.Val.(*cachedThumbnail)
				return c.Result, c.refusal
			}
			if led { // another's failure may be theirs alone: they hung up, or their file went
				return thumbnail.Result{}, result.Err
			}
		}
	}
}

func (t *thumbnails) load(ctx context.Context, key thumbnailKey, source fileRef) (*cachedThumbnail, error) {
	if c, ok := t.cache.GetIfPresent(key); ok {
		return c, nil
	}
	made, err := t.make(ctx, source, key.spec)
	if fault, ok := errors.AsType[thumbnail.Unreadable](err); ok {
		err = fail.Refuse(ErrNotImage, "The file has no thumbnail: %.200s.", fault)
	}
	if err != nil && !errors.Is(err, ErrNotImage) && !errors.Is(err, ErrImageTooLarge) {
		return nil, err
	}
	c := &cachedThumbnail{made, err, source}
	t.cache.Set(key, c)
	return c, nil
}

func (t *thumbnails) make(ctx context.Context, source fileRef, spec thumbnail.Spec) (made thumbnail.Result, err error) {
	// The content is opened twice, so that a request that waits its turn holds no file or connection.
	with := func(read func(*Content) error) error {
		content, err := t.store.Open(ctx, source.scope, source.id)
		if err != nil {
			return err
		}
		defer content.Close()
		return read(content)
	}
	var picture *thumbnail.Picture
	err = with(func(content *Content) (err error) {
		if picture, err = thumbnail.Inspect(ctx, content, content.File.Size); err != nil {
			return err
		}
		return t.limits.check(picture, spec)
	})
	if err != nil {
		return made, err
	}

	if err := t.cores.Enter(ctx, source.scope.Tenant); err != nil {
		return made, err
	}
	defer t.cores.Leave(source.scope.Tenant)
	share := min(picture.Memory(spec), t.limits.Memory)
	if err := t.memory.Acquire(ctx, share); err != nil {
		return made, err
	}
	defer t.memory.Release(share)
	if share > collectAbove {
		defer runtime.GC() // or the next picture would be decoded beside this one's remains
	}
	t.decoded.Add(1)
	err = with(func(content *Content) (err error) {
		made, err = picture.Make(ctx, content, spec)
		return err
	})
	return made, err
}

func (l ImageLimits) check(p *thumbnail.Picture, spec thumbnail.Spec) error {
	switch {
	case p.Pixels() > l.Pixels:
		return fail.Refuse(ErrImageTooLarge, "The picture has %d × %d pixels, and the limit is %d in all.", p.Width, p.Height, l.Pixels)
	case p.TooWide():
		return fail.Refuse(ErrImageTooLarge, "The picture has %d × %d pixels, and the limit for a side is 65535.", p.Width, p.Height)
	case p.Memory(spec)/aloneFactor > l.Memory:
		return fail.Refuse(ErrImageTooLarge, "Decoding the picture would take %d MiB of memory, and the limit is %d MiB.",
			p.Memory(spec)>>20, aloneFactor*l.Memory>>20)
	}
	return nil
}

// job runs in every process, since each has a cache, and any of them may delete a file.
func (t *thumbnails) job() background.Job {
	return background.Job{Name: "thumbnails", What: "drop the thumbnails of deleted files", Rest: time.Minute, Patience: 10 * time.Minute, Work: t.sweep}
}

// sweep drops the thumbnails whose file has gone. None of them would be served any more.
func (t *thumbnails) sweep(ctx context.Context) error {
	made := map[fileRef][]thumbnailKey{}
	for key, c := range t.cache.All() {
		made[c.source] = append(made[c.source], key)
	}
	for source, keys := range made {
		_, err := t.store.Stat(ctx, source.scope, source.id)
		if ctx.Err() != nil || errors.Is(err, ErrUnavailable) {
			return err
		}
		if err != nil {
			for _, key := range keys {
				t.cache.Invalidate(key)
			}
		}
	}
	return nil
}

// forget drops a user's thumbnails at once, or all of a tenant's if user is zero.
func (t *thumbnails) forget(owner, user tenant.ID) {
	for key, c := range t.cache.All() {
		if key.tenant == owner && (user.IsZero() || c.source.scope.User == user) {
			t.cache.Invalidate(key)
		}
	}
}
