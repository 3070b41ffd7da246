package cluster

import (
	"context"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

const (
	// outboxLock makes its holder the only writer of sidecars and segments.
	outboxLock = "outbox"
	// outboxPage entries are read at a time, and dataPage of them with their data.
	outboxPage = 2048
	dataPage   = 256
	// parallel is how many requests background work has under way.
	parallel = 32
)

// inParallel calls do for each item, until one fails.
func inParallel[T any](ctx context.Context, items []T, do func(context.Context, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for _, item := range items {
		group.Go(func() error { return do(ctx, item) })
	}
	return group.Wait()
}

// measureBacklog returns the key of the newest entry, or 0.
func (s *Store) measureBacklog(ctx context.Context) (int64, error) {
	first, last, err := s.db.OutboxSpan(ctx)
	if err == nil {
		s.backlog.Store(last - first)
	}
	return last, err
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
	if err := s.awaitOutbox(ctx); err != nil {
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
		if left, err := s.db.Outbox(ctx, last, 1); len(left) == 0 || err != nil {
			return true, err
		}
		return s.drain(ctx, last)
	})
}

// drain runs the entries up to last, and reports whether it had the lock to.
func (s *Store) drain(ctx context.Context, last int64) (bool, error) {
	if err := s.objects.Err(); err != nil {
		return false, err
	}
	return s.db.Exclusive(ctx, outboxLock, func(ctx context.Context) error {
		for {
			page, err := s.db.Outbox(ctx, last, outboxPage)
			if len(page) == 0 || err != nil {
				return err
			}
			switch i := slices.IndexFunc(page, func(e *catalog.OutboxEntry) bool { return e.Action == catalog.Erase }); {
			case i == 0:
				page, err = page[:1], s.erase(ctx, page[0].Name)
			case i > 0:
				page = page[:i]
				fallthrough
			default:
				err = s.run(ctx, page)
			}
			if err == nil {
				err = s.db.DeleteFromOutbox(ctx, keysOf(page))
			}
			if err != nil {
				return err
			}
		}
	})
}

func keysOf(entries []*catalog.OutboxEntry) []int64 {
	keys := make([]int64, len(entries))
	for i, e := range entries {
		keys[i] = e.Key
	}
	return keys
}

// run does the last entry about each name. Deletions come after the rest, so that
// none meets a segment that is written and has no row yet.
func (s *Store) run(ctx context.Context, page []*catalog.OutboxEntry) error {
	latest := map[string]*catalog.OutboxEntry{}
	for _, e := range page {
		latest[e.Name] = e
	}
	var puts, deletes []*catalog.OutboxEntry
	for e := range maps.Values(latest) {
		if e.Action == catalog.Put {
			puts = append(puts, e)
		} else {
			deletes = append(deletes, e)
		}
	}
	for some := range slices.Chunk(puts, dataPage) {
		if err := s.runPuts(ctx, keysOf(some)); err != nil {
			return err
		}
	}
	return inParallel(ctx, deletes, func(ctx context.Context, e *catalog.OutboxEntry) error {
		if strings.HasSuffix(e.Name, segmentsSuffix) {
			return s.deleteBelow(ctx, e.Name)
		}
		return s.deleteUnlessUsed(ctx, e.Name)
	})
}

func (s *Store) runPuts(ctx context.Context, keys []int64) error {
	puts, err := s.db.OutboxByKey(ctx, keys)
	if err != nil {
		return err
	}
	contents := make([]string, len(puts))
	for i, e := range puts {
		contents[i] = logOf(e.Name)
	}
	logs, err := s.db.UnsettledLogs(ctx, contents)
	if err != nil {
		return err
	}
	return inParallel(ctx, puts, func(ctx context.Context, e *catalog.OutboxEntry) error {
		if slices.Contains(logs, logOf(e.Name)) {
			return s.settle(ctx, e.Name, e.Data)
		}
		return s.objects.Put(ctx, e.Name, e.Data)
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
// that came after the entry may need one.
func (s *Store) deleteBelow(ctx context.Context, folder string) error {
	var blobs, others []string
	flush := func() error {
		err := inParallel(ctx, others, s.deleteUnlessUsed)
		if err == nil && len(blobs) > 0 {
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
		if _, isBlob := blobSum(entry.Path); isBlob {
			blobs = append(blobs, entry.Path)
		} else {
			others = append(others, entry.Path)
		}
	}
	return flush()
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
		err = s.Flush(ctx)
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
