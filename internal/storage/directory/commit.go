package directory

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/lockmgr"
)

const writerLock = "writer"

// session holds the writer's lock. If it ends unclean, the lock tells the next
// holder, in whichever process, to recover.
type session struct {
	s       *Store
	lock    *lockmgr.Lock
	unclean bool
	behind  error
	// stumbled is set once a change could not be published.
	stumbled bool
	// outdated is set once the session may have changed a leased record.
	outdated bool
	blobs    map[string]bool // that the last commit stores
	folders  disk.FS         // while drafts are being published
}

// Begin implements [storage.Writer].
func (s *Store) Begin(ctx context.Context) (storage.Session, error) {
	if s.backlog.Load() > maxBacklog {
		// The disk has fallen behind, so writers wait for it. A failure shows as Behind.
		_ = s.Flush(ctx)
	}
	return s.begin(ctx)
}

// Pressure implements [storage.Writer]. It rises from half of the greatest backlog on.
func (s *Store) Pressure() float64 { return 2*float64(s.backlog.Load())/maxBacklog - 1 }

func (s *Store) begin(ctx context.Context) (*session, error) {
	lock, err := s.lockWriter(ctx)
	if err != nil {
		return nil, err
	}
	s.makeRoom(ctx)
	t := &session{s: s, lock: lock, unclean: lock.Unclean() || s.unrecovered.Load() != nil}
	if t.unclean {
		t.recover(ctx)
	}
	return t, nil
}

func (s *Store) lockWriter(ctx context.Context) (*lockmgr.Lock, error) {
	wait, cancel := context.WithTimeout(ctx, s.opts.LockWait)
	defer cancel()
	lock, err := s.locks.Acquire(wait, writerLock)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return nil, fmt.Errorf("%w: %s", storage.ErrBusy, err.Error())
	}
	return lock, err
}

func (t *session) Behind() error { return t.behind }

func (t *session) Commit(tx *catalog.Tx, groups []storage.Group) (storage.Publish, error) {
	d, err := t.record(tx, groups)
	if err != nil {
		t.s.dropDrafts(d)
		return nil, err
	}
	return func(progress storage.Progress) (failed map[int]error) {
		defer t.s.dropDrafts(d)
		defer t.closeFolders()
		for i, group := range groups {
			if err := t.publish(group, d, progress.Pause); err != nil {
				if failed == nil {
					failed = map[int]error{}
				}
				failed[i] = err
			} else if !t.unclean && !t.outdated {
				progress.Placed(i)
			}
		}
		return failed
	}, nil
}

// record commits tx with the intent to make the changes.
func (t *session) record(tx *catalog.Tx, groups []storage.Group) (drafts, error) {
	s := t.s
	if len(groups) == 0 {
		return nil, s.commit(tx)
	}
	intent, staged := encodeIntent(groups)
	names := make([]string, len(staged))
	for i, body := range staged {
		names[i] = body.Staged
	}
	if err := tx.AddIntent(intent, names); err != nil {
		return nil, err
	}
	d, err := t.commitAndDraft(tx, groups)
	if errors.Is(err, catalog.ErrFull) { // its writing failed, so it is not there
		return d, err
	}
	for _, body := range staged {
		body.Kept = true
	}
	if err != nil {
		// If only its sync failed, this commit is in the catalog's log until the
		// next one overwrites it, and a crash would bring it to life.
		s.doubtful = append(s.doubtful, names...)
		return d, err
	}
	for _, name := range s.doubtful {
		s.discard(name)
	}
	s.doubtful = nil
	weight := int64(len(intent))
	if s.syncsByName.Load() {
		weight += int64(len(groups)) * syncWeight
	}
	if s.backlog.Add(weight) > checkpointBacklog {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
	return d, nil
}

func (s *Store) commit(tx *catalog.Tx) error {
	if fault := s.opts.Faults.BeforeCommit; fault != nil {
		if err := fault(); err != nil {
			return err
		}
	}
	return tx.Commit()
}

func (t *session) publish(group storage.Group, d drafts, pause func()) error {
	for i := range group {
		change := &group[i]
		t.s.large.note(change)
		t.outdated = t.outdated || outdatesLeases(change)
		if err := t.applyLightly(change, d, pause); err != nil {
			t.unclean, t.stumbled = true, true
			if change.Op != storage.Collect { // a blob that lingers fails no request
				return err
			}
		}
	}
	return nil
}

// hugeFile is the size from which freeing a file's blocks takes long.
const hugeFile = 128 << 20

// applyLightly holds a huge file open while it is removed, so that its blocks are freed
// at the close, for which no writer waits. It pauses while a log grows.
func (t *session) applyLightly(c *storage.Change, d drafts, pause func()) error {
	if c.Op == storage.Extend {
		return t.s.extend(c, false, pause)
	}
	if (c.Op == storage.Remove || c.Op == storage.Collect) && c.Size >= hugeFile && runtime.GOOS != "windows" {
		if f, err := t.s.fs.Open(c.Name, os.O_RDONLY); err == nil {
			defer func() { go f.Close() }()
		}
	}
	return t.applyDraft(c, d)
}

func (t *session) End() {
	if t.stumbled && t.behind == nil { // so that no answer precedes what its write comes to
		t.recover(context.Background())
	}
	if !t.unclean {
		t.s.unlock(t.lock)
	} else if err := t.lock.Abandon(); err != nil {
		t.s.log.Warn().Err(err).Msg("could not let go of the writer's lock")
	}
	if t.outdated {
		time.Sleep(leaseTime)
	}
}
