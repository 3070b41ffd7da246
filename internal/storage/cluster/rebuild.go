package cluster

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"time"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
)

// storedSegment is a segment as a listing shows it.
type storedSegment struct {
	catalog.Segment
	written time.Time
}

// indexSegments relies on a listing's order, which keeps a log's segments
// together, and sorts them by where they start.
func (s *Store) indexSegments(ctx context.Context) error {
	var found []storedSegment
	for entry, err := range s.objects.Walk(ctx, ".") {
		if err != nil {
			return err
		}
		segment, ok := parseSegment(entry.Path)
		if !ok || !ownership.OwnFile(entry.Path) {
			continue
		}
		if len(found) > 0 && found[0].Log != segment.Log {
			if err := s.indexLog(ctx, found); err != nil {
				return err
			}
			found = nil
		}
		found = append(found, storedSegment{segment, entry.ModTime()})
	}
	return s.indexLog(ctx, found)
}

// indexLog picks the segments that make up what a log's sidecar describes. A
// crash may have left others that overlap them, or go further. They stay until the
// log goes, since the catalog that had the prefix before may name them.
func (s *Store) indexLog(ctx context.Context, found []storedSegment) error {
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

	// Of two that end alike the newer counts: the older may hold bytes that an earlier
	// rebuild gave up, and that the log has since written otherwise.
	leadsTo, reached := map[int64]storedSegment{0: {}}, int64(0)
	for _, segment := range found {
		_, joined := leadsTo[segment.Start]
		if joined && segment.End() <= size && !segment.written.Before(leadsTo[segment.End()].written) {
			leadsTo[segment.End()], reached = segment, max(reached, segment.End())
		}
	}
	var chain []catalog.Segment
	for end := reached; end > 0; end = leadsTo[end].Start {
		chain = append(chain, leadsTo[end].Segment)
	}
	for _, segment := range found {
		if segment.End() <= reached {
			continue
		}
		if err := s.keepInQuarantine(ctx, segment.Object); err != nil { // an append may reuse its name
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
