package cluster

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// outboxLock makes its holder the only writer of sidecars and segments.
	outboxLock = "outbox"
	// outboxPage entries are read at a time, and dataPage of them with their data.
	outboxPage = 2048
	dataPage   = 256
	// outboxPatience is how long an entry may wait before the outbox counts as behind.
	outboxPatience = 10 * time.Second
	// parallel is how many requests background work has under way.
	parallel = 32
)

// inParallel calls do for each item, and returns the first failure.
func inParallel[T any](ctx context.Context, items []T, do func(context.Context, T) error) error {
	var group errgroup.Group
	group.SetLimit(parallel)
	for _, item := range items {
		group.Go(func() error { return do(ctx, item) })
	}
	return group.Wait()
}

// measureBacklog returns the key of the newest entry, or 0.
func (s *Store) measureBacklog(ctx context.Context) (int64, error) {
	first, last, err := s.db.OutboxSpan(ctx)
	count := last - first
	if count >= outboxPage && err == nil { // an entry that is stuck makes the span long, though few wait
		count, err = s.db.CountOutbox(ctx, 2*maxBacklog)
	}
	if err == nil {
		s.backlog.Store(count)
		s.oldest.observe(first, last)
	}
	return last, err
}

// backlogAge tells since when the oldest entry has waited, as far as this node has seen.
type backlogAge struct {
	mu sync.Mutex
	// newest was the newest entry at the time seen, which is zero if there was none.
	newest int64
	seen   time.Time
}

func (a *backlogAge) observe(first, last int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if last == 0 {
		a.newest, a.seen = 0, time.Time{}
	} else if first > a.newest {
		a.newest, a.seen = last, time.Now()
	}
}

func (a *backlogAge) since() time.Time {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.seen
}

// catchUp runs the entries, unless another node is at it. It rests only once few
// are left, which is what gathers a log's appends into segments.
func (s *Store) catchUp(ctx context.Context) error {
	for again := false; ; again = true {
		last, err := s.measureBacklog(ctx)
		if last == 0 || err != nil || again && s.backlog.Load() < outboxPage {
			return err
		}
		if ran, err := s.drain(ctx, last); !ran || err != nil {
			return err
		}
	}
}

// Flush implements [storage.Tree]. Its second round deletes the objects that the
// first left unused.
func (s *Store) Flush(ctx context.Context) error {
	if err := s.awaitOutbox(ctx); err != nil && !errors.Is(err, storage.ErrStuck) {
		return err
	}
	return s.awaitOutbox(ctx)
}

func (s *Store) awaitOutbox(ctx context.Context) error {
	last, err := s.measureBacklog(ctx)
	if last == 0 || err != nil {
		return err
	}
	return background.Until(ctx, func() (bool, error) {
		if left, err := s.db.Outbox(ctx, last, nil, 1); len(left) == 0 || err != nil {
			return true, err
		}
		return s.drain(ctx, last)
	})
}

// deleteUnlessUsed keeps an object that a log has its bytes in.
func (s *Store) deleteUnlessUsed(ctx context.Context, name string) error {
	if _, isSegment := parseSegment(name); isSegment || path.Dir(name) == record.Staging {
		if used, err := s.db.ObjectInUse(ctx, name); used || err != nil {
			return err
		}
	}
	return s.objects.Delete(ctx, name)
}

// deleteBelow empties a folder. Blobs are left to the collector, since an upload
// that came after the entry may need one. What Cubby did not write stays.
func (s *Store) deleteBelow(ctx context.Context, folder string) (failure error) {
	var blobs, others []string
	flush := func() (err error) {
		failure = cmp.Or(failure, inParallel(ctx, others, s.deleteUnlessUsed))
		if len(blobs) > 0 {
			err = s.db.ReleaseBlobsNow(ctx, blobs)
		}
		blobs, others = nil, nil
		return err
	}
	for entry, err := range s.objects.Walk(ctx, folder) {
		if err == nil && len(blobs)+len(others) == outboxPage {
			err = flush()
		}
		if err != nil {
			return err
		}
		switch _, isBlob := blobSum(entry.Path); {
		case !ownership.OwnFile(entry.Path):
			s.log.Warn().Str("name", entry.Path).Msg("an erasure left this, which Cubby did not write")
		case isBlob:
			blobs = append(blobs, entry.Path)
		default:
			others = append(others, entry.Path)
		}
	}
	err := flush()
	return cmp.Or(err, failure)
}

// erase removes a folder, and without their grace the logs and blobs that were
// deleted from it.
func (s *Store) erase(ctx context.Context, folder string) error {
	if err := s.reapLogs(ctx, folder); err != nil {
		return err
	}
	if err := s.deleteBelow(ctx, folder); err != nil {
		return err
	}
	top, _, _ := strings.Cut(folder, "/")
	if top == record.Private {
		return nil
	}
	if err := s.db.HurryClaims(ctx, top); err != nil {
		return err
	}
	return background.Until(ctx, func() (bool, error) { return s.db.Exclusive(ctx, collectLock, s.collect) })
}

// WriteLookup implements [storage.Index]. It keeps clear of an erasure, which
// must neither remove a new user's file nor leave the old one's.
func (s *Store) WriteLookup(ctx context.Context, scope tenant.Scope, write func(io.Writer) error) error {
	name := record.LookupName(scope)
	pending, err := s.latestInOutbox(ctx, name)
	if pending != nil {
		if err = s.Flush(ctx); errors.Is(err, storage.ErrStuck) {
			if pending, failure := s.latestInOutbox(ctx, name); pending == nil { // it is others that are stuck
				err = failure
			}
		}
	}
	if err == nil {
		err = s.objects.Write(ctx, name, write)
	}
	if err != nil {
		return err
	}
	if row, err := s.db.Read(ctx).Scope(scope); row != nil || err != nil {
		return err
	}
	return s.objects.Delete(ctx, name)
}

// latestInOutbox returns the last entry that will change name, or nil.
func (s *Store) latestInOutbox(ctx context.Context, name string) (*catalog.OutboxEntry, error) {
	var names []string
	for ; name != "."; name = path.Dir(name) {
		names = append(names, name)
	}
	return s.db.LatestInOutbox(ctx, names)
}
