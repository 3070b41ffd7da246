package bucket_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/tenant"
)

type eventData struct {
	User, ReplacedBy   string
	File               struct{ ObjectID, FileName string }
	Document           struct{ Title string }
	Job                struct{ Error string }
	Offset, NextOffset int64
}

func dataOf(e bucket.Event) eventData {
	var parsed struct{ Data eventData }
	if err := json.Unmarshal(e.JSON, &parsed); err != nil {
		panic(err)
	}
	return parsed.Data
}

func (f *fixture) keepEvents(seconds int64) {
	f.t.Helper()
	f.must(f.SetSettings(f.t.Context(), alice.Tenant, tenant.Settings{KeepEventsSeconds: seconds}))
}

// tryEvents reads a scope's feed to its end, or its tenant's if it has no user.
func (f *fixture) tryEvents(of tenant.Scope, after string) (all []bucket.Event, err error) {
	var feed *bucket.Feed
	if of.User.IsZero() {
		feed, err = f.TenantEvents(f.t.Context(), of.Tenant, after)
	} else {
		feed, err = f.Events(f.t.Context(), of, after)
	}
	if err != nil {
		return nil, err
	}
	defer feed.Close()
	for {
		events, err := feed.Read(f.t.Context())
		if all = append(all, events...); len(events) == 0 {
			return all, err
		}
	}
}

var allOfAcme = tenant.Scope{Tenant: alice.Tenant}

// wantEvents checks the type and the name of each event after a cursor, and returns the last id.
func (f *fixture) wantEvents(of tenant.Scope, after string, want ...string) string {
	f.t.Helper()
	events, err := f.tryEvents(of, after)
	f.must(err)
	var got []string
	for _, e := range events {
		data := dataOf(e)
		got, after = append(got, strings.TrimSpace(e.Type+" "+data.File.FileName+data.Document.Title)), e.ID
	}
	if !slices.Equal(got, want) {
		f.t.Fatalf("the events are %q, want %q", got, want)
	}
	return after
}

func (f *fixture) wantExpired(of tenant.Scope, after string) {
	f.t.Helper()
	_, err := f.tryEvents(of, after)
	wantKind(f.t, err, bucket.ErrCursorExpired)
}

func TestEachChangeHasOneEventAndNothingElseHasAny(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		f.put(alice, "before", "before")
		f.must(f.SetSettings(ctx, alice.Tenant, tenant.Settings{KeepEventsSeconds: 3600, KeepDeletedSeconds: 3600, MaxFileSize: 100}))
		a := f.put(alice, "a", "a")
		f.put(alice, "duplicate", "a")
		f.put(bob, "bob's", "b")
		f.put(carol, "carol's", "c")
		_, err := f.tryPut(alice, noise(1, 101), bucket.FileOptions{Name: "refused"})
		wantKind(t, err, bucket.ErrTooLarge)
		_, err = f.Update(ctx, alice, a.ID, bucket.Patch{Name: new("renamed")})
		f.must(err)
		f.delete(a)
		_, err = f.Restore(ctx, alice, a.ID)
		f.must(err)
		at := f.wantEvents(alice, "", "file.created a", "file.updated renamed", "file.deleted renamed", "file.restored renamed")
		f.wantEvents(bob, "", "file.created bob's")
		f.wantEvents(carol, "")

		f.must(f.SetVersioning(ctx, alice, bucket.VersioningOn))
		f.putAt(alice, "p", "one")
		second := f.putAt(alice, "p", "two")
		_, err = f.DeletePath(ctx, alice, "p", nil) // which leaves a marker
		f.must(err)
		_, err = f.EmptyTrash(ctx, alice)
		f.must(err)
		if events, _ := f.tryEvents(alice, at); len(events) < 2 || dataOf(events[1]).ReplacedBy != second.ID.String() {
			t.Errorf("the replaced file does not name its successor: %s", events)
		}
		at = f.wantEvents(alice, at, "file.created p", "file.deleted p", "file.created p", "file.deleted p")

		d := f.ingest(alice, "memo.txt", "a memo")
		f.ingest(alice, "again.txt", "a memo")
		f.await(alice, f.queue(alice, "no picture", bucket.DocumentOptions{FileName: "x.png"}))
		f.must(f.DeleteDocument(ctx, alice, d.ID))
		at = f.wantEvents(alice, at, "document.ingested memo", "document.failed", "document.deleted memo")

		f.putWith(alice, "brief", bucket.FileOptions{Name: "brief", ExpiresIn: time.Millisecond})
		eventually(t, "the file expires", func() bool {
			events, err := f.tryEvents(alice, at)
			return err != nil || len(events) > 1
		})
		f.wantEvents(alice, at, "file.created brief", "file.expired brief")
	})
}

