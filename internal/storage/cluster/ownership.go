package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// ownerName is an object that holds the id of the catalog that the prefix belongs
// to, and the note with a catalog's own id. Two catalogs on one prefix would
// collect each other's blobs.
const ownerName = record.Private + "/catalog-id"

// A new catalog adds challenge to the id in that object. Any running node takes it
// off again within challengeTime.
const (
	challenge     = "?"
	challengeTime = 3 * time.Second
)

// bind checks, now and from then on, that the catalog and the prefix belong
// together. A new catalog takes over a prefix that no node is using.
func (s *Store) bind(ctx context.Context) error {
	marker, err := s.objects.Read(ctx, record.FormatName, maxRecord)
	if err == nil {
		err = record.CheckMarker(marker)
	}
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	var id []byte
	bound := func() (_ bool, err error) {
		id, err = s.db.Read(ctx).Note(ownerName)
		return id != nil, err
	}
	err = background.Until(ctx, func() (bool, error) {
		if done, err := bound(); done || err != nil {
			return true, err
		}
		if s.opts.ReadOnly {
			return true, errors.New("the catalog is empty: start a node that may write first")
		}
		_, err := s.db.Exclusive(ctx, "pair", func(ctx context.Context) error {
			if done, err := bound(); done || err != nil {
				return err
			}
			return s.takeOver(ctx)
		})
		return false, err
	})
	if err != nil {
		return err
	}
	check := func(ctx context.Context, data []byte) error {
		owner, asked := strings.CutSuffix(strings.TrimSpace(string(data)), challenge)
		if owner != string(id) {
			return fmt.Errorf("the storage does not belong to this catalog, whose id is %s: %s there holds %.40q; check both URLs", id, ownerName, owner)
		}
		if asked && !s.opts.ReadOnly {
			_ = s.objects.Put(ctx, ownerName, id) // the next look tries again
		}
		return nil
	}
	owner, err := s.objects.Read(ctx, ownerName, maxRecord)
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	s.objects.Watch(ownerName, check, s.report("S3"))
	return check(ctx, owner)
}

// checkAbandoned keeps a mistyped catalog URL from taking a running cluster's prefix.
func (s *Store) checkAbandoned(ctx context.Context) error {
	owner, err := s.objects.Read(ctx, ownerName, maxRecord)
	if err != nil {
		return disk.IgnoreMissing(err)
	}
	asked := strings.TrimSuffix(strings.TrimSpace(string(owner)), challenge) + challenge
	if err := s.objects.Put(ctx, ownerName, []byte(asked)); err != nil {
		return err
	}
	background.Sleep(ctx, challengeTime)
	if owner, err = s.objects.Read(ctx, ownerName, maxRecord); err == nil && string(owner) != asked {
		return errors.New("the catalog is empty, and nodes with another catalog are using this storage: check both URLs, or stop those nodes to rebuild the catalog here")
	}
	return err
}

// takeOver gives a new catalog the prefix, and the segments in it. The store
// then rebuilds the rest from the sidecars.
func (s *Store) takeOver(ctx context.Context) error {
	if err := s.checkAbandoned(ctx); err != nil {
		return err
	}
	id := []byte(rand.Text())
	if err := s.objects.Put(ctx, ownerName, id); err != nil {
		return err
	}
	if err := s.objects.Put(ctx, record.FormatName, record.Marker()); err != nil {
		return err
	}
	if err := s.indexSegments(ctx); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *catalog.Tx) error { return tx.SetNote(ownerName, id) }, tenant.ID{})
}

// indexSegments relies on a listing's order, which keeps a log's segments
// together, and sorts them by where they start.
func (s *Store) indexSegments(ctx context.Context) error {
	var found []catalog.Segment
	for entry, err := range s.objects.Walk(ctx, ".") {
		if err != nil {
			return err
		}
		segment, ok := parseSegment(entry.Path)
		if !ok {
			continue
		}
		if len(found) > 0 && found[0].Log != segment.Log {
			if err := s.indexLog(ctx, found); err != nil {
				return err
			}
			found = nil
		}
		found = append(found, segment)
	}
	return s.indexLog(ctx, found)
}

// indexLog picks the segments that make up what a log's sidecar describes. A
// crash may have left others that overlap them, or go further.
func (s *Store) indexLog(ctx context.Context, found []catalog.Segment) error {
	if len(found) == 0 {
		return nil
	}
	log, size := found[0].Log, int64(0)
	sidecar, err := s.objects.Read(ctx, log+record.SidecarSuffix, maxRecord)
	if errors.Is(err, fs.ErrNotExist) {
		sidecar, err = s.objects.Read(ctx, path.Join(path.Dir(log), record.Trash, path.Base(log)+record.SidecarSuffix), maxRecord)
	}
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	if f, err := record.ParseSidecar(sidecar); err == nil && f.Kind == record.Log {
		size = f.Size
	}

	leadsTo, reached := map[int64]catalog.Segment{0: {}}, int64(0)
	for _, segment := range found {
		if _, joined := leadsTo[segment.Start]; joined && segment.End() <= size {
			leadsTo[segment.End()], reached = segment, max(reached, segment.End())
		}
	}
	var chain []catalog.Segment
	chosen := map[string]bool{}
	for end := reached; end > 0; end = leadsTo[end].Start {
		chain, chosen[leadsTo[end].Object] = append(chain, leadsTo[end]), true
	}
	for _, segment := range found {
		if chosen[segment.Object] {
			continue
		}
		if segment.End() > reached {
			err = s.keepInQuarantine(ctx, segment.Object)
		}
		if err == nil {
			err = s.objects.Delete(ctx, segment.Object)
		}
		if err != nil {
			return err
		}
	}
	return s.db.Update(ctx, func(tx *catalog.Tx) error {
		if err := tx.RestartLog(log); err != nil { // an earlier attempt may have got this far
			return err
		}
		return tx.AddSegments(chain)
	})
}
