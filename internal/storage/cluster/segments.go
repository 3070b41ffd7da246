package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

const (
	// segmentsSuffix makes a log's name that of the folder of its segments.
	segmentsSuffix = ".segments"
	// A merge joins at least minMerge of a log's last mergeWindow segments, into one
	// of at most maxMerged bytes.
	minMerge    = 8
	mergeWindow = 128
	maxMerged   = 32 << 20
)

// segmentName says which of a log's bytes an object holds. Since those never
// change, writing it twice does no harm.
func segmentName(log string, start, end int64) string {
	return fmt.Sprintf("%s%s/%016d-%016d", log, segmentsSuffix, start, end)
}

func parseSegment(name string) (catalog.Segment, bool) {
	i := strings.LastIndex(name, segmentsSuffix+"/")
	if i < 0 || strings.HasPrefix(name, record.Private+"/") {
		return catalog.Segment{}, false
	}
	var start, end int64
	_, err := fmt.Sscanf(name[i:], segmentsSuffix+"/%d-%d", &start, &end)
	segment := catalog.Segment{Log: name[:i], Start: start, Size: end - start, Object: name, Settled: true}
	return segment, err == nil && 0 <= start && start < end && name == segmentName(segment.Log, start, end)
}

// logOf returns the name that the segments of a sidecar's log go by, live or kept.
func logOf(sidecar string) string {
	return record.LiveName(strings.TrimSuffix(sidecar, record.SidecarSuffix))
}

// settle stores the bytes that a log's sidecar describes, then the sidecar, and
// only then lets the catalog drop its copy. So at any moment S3 has a run of
// segments that ends exactly where its sidecar does.
func (s *Store) settle(ctx context.Context, name string, sidecar []byte) error {
	log := logOf(name)
	f, err := record.ParseSidecar(sidecar)
	if err != nil {
		return err
	}
	unsettled, err := s.db.UnsettledSegments(ctx, log, f.Size)
	if err != nil {
		return err
	}
	var stored [][]*catalog.Segment
	for _, run := range runs(unsettled) {
		if ok, err := s.storeRun(ctx, run); err != nil {
			return err
		} else if ok {
			stored = append(stored, run)
		}
	}
	if err := s.objects.Put(ctx, name, sidecar); err != nil {
		return err
	}
	for _, run := range stored {
		if err := s.db.JoinSegments(ctx, run, runName(run)); err != nil {
			return err
		}
	}
	return s.merge(ctx, log)
}

// runs groups adjacent rows of data. A staged object is a run of its own.
func runs(segments []*catalog.Segment) (groups [][]*catalog.Segment) {
	for i, segment := range segments {
		if i == 0 || segment.Object != "" || segments[i-1].Object != "" || segments[i-1].End() != segment.Start {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], segment)
	}
	return groups
}

func runName(run []*catalog.Segment) string {
	return segmentName(run[0].Log, run[0].Start, run[len(run)-1].End())
}

// storeRun writes adjacent segments as one object. It reports false if some of
// their bytes have gone, which must not hold up the other logs.
func (s *Store) storeRun(ctx context.Context, run []*catalog.Segment) (bool, error) {
	first, end := run[0], run[len(run)-1].End()
	var err error
	if len(run) == 1 && first.Object != "" {
		err = s.objects.Copy(ctx, first.Object, runName(run), first.Size)
	} else {
		err = s.objects.Write(ctx, runName(run), func(w io.Writer) error {
			log := &object{ctx: ctx, s: s, name: first.Log, isLog: true, size: end}
			defer log.Close()
			_, err := log.Send(w, first.Start, end-first.Start)
			return err
		})
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.ErrUnexpectedEOF) {
		s.log.Warn().Str("name", first.Log).Int64("offset", first.Start).Msg("part of a log has gone; unless the log was deleted, run cubby fsck --deep")
		return false, nil
	}
	return err == nil, err
}

// merge joins small segments at a log's end, so that reading it takes few requests.
func (s *Store) merge(ctx context.Context, log string) error {
	last, err := s.db.LastSettled(ctx, log, mergeWindow)
	run := toMerge(last)
	if len(run) == 0 || err != nil {
		return err
	}
	if ok, err := s.storeRun(ctx, run); !ok {
		return err
	}
	return s.db.JoinSegments(ctx, run, runName(run))
}

// toMerge returns, in order, the most of a log's last segments that are worth
// joining: those of which none is over half the result. Each byte's segment then
// at least doubles whenever it is written again, up to maxMerged.
func toMerge(lastFirst []*catalog.Segment) []*catalog.Segment {
	var total, largest int64
	count := 0
	for i, segment := range lastFirst {
		total, largest = total+segment.Size, max(largest, segment.Size)
		if total > maxMerged || i > 0 && segment.End() != lastFirst[i-1].Start {
			break
		}
		if i+1 >= minMerge && 2*largest <= total {
			count = i + 1
		}
	}
	run := lastFirst[:count]
	slices.Reverse(run)
	return run
}

// reapLogs has the segments of deleted logs removed: those whose grace has ended,
// and any below folder if that is not empty.
func (s *Store) reapLogs(ctx context.Context, folder string) error {
	for {
		if reaped, err := s.db.ReapLogs(ctx, folder, segmentsSuffix); reaped == 0 || err != nil {
			return err
		}
	}
}
