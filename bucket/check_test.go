package bucket_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ncruces/go-sqlite3"

	"github.com/cubby/cubby/bucket"
)

// check returns the distinct problems that were found, in order of their names.
func (f *fixture) check(opts bucket.CheckOptions) (string, bucket.CheckReport) {
	f.t.Helper()
	var problems []string
	opts.Found = func(found bucket.Finding) {
		f.t.Logf("%+v", found)
		problems = append(problems, found.Problem)
	}
	report, err := f.Check(f.t.Context(), opts)
	f.must(err)
	slices.Sort(problems)
	return strings.Join(slices.Compact(problems), " "), report
}

func (f *fixture) wantSound() {
	f.t.Helper()
	if problems, _ := f.check(bucket.CheckOptions{Deep: true}); problems != "" {
		f.t.Fatalf("the check found: %s", problems)
	}
}

func (f *fixture) sql(statement string) {
	f.t.Helper()
	db, err := sqlite3.Open(f.path(".cubby/catalog.db"))
	f.must(err)
	f.must(errors.Join(db.Exec("PRAGMA busy_timeout=30000; "+statement), db.Close()))
}

func TestCheckFindsEachKindOfHarmAndRepairDestroysNothing(t *testing.T) {
	t.Parallel()
	const scribble, strayID = "SCRIBBLE", "3f2b8c1e-0000-4000-8000-000000000000"
	type store struct {
		*fixture
		file, log bucket.File
		document  string // its original's path
	}
	unlink := func(s store, path, content string) {
		s.must(os.Remove(path))
		s.overwrite(path, content)
	}
	for name, c := range map[string]struct {
		harm     func(s store)
		problems string
		harmless bool
	}{
		"sidecar removed":  {func(s store) { s.must(os.Remove(s.contentPath(s.file) + ".json")) }, "sidecar-missing", false},
		"sidecar garbled":  {func(s store) { s.overwrite(s.contentPath(s.log)+".json", scribble) }, "sidecar-unreadable", false},
		"row altered":      {func(s store) { s.sql("UPDATE documents SET title = 'other'") }, "sidecar-differs", false},
		"content removed":  {func(s store) { s.must(os.Remove(s.contentPath(s.file))) }, "content-missing", false},
		"original removed": {func(s store) { s.must(os.Remove(s.document)) }, "content-missing", false},
		"copy cut short":   {func(s store) { unlink(s, s.contentPath(s.file), "con") }, "content-size", false},
		"copy rotten":      {func(s store) { unlink(s, s.contentPath(s.file), scribble) }, "content-wrong", false},
		"links lost":       {func(s store) { unlink(s, s.contentPath(s.file), "contents") }, "not-linked", true},
		"blob rotten":      {func(s store) { unlink(s, s.blobPath(s.file), scribble) }, "not-linked", true},
		"blobs removed":    {func(s store) { s.must(os.RemoveAll(s.path("acme/.blobs"))) }, "blob-missing", true},
		"log overrun":      {func(s store) { s.overwrite(s.contentPath(s.log), "1\n"+scribble) }, "log-tail", true},
		"lookup emptied":   {func(s store) { s.overwrite(s.path("acme/alice/lookup.json"), "{}") }, "lookup-wrong", false},
		"usage altered":    {func(s store) { s.sql("UPDATE scopes SET bytes = 1") }, "usage-wrong", false},
		"rows lost":        {func(s store) { s.sql("DELETE FROM files; DELETE FROM file_blobs; DELETE FROM documents") }, "", false},
		"settings garbled": {func(s store) { s.overwrite(s.path("acme/.tenant.json"), scribble) }, "settings-differ", false},
		"orphan content":   {func(s store) { s.overwrite(s.path("acme/alice/"+strayID), scribble) }, "unexplained", false},
		"orphan sidecar":   {func(s store) { s.overwrite(s.path("acme/alice/"+strayID+".json"), scribble) }, "sidecar-unreadable", false},
		"orphan blob":      {func(s store) { s.overwrite(s.blobPath(s.file)[:len(s.blobPath(s.file))-4]+"0000", scribble) }, "unexplained", false},
		"litter":           {func(s store) { s.overwrite(s.path("acme/alice/.DS_Store"), scribble) }, "unexplained", true},
	} {
		t.Run(name, func(t *testing.T) {
			f := openDir(t, bucket.Options{})
			file, log, d := f.put(alice, "x", "contents"), f.put(alice, "a.ndjson", "1\n"), f.ingest(alice, "a.txt", "original")
			_, secret, err := f.CreateKey(t.Context(), alice.Tenant, "")
			f.must(err)
			f = f.reopen()
			c.harm(store{f, file, log, f.path("acme/alice/" + d.StoredPath)})
			scribbled := len(f.holding("", scribble)) > 0

			problems, report := f.check(bucket.CheckOptions{Deep: true})
			if c.problems != "" && problems != c.problems || (report.Damage == 0) != c.harmless || report.Repaired > 0 {
				t.Fatalf("found %q with %+v, want %q", problems, report, c.problems)
			}
			if _, report = f.check(bucket.CheckOptions{Deep: true, Repair: true}); report.Repaired == 0 || report.Damage+report.Harmless > 0 {
				t.Fatalf("the repair gave %+v", report)
			}
			f = f.reopen()
			f.wantSound()
			f.wantContent(file, "contents")
			f.wantContent(log, "1\n")
			f.wantOriginal(alice, d.ID, "a.txt", "original")
			f.wantUsage(alice, bucket.Usage{Bytes: 18, Files: 3})
			_, err = f.Authenticate(t.Context(), secret)
			f.must(err)
			if scribbled && len(f.holding(".cubby/quarantine", scribble)) == 0 {
				t.Fatal("the repair destroyed bytes")
			}
		})
	}
}

