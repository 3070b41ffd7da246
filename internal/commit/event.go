package commit

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
)

// Events are worked out here from what each write did to its files and documents, so
// no caller can forget one. feed.go numbers and stores them.

type quietKey struct{}

// Quietly returns a context whose writes have no events. It is for work that copies or
// indexes what has happened before.
func Quietly(ctx context.Context) context.Context { return context.WithValue(ctx, quietKey{}, true) }

// touch is a file that the running write has changed.
type touch struct {
	entry *Entry
	was   *record.File // before the write
	// offset is where the write's lines start, if it appended.
	offset int64
}

// watched reports whether the running write's changes to a tenant may have events.
func (b *Batch) watched(t *TenantAccount) bool {
	return !b.running.quiet && (t.Feed.Epoch != 0 || b.keepEvents > 0)
}

// touch must precede each change to a file. It returns nil if the change has no event.
func (b *Batch) touch(e *Entry) *touch {
	if !b.watched(e.Account.Tenant) {
		return nil
	}
	for _, t := range b.touched {
		if t.entry == e {
			return t
		}
	}
	t := &touch{entry: e, was: e.now}
	b.touched = append(b.touched, t)
	return t
}

// describeWrite gives an event to each file that the write which has just run has changed.
func (b *Batch) describeWrite() error {
	touched := b.touched
	b.touched = nil
	for _, t := range touched {
		e, event := t.entry, t.event(b.Now)
		if event == nil {
			continue
		}
		if last := e.lastEvent; event.Type == record.FileAppended && last != nil && last.Type == event.Type &&
			slices.Contains(b.events[e.Account.Tenant], last) {
			last.File = event.File
			continue
		}
		if event.Type == record.FileDeleted {
			event.ReplacedBy = successor(touched, t.was.Path)
		}
		if recorded, err := b.emit(e.Account, event); err != nil {
			return err
		} else if recorded { // it can be read from the commit on, so the change must stand
			e.lastEvent, e.final = event, true
		}
	}
	return nil
}

func live(f *record.File) bool { return f != nil && f.Kept == nil }

// event returns what became of the file, or nil. What happens within the trash is no event.
func (t *touch) event(now time.Time) *record.Event {
	was, f := t.was, t.entry.now
	event := &record.Event{File: f}
	switch {
	case !live(was) && !live(f):
		return nil
	case was == nil:
		event.Type = record.FileCreated
	case !live(was):
		event.Type = record.FileRestored
	case f == nil && was.Expired(now):
		event.Type, event.File = record.FileExpired, was
	case f == nil:
		event.Type, event.File = record.FileDeleted, was
	case !live(f):
		event.Type = record.FileDeleted
	case f.Damaged && !was.Damaged:
		event.Type = record.FileDamaged
	case f.Size > was.Size:
		event.Type, event.Offset = record.FileAppended, t.offset
	case looksSame(was, f):
		return nil
	default:
		event.Type = record.FileUpdated
	}
	return event
}

func looksSame(a, b *record.File) bool {
	return a.Name == b.Name && a.Path == b.Path && a.Type == b.Type && a.Sum == b.Sum && a.Damaged == b.Damaged &&
		a.Modified.Equal(b.Modified) && a.Expires.Equal(b.Expires) && maps.Equal(a.Metadata, b.Metadata) && maps.Equal(a.Attributes, b.Attributes)
}

// successor returns the file that a write has brought to a path, or nil.
func successor(touched []*touch, path string) *record.File {
	for _, t := range touched {
		if f := t.entry.now; path != "" && live(f) && f.Path == path {
			return f
		}
	}
	return nil
}

// describeDocument gives an event to a document that comes, gains its original, or goes.
func (b *Batch) describeDocument(a *Account, old, d *record.Document) (err error) {
	switch {
	case d == nil:
		_, err = b.emit(a, &record.Event{Type: record.DocumentDeleted, Document: old})
	case old == nil || old.StoredPath != d.StoredPath:
		_, err = b.emit(a, &record.Event{Type: record.DocumentIngested, Document: d})
	}
	return err
}

// describeTask gives an event to a task that has ended, if it is a job that failed.
func (b *Batch) describeTask(t *catalog.Task) error {
	var result JobResult
	if t.Kind != catalog.Job {
		return nil
	}
	if err := json.Unmarshal(t.Result, &result); err != nil || result.Error == "" {
		return err
	}
	a, err := b.Account(t.Scope)
	if err == nil {
		_, err = b.emit(a, &record.Event{Type: record.DocumentFailed, JobID: t.ID, JobError: result.Error})
	}
	return err
}

// emit adds an event of the running write, and reports whether it is recorded. What an
// erasure removes has none, since that would have to be erased too.
func (b *Batch) emit(a *Account, event *record.Event) (bool, error) {
	t := a.Tenant
	if !b.watched(t) || t.Erasing || a.Erasing && event.Type != record.UserErased {
		return false, nil
	}
	if t.Feed.Epoch == 0 { // it may begin to record because that is the default
		if keep, err := b.KeepsEvents(b.Queries, t.ID); keep == 0 || err != nil {
			return false, err
		}
		t.openFeed()
	}
	if b.events == nil {
		b.events = map[*TenantAccount][]*record.Event{}
	}
	event.At, event.Scope = b.Now, a.Owner.Scope
	b.events[t] = append(b.events[t], event)
	return true, nil
}