func TestAppendsOfOneCommitAreOneEventAndOtherWritesEachHaveTheirOwn(t *testing.T) {
	t.Parallel()
	var hold atomic.Bool
	held, release := make(chan struct{}), make(chan struct{})
	f := openDir(t, bucket.Options{}.WithFaults(directory.Faults{NoTimers: true, BeforeCommit: func() error {
		if hold.CompareAndSwap(true, false) {
			close(held)
			<-release
		}
		return nil
	}}))
	f.keepEvents(3600)
	log := f.put(alice, "log.ndjson", `{"open":"line"}`)
	f.append(log, "1\n")
	at := f.wantEvents(alice, "", "file.created log.ndjson", "file.appended log.ndjson")

	var writers sync.WaitGroup
	hold.Store(true)
	writers.Go(func() { f.put(bob, "x", "x") })
	<-held
	rename := func(name string) func() {
		return func() { _, _ = f.Update(t.Context(), alice, log.ID, bucket.Patch{Name: &name}) }
	}
	add := func() { f.append(log, "22\n") }
	for i, write := range []func(){add, add, rename("first"), rename("renamed"), add} {
		writers.Go(write)
		eventually(t, "the write waits", func() bool { return f.Queued() == i+1 })
	}
	close(release)
	writers.Wait()
	f.wantEvents(alice, at, "file.appended log.ndjson", "file.updated first", "file.updated renamed", "file.appended renamed")
	events, _ := f.tryEvents(alice, "")
	var ranges []string
	for _, e := range events {
		if data := dataOf(e); e.Type == "file.appended" {
			ranges = append(ranges, fmt.Sprint(data.Offset, "-", data.NextOffset))
		}
	}
	if want := []string{"16-18", "18-24", "24-27"}; !slices.Equal(ranges, want) {
		t.Errorf("the appends are at %v, want %v", ranges, want)
	}
}

// guardedFolder calls before ahead of making alice's folder.
type guardedFolder struct {
	disk.FS
	before func() error
}

func (g guardedFolder) Mkdir(name string) error {
	if name == alice.Folder() {
		if err := g.before(); err != nil {
			return err
		}
	}
	return g.FS.Mkdir(name)
}

func openGuarded(t *testing.T, before func() error) *fixture {
	f := openDir(t, bucket.Options{}.WithFaults(directory.Faults{Wrap: func(fsys disk.FS) disk.FS { return guardedFolder{fsys, before} }}))
	f.keepEvents(3600)
	return f
}

func TestAFileIsThereByTheTimeItsEventIs(t *testing.T) {
	t.Parallel()
	f := openGuarded(t, func() error {
		time.Sleep(200 * time.Millisecond)
		return nil
	})
	feed, err := f.Events(t.Context(), alice, "")
	f.must(err)
	defer feed.Close()
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() { f.put(alice, "x", "x") })
	events, err := feed.Follow(t.Context())
	f.must(err)
	if name := f.path("acme/alice/" + dataOf(events[0]).File.ObjectID + ".json"); !exists(name) {
		t.Errorf("the event came before %s", name)
	}
}

func TestAWriteThatHasAnEventIsNeverUndone(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	f := openGuarded(t, func() error {
		if mended.Load() {
			return nil
		}
		return syscall.EIO
	})
	_, err := f.tryPut(alice, "x", bucket.FileOptions{Name: "x"})
	wantKind(t, err, bucket.ErrStorage)
	mended.Store(true)
	f.wantEvents(alice, "", "file.created x")
	file, err := f.Lookup(t.Context(), alice, sumOf("x"))
	f.must(err)
	f.wantContent(file, "x")
}