func TestRotIsFoundByTheScrubAndNeverServed(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	file, log, sound := f.put(alice, "x", "contents"), f.put(alice, "a.ndjson", "1\n"), f.put(alice, "y", "sound")
	d := f.ingest(bob, "a.txt", "contents")
	f.must(f.Close())
	f.overwrite(f.contentPath(file), "contentz")
	f.overwrite(f.contentPath(log), "2\n")
	f.opts.ScrubRate = 8 << 20
	f = f.another()
	eventually(t, "the scrub finds all three", func() bool { return f.Stats().ScrubFindings == 3 })

	f.opts.ScrubRate = -1
	f = f.reopen()
	_, openErr := f.Open(t.Context(), alice, file.ID)
	_, documentErr := f.OpenDocument(t.Context(), bob, d.ID)
	_, appendErr := f.tryAppend(log, "3\n", bucket.AppendOptions{})
	for _, err := range []error{openErr, documentErr, appendErr} {
		wantKind(t, err, bucket.ErrDamaged)
	}
	_, err := f.Lookup(t.Context(), alice, file.Checksum)
	wantKind(t, err, bucket.ErrNotFound)
	f.wantContent(sound, "sound")
	if _, report := f.check(bucket.CheckOptions{Repair: true}); report.Damage != 3 {
		t.Fatalf("with no sound copy, the repair gave %+v", report)
	}

	f.put(alice, "x", "contents")
	f.overwrite(f.contentPath(log), "1\n") // as from a backup
	if problems, _ := f.check(bucket.CheckOptions{Repair: true}); problems != "marked-damaged" {
		t.Fatalf("found %q", problems)
	}
	f.wantContent(file, "contents")
	f.wantContent(log, "1\n")
	f.wantSound()
}

// churn keeps writing until the function that it returns is called.
func churn(f *fixture) (stop func()) {
	var wg sync.WaitGroup
	var stopping atomic.Bool
	log := f.put(bob, "busy.ndjson", "")
	for writer := range 3 {
		wg.Go(func() {
			for n := 0; n < 2000 && !stopping.Load(); n++ {
				result, putErr := f.tryPut(bob, fmt.Sprintf("[%d,%d]", writer, n%4), bucket.FileOptions{Name: "busy"})
				_, err := f.tryAppend(log, "1\n", bucket.AppendOptions{})
				if err = errors.Join(putErr, err); err == nil && n%5 == 0 {
					_, err = f.tryAppend(result.File, "2\n", bucket.AppendOptions{})
				}
				if err == nil && n%3 > 0 {
					_, err = f.Delete(f.t.Context(), bob, result.File.ID)
				}
				if err != nil {
					f.t.Error(err)
				}
			}
		})
	}
	return func() {
		stopping.Store(true)
		wg.Wait()
	}
}

func TestCheckFindsNothingBesideABusyWriter(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(_ *testing.T, f *fixture) {
		defer churn(f)()
		checker := f.another()
		for range 20 {
			checker.wantSound()
		}
	})
}
