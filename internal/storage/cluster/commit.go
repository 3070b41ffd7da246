package cluster

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	// At maxBacklog entries, a commit waits up to backlogWait for S3 to catch up.
	// That bounds what only the catalog knows.
	maxBacklog  = 10_000
	backlogWait = 5 * time.Second
	// rowBytes is the most of a log that one row holds, and insertBytes about the
	// most that one statement does.
	rowBytes    = 1 << 20
	insertBytes = 4 << 20
)

// session holds nothing: a transaction's own locks order the writers.
type session struct {
	s      *Store
	ctx    context.Context
	behind error
}

// Begin implements [storage.Writer].
func (s *Store) Begin(ctx context.Context) (storage.Session, error) {
	t := &session{s: s, ctx: ctx, behind: s.objects.Err()}
	deadline := time.Now().Add(backlogWait)
	for t.behind == nil && s.backlog.Load() >= maxBacklog {
		if time.Now().After(deadline) || !background.Sleep(ctx, 20*time.Millisecond) {
			t.behind = fmt.Errorf("%w: it is %d changes behind the catalog", storage.ErrUnavailable, s.backlog.Load())
		} else if _, err := s.measureBacklog(ctx); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Pressure implements [storage.Writer]. It rises from half of the greatest backlog on.
func (s *Store) Pressure() float64 { return 2*float64(s.backlog.Load())/maxBacklog - 1 }

func (t *session) Behind() error { return t.behind }

func (t *session) End() {}

// Commit has nothing to publish, since its changes are visible with its rows.
func (t *session) Commit(tx *catalog.Tx, groups []storage.Group) (storage.Publish, error) {
	c := &commit{session: t, tx: tx, prepared: map[*storage.Body]int64{}}
	for _, group := range groups {
		for i := range group {
			if err := c.add(&group[i]); err != nil {
				return nil, err
			}
		}
	}
	if err := c.write(); err != nil {
		return nil, err
	}
	if err := tx.Commit(); err != nil {
		return nil, err
	}
	for body := range c.prepared {
		t.s.claims.Delete(body)
	}
	t.s.backlog.Add(int64(len(c.entries)))
	if c.extended || len(c.removed) > 0 || tx.HasEvents() {
		select {
		case t.s.changed <- struct{}{}:
		default:
		}
	}
	return nil, nil
}

// commit gathers changes by their kind, so that each kind takes one statement.
type commit struct {
	*session
	tx *catalog.Tx

	prepared          map[*storage.Body]int64 // the keys of their claims
	entries           []catalog.OutboxEntry
	removed, released []string
	segments          []catalog.Segment
	segmentBytes      int
	extended          bool
}

func (c *commit) add(change *storage.Change) error {
	switch change.Op {
	case storage.Write:
		c.entries = append(c.entries, catalog.OutboxEntry{Action: catalog.Put, Name: change.Name, Data: change.Data})
	case storage.Share:
		claim, ok := c.s.claims.Load(change.Body)
		if !ok {
			return fmt.Errorf("%s is shared without having been prepared", change.Blob)
		}
		c.prepared[change.Body] = claim.(int64)
	case storage.Extend:
		return c.extend(change)
	case storage.SetAside:
		c.remove(change.Name)
		return c.s.keepInQuarantine(c.ctx, change.Name)
	case storage.Remove, storage.Collect:
		c.remove(change.Name)
	case storage.Link: // a content's name is no object, and a kept log's segments stay where they are
	case storage.Unlink:
		if strings.HasSuffix(change.Name, record.SidecarSuffix) {
			c.remove(change.Name)
		}
	case storage.RemoveTree:
		c.entries = append(c.entries, catalog.OutboxEntry{Action: catalog.Erase, Name: change.Name})
	case storage.Mkdir, storage.Indexed: // S3 has no folders, and nothing to sync
	default:
		return fmt.Errorf("unknown change %d", change.Op)
	}
	return nil
}

func (c *commit) remove(name string) {
	switch _, isBlob := blobSum(name); {
	case isBlob:
		c.released = append(c.released, name)
	case strings.HasSuffix(name, record.SidecarSuffix), strings.HasPrefix(name, record.Private+"/"):
		c.entries = append(c.entries, catalog.OutboxEntry{Action: catalog.Delete, Name: name})
	default: // a content's own name is no object, but may be a log's
		c.removed = append(c.removed, record.LiveName(name))
	}
}

func (c *commit) extend(change *storage.Change) error {
	c.extended = true
	log, extents := record.LiveName(change.Name), change.Extents
	if change.Body != nil {
		if err := c.tx.RestartLog(log); err != nil {
			return err
		}
		extents = append([]storage.Extent{{Body: change.Body}}, extents...)
	}
	for _, e := range extents {
		if err := c.addExtent(log, e); err != nil {
			return err
		}
	}
	return nil
}

func (c *commit) addExtent(log string, e storage.Extent) error {
	if e.Body.Staged == "" {
		return c.addBytes(log, e.Offset, e.Body.Data)
	}
	local := c.s.scratch(e.Body.Staged)
	if local == nil {
		e.Body.Kept = true // should the commit fail, tidy finds the object unused
		c.segments = append(c.segments, catalog.Segment{Log: log, Start: e.Offset, Size: e.Body.Size, Object: e.Body.Staged})
		return nil
	}
	buffer := make([]byte, min(e.Body.Size, rowBytes))
	for at := int64(0); at < e.Body.Size; at += rowBytes {
		data := buffer[:min(e.Body.Size-at, rowBytes)]
		if _, err := io.ReadFull(local, data); err != nil {
			return err
		}
		if err := c.addBytes(log, e.Offset+at, data); err != nil {
			return err
		}
	}
	return nil
}

// addBytes puts the appends that share a commit into one row.
func (c *commit) addBytes(log string, offset int64, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if n := len(c.segments); n == 0 || !continues(&c.segments[n-1], log, offset, len(data)) {
		c.segments = append(c.segments, catalog.Segment{Log: log, Start: offset})
	}
	last := &c.segments[len(c.segments)-1]
	last.Data, last.Size = append(last.Data, data...), last.Size+int64(len(data))
	if c.segmentBytes += len(data); c.segmentBytes < insertBytes {
		return nil
	}
	return c.writeSegments()
}

func continues(s *catalog.Segment, log string, offset int64, size int) bool {
	return s.Log == log && s.Object == "" && s.End() == offset && len(s.Data)+size <= rowBytes
}

func (c *commit) writeSegments() error {
	segments := c.segments
	c.segments, c.segmentBytes = nil, 0
	return c.tx.AddSegments(segments)
}

func (c *commit) write() error {
	claims := make([]int64, 0, len(c.prepared))
	for _, claim := range c.prepared {
		claims = append(claims, claim)
	}
	if redeemed, err := c.tx.RedeemClaims(claims); err != nil {
		return err
	} else if redeemed < len(claims) {
		return fmt.Errorf("%w: an upload took so long that its blob may have been collected", storage.ErrUnavailable)
	}
	if err := c.writeSegments(); err != nil {
		return err
	}
	if err := c.tx.BuryLogs(c.removed, grace); err != nil {
		return err
	}
	if err := c.tx.ReleaseBlobs(c.released, grace); err != nil {
		return err
	}
	return c.tx.AddToOutbox(c.entries)
}
