package cluster

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// An upload and a collection of one blob each commit a mark, and then look for the
// other's, so at least one of them gives way:
//
//	upload:     claim;   wait while the blob is condemned and unused; PUT; commit
//	collection: condemn; unless it is claimed or used, DELETE;        pardon
//
// The upload's commit swaps its claim for its file, and fails if the claim is gone.
const (
	// grace is how long deleted content stays for those who have just opened it.
	grace = time.Minute
	// claimLife is how long a claim outlasts a node that died. A large body has
	// more, by slowestCopy bytes a second.
	claimLife   = time.Hour
	slowestCopy = 10 << 20
	// No DELETE is sent later than collectTime after its blob was condemned. If its
	// answer does not come, the blob stays condemned for doubtTime.
	collectTime = 10 * time.Second
	doubtTime   = time.Minute
	// condemnedWait is how long an upload waits for a collection.
	condemnedWait = 3 * time.Second
	collectPage   = 64
	// longTenant is the shortest id whose folder's name may be cut.
	longTenant = 40
)

// blobSum returns the content that a blob's name stands for.
func blobSum(name string) (record.Sum, bool) {
	_, below, _ := strings.Cut(name, "/")
	sum, err := record.ParseSum(path.Base(name))
	return sum, err == nil && strings.HasPrefix(below, record.Blobs+"/")
}

func (s *Store) blobState(ctx context.Context, blob string) (catalog.BlobState, error) {
	folder, _, _ := strings.Cut(blob, "/")
	sum, _ := blobSum(blob)
	t, known := tenant.ParseFolder(folder)
	state, err := s.db.BlobState(ctx, blob, t, sum)
	if known || err != nil {
		return state, err
	}
	// The name was cut. A tenant that is still missing now had no files just before.
	tenants, err := s.db.LongTenants(ctx, longTenant)
	for _, row := range tenants {
		if row.ID.Folder() == folder {
			return s.db.BlobState(ctx, blob, row.ID, sum)
		}
	}
	return state, err
}

// Prepare implements [storage.Writer], by putting the blob in place.
func (s *Store) Prepare(ctx context.Context, blob string, body *storage.Body) error {
	if err := s.objects.Err(); err != nil {
		return err
	}
	claim, err := s.db.Claim(ctx, blob, claimLife+time.Duration(body.Size/slowestCopy)*time.Second)
	if err != nil {
		return err
	}
	s.claims.Store(body, claim)
	var state catalog.BlobState
	deadline := time.Now().Add(condemnedWait)
	err = background.Until(ctx, func() (_ bool, err error) {
		if time.Now().After(deadline) && state.Condemned {
			return false, fmt.Errorf("%w: a deletion of %s is unanswered", storage.ErrUnavailable, blob)
		}
		state, err = s.blobState(ctx, blob)
		return state.Used || !state.Condemned, err
	})
	if err != nil {
		return err
	}
	if state.Used {
		sound, err := s.holds(ctx, blob, body)
		if body.Known = sound && !state.Damaged; body.Known {
			return nil
		}
		if err == nil {
			err = s.keepInQuarantine(ctx, blob)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return s.place(ctx, blob, body)
}

// holds compares a small blob by its bytes, and a large one by its size. Reading
// that is the scrub's job.
func (s *Store) holds(ctx context.Context, blob string, body *storage.Body) (bool, error) {
	if body.Staged == "" {
		data, err := s.objects.Read(ctx, blob, body.Size+1)
		return err == nil && bytes.Equal(data, body.Data), err
	}
	size, err := s.objects.Size(ctx, blob)
	return err == nil && size == body.Size, err
}

// collectLock is held for collecting, so that an erasure can wait for it.
const collectLock = "collect"

// removeDue frees the blobs and logs whose grace has ended.
func (s *Store) removeDue(ctx context.Context) error {
	due, err := s.db.AnythingDue(ctx)
	if !due || err != nil {
		return err
	}
	if err := s.reapLogs(ctx, ""); err != nil {
		return err
	}
	_, err = s.db.Exclusive(ctx, collectLock, func(ctx context.Context) error {
		if err := s.collect(ctx); err != nil {
			return err
		}
		// A deletion that failed waits for its retry, and is not done until then.
		waiting, err := s.db.AnyCondemned(ctx)
		if waiting {
			return errors.New("S3 has not confirmed the deletion of some blobs")
		}
		return err
	})
	return err
}

// collect goes on past a blob that cannot be deleted, which stays condemned.
func (s *Store) collect(ctx context.Context) (failure error) {
	if err := s.db.RetryCondemned(ctx, doubtTime); err != nil {
		return err
	}
	for more := true; more; {
		err := cmp.Or(ctx.Err(), s.objects.Err())
		if err != nil {
			return err
		}
		more, err = s.collectSome(ctx)
		failure = cmp.Or(failure, err)
	}
	return failure
}

// collectSome finishes even if ctx ends, so that it leaves no blob in doubt.
func (s *Store) collectSome(ctx context.Context) (bool, error) {
	ctx = context.WithoutCancel(ctx)
	sending, cancel := context.WithTimeout(ctx, collectTime)
	defer cancel()
	condemned, err := s.db.Condemn(sending, collectPage)
	if len(condemned) == 0 || err != nil {
		return false, err
	}
	var (
		group   errgroup.Group
		mu      sync.Mutex
		settled []int64
	)
	group.SetLimit(parallel)
	for _, c := range condemned {
		group.Go(func() error {
			state, err := s.blobState(sending, c.Blob)
			if err == nil && !state.Claimed && !state.Used {
				err = s.objects.DeleteOnce(sending, c.Blob)
			}
			if mu.Lock(); err == nil {
				settled = append(settled, c.Key)
			}
			mu.Unlock()
			return err
		})
	}
	err = group.Wait()
	return true, errors.Join(err, s.db.Pardon(ctx, settled))
}