func TestACursorIsRefusedRatherThanMissAnEvent(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.keepEvents(3600)
		f.put(bob, "b", "b")
		bobs := f.wantEvents(bob, "", "file.created b")
		f.put(alice, "a", "a")
		alices := f.wantEvents(alice, "", "file.created a")
		f.keepEvents(1)
		eventually(t, "the events expire", func() bool {
			events, _ := f.tryEvents(allOfAcme, "")
			return len(events) == 0
		})
		f.keepEvents(3600)
		f.put(bob, "later", "later")
		f.wantExpired(allOfAcme, bobs)
		f.wantExpired(alice, bobs)
		f.wantEvents(bob, bobs, "file.created later") // he has missed none of his own
		latest := f.wantEvents(allOfAcme, alices, "file.created later")
		f.wantExpired(carol, latest)
		_, err := f.tryEvents(alice, "17")
		wantKind(t, err, bucket.ErrInvalid)

		f.keepEvents(0)
		f.put(alice, "unrecorded", "unrecorded")
		f.keepEvents(3600)
		f.wantExpired(alice, latest)
		f.put(alice, "again", "again")
		f.wantEvents(allOfAcme, "", "file.created again")
	})
}

func TestTheDefaultRecordsEventsUntilATenantHasItsOwnSettings(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{KeepEventsSeconds: 3600}}, func(t *testing.T, f *fixture) {
		f.keepEvents(0)
		f.put(alice, "a", "a")
		f.put(carol, "c", "c")
		f.wantEvents(alice, "")
		at := f.wantEvents(carol, "", "file.created c")
		f.must(f.EraseUser(t.Context(), carol)) // its only user
		f.wantEvents(carol, at, "user.erased")
	})
}

func TestErasureTakesEventsWithItAndExpiresNoCursorOfTheTenant(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.keepEvents(3600)
		f.put(bob, "first", "1")
		at := f.wantEvents(allOfAcme, "", "file.created first")
		f.delete(f.put(alice, "her-diagnosis", "2"))
		f.put(alice, "her-diagnosis", "3")
		f.put(bob, "second", "4")
		f.must(f.EraseUser(t.Context(), alice))
		at = f.wantEvents(allOfAcme, at, "file.created second", "user.erased")
		if f.opts.Dir != "" {
			eventually(t, "no file holds her file's name", func() bool { return len(f.holding(".", "her-diagnosis")) == 0 })
		}
		f.must(f.EraseTenant(t.Context(), alice.Tenant))
		f.keepEvents(3600)
		f.wantExpired(allOfAcme, at)
		f.wantEvents(allOfAcme, "")
	})
}

func TestDamageAndARestoreHaveEventsAndABackupAndAReindexHaveNone(t *testing.T) {
	t.Parallel()
	f, backup := openDir(t, bucket.Options{}), openDir(t, bucket.Options{})
	f.keepEvents(3600)
	lost, spoiled, removed := f.put(alice, "lost", "lost"), f.put(alice, "spoiled", "spoiled"), f.put(alice, "removed", "removed")
	_, err := f.CopyTo(t.Context(), backup.Store, bucket.CopyOptions{})
	f.must(err)
	backup.wantEvents(alice, "")

	f.delete(lost)
	at := f.wantEvents(alice, "", "file.created lost", "file.created spoiled", "file.created removed", "file.deleted lost")
	_, err = f.RestoreFrom(t.Context(), backup.Store, bucket.RestoreOptions{})
	f.must(err)
	f.must(f.Checkpoint(t.Context()))
	f.overwrite(f.contentPath(spoiled), "SPOILED")
	_, err = f.Check(t.Context(), bucket.CheckOptions{Deep: true})
	f.must(err)
	f.must(os.Remove(f.contentPath(removed)))
	f.must(os.Remove(f.contentPath(removed) + ".json"))
	if report, err := f.Reindex(t.Context(), bucket.ReindexOptions{}); report.Dropped != 1 {
		t.Fatal(report, err)
	}
	f.wantEvents(alice, at, "file.created lost", "file.damaged spoiled")
}
