package commit

import (
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/record"
)

// Keep moves a live file to the trash until purge, or for good if that is zero. It
// can refuse a write whose effect is Frees, so it must be that write's first change.
func (b *Batch) Keep(e *Entry, reason string, purge time.Time) error {
	if b.behind != nil { // the file may not be in place, to be moved
		return b.behind
	}
	kept, err := b.leaving(e.Account, reason, purge)
	if err != nil {
		return err
	}
	return b.Save(e, e.now.With(kept))
}

// leaving gives each of a scope's kept files a later time than the one before,
// whatever the clock does.
func (b *Batch) leaving(a *Account, reason string, purge time.Time) (*record.Kept, error) {
	last, err := b.LastLeft(a.Owner)
	return &record.Kept{At: time.UnixMicro(max(b.Now.UnixMicro(), last+1)).UTC(), Reason: reason, Purge: record.Time(purge)}, err
}

// Revive makes a kept file live again. Its path must be free.
func (b *Batch) Revive(e *Entry) error { return b.Place(e, e.now.With(nil), nil) }

// AddMarker records, among a path's versions, that the path was deleted. The marker
// is an empty log, since that needs no blob.
func (b *Batch) AddMarker(a *Account, path string, attributes map[string]string) (*Entry, error) {
	kept, err := b.leaving(a, record.DeleteMarker, time.Time{})
	if err != nil {
		return nil, err
	}
	f := record.NewLog(a.Owner.Scope, path, "application/x-delete-marker", b.Now)
	f.Attributes, f.Kept = attributes, kept
	return b.Add(f, new(storage.Body))
}
