package bucket_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/tenant"
)

func (f *fixture) awaitLookupEntry(file bucket.File) {
	f.t.Helper()
	eventually(f.t, "lookup.json has the file", func() bool {
		var entries map[string]string
		data, _ := os.ReadFile(f.path(file.Scope.Folder() + "/lookup.json"))
		return json.Unmarshal(data, &entries) == nil && entries[file.Checksum.String()] == file.ID.String()
	})
}

func TestATenantsUsersShareOneInodeUntilTheLastDeletes(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	for _, content := range []string{"small", noise(1, 300<<10)} {
		a, b, c := f.put(alice, "x", content), f.put(bob, "x", content), f.put(carol, "x", content)
		if a.ID == b.ID || !sameFile(f.contentPath(a), f.contentPath(b)) || !sameFile(f.contentPath(a), f.blobPath(a)) {
			t.Fatal("two users do not have two ids and one inode")
		}
		if sameFile(f.contentPath(a), f.contentPath(c)) {
			t.Fatal("two tenants share an inode")
		}
		f.awaitLookupEntry(a)
		f.delete(a)
		f.wantContent(b, content)
		f.delete(b)
		if exists(f.blobPath(b)) || exists(f.contentPath(b)) || exists(f.contentPath(b)+".json") {
			t.Fatal("the last deletion left a name behind")
		}
	}
	if got := f.Stats().BytesShared; got != 5+300<<10 {
		t.Fatalf("%d bytes count as shared", got)
	}
}

// slowFolder makes a user's folder only after the indexer has had its turn.
type slowFolder struct{ disk.FS }

func (s slowFolder) Mkdir(name string) error {
	if name == alice.Folder() {
		time.Sleep(time.Second)
	}
	return s.FS.Mkdir(name)
}

func TestAFirstFileGetsItsLookupJSONHoweverSlowlyItIsPublished(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{}.WithFaults(directory.Faults{Wrap: func(fsys disk.FS) disk.FS { return slowFolder{fsys} }}))
	f.awaitLookupEntry(f.put(alice, "x", "x"))
}

func TestLookupJSONHeals(t *testing.T) {
	t.Parallel()
	for _, damage := range []string{"", "{\"9f", "{}", "removed"} {
		f := openDir(t, bucket.Options{})
		file := f.put(alice, "x", "x")
		f = f.reopen()
		if f.overwrite(f.path("acme/alice/lookup.json"), damage); damage == "removed" {
			f.must(os.Remove(f.path("acme/alice/lookup.json")))
		}
		if got, err := f.Lookup(t.Context(), alice, file.Checksum); got.ID != file.ID || err != nil {
			t.Fatalf("with %q the lookup gave %v, %v", damage, got.ID, err)
		}
		if f.awaitLookupEntry(file); f.Stats().LookupHealings != 1 {
			t.Fatalf("with %q there were %d healings", damage, f.Stats().LookupHealings)
		}
	}
}

func TestALostSidecarComesBackFromTheCatalog(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	lost, garbled := f.put(alice, "lost", "1"), f.put(alice, "garbled", "2")
	f.must(os.Remove(f.contentPath(lost) + ".json"))
	f.overwrite(f.contentPath(garbled)+".json", "scribble")
	f.wantContent(lost, "1")
	f.wantContent(garbled, "2")
	if len(f.holding(".cubby/quarantine", "scribble")) != 1 {
		t.Fatal("the garbled sidecar was not kept")
	}
	f.wantSound()
}

func TestAnUploadRepairsLostContentForAllWhoShareIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		harm func(content, blob string) error
		want error
	}{
		"truncated":       {func(_, blob string) error { return os.Truncate(blob, 2) }, bucket.ErrDamaged},
		"content removed": {func(content, _ string) error { return os.Remove(content) }, bucket.ErrContentMissing},
		"blob removed":    {func(_, blob string) error { return os.Remove(blob) }, nil},
		"rotten":          {func(_, blob string) error { return os.WriteFile(blob, []byte("CONTENT"), 0) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			f := openDir(t, bucket.Options{})
			mine, theirs, d := f.put(alice, "x", "content"), f.put(bob, "x", "content"), f.ingest(bob, "x.txt", "content")
			f.must(c.harm(f.contentPath(mine), f.blobPath(mine)))
			if c.want != nil {
				_, err := f.Open(t.Context(), alice, mine.ID)
				wantKind(t, err, c.want)
			}
			f.put(alice, "x", "content")
			f.wantContent(mine, "content")
			f.wantContent(theirs, "content")
			f.wantOriginal(bob, d.ID, "x.txt", "content")
			f.wantSound()
		})
	}
}

// furnish stores one of everything, and returns a check that a store has it all.
func furnish(f *fixture) func(*fixture) {
	ctx := f.t.Context()
	odd := scopeOf(strings.Repeat("Ü", 100), "auth0|../"+strings.Repeat("X", 200))
	large := noise(7, 200<<10)
	plain, far, copied := f.put(alice, "plain", large), f.put(odd, "far", "far"), f.putWith(alice, large, bucket.FileOptions{
		Name: "copied", NoDedupe: true, Metadata: map[string]string{"k": "v"}, ExpiresIn: time.Hour,
	}).File
	log := f.append(f.put(alice, "log.ndjson", "1\n"), "2").File
	d := f.ingest(bob, "a.md", "# a\n")
	f.must(f.SetSettings(ctx, carol.Tenant, tenant.Settings{MaxFiles: 3}))
	_, secret, err := f.CreateKey(ctx, odd.Tenant, "")
	f.must(err)
	signing, err := f.SigningKeys(ctx)
	f.must(err)

	return func(f *fixture) {
		f.t.Helper()
		for _, want := range []bucket.File{plain, far, copied, log} {
			if got, err := f.Stat(ctx, want.Scope, want.ID); fmt.Sprint(got) != fmt.Sprint(want) {
				f.t.Fatalf("got %v, %v, want %v", got, err, want)
			}
		}
		f.wantContent(copied, large)
		f.wantContent(log, "1\n2\n")
		f.wantOriginal(bob, d.ID, "a.md", "# a\n")
		f.wantUsage(alice, bucket.Usage{Bytes: 400<<10 + 4, Files: 3})
		f.wantUsage(odd, bucket.Usage{Bytes: 3, Files: 1})
		found, _ := f.Lookup(ctx, alice, plain.Checksum)
		settings, _ := f.Settings(ctx, carol.Tenant)
		owner, _ := f.Authenticate(ctx, secret)
		keys, _ := f.SigningKeys(ctx)
		tenants := 0
		for _, err := range f.Tenants(ctx) {
			f.must(err)
			tenants++
		}
		got := fmt.Sprint(f.names(alice, bucket.ListOptions{Sort: bucket.SortName}), found.ID, settings.MaxFiles, owner, keys, tenants)
		if want := fmt.Sprint("plain log.ndjson copied", plain.ID, 3, odd.Tenant, signing, 3); got != want {
			f.t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestAMissingOrCorruptCatalogIsRebuilt(t *testing.T) {
	t.Parallel()
	for name, harm := range map[string]func(path string) error{
		"missing":   os.Remove,
		"garbage":   func(path string) error { return os.WriteFile(path, []byte(noise(1, 9000)), 0) },
		"cut short": func(path string) error { return os.Truncate(path, 20_000) },
	} {
		t.Run(name, func(t *testing.T) {
			f := openDir(t, bucket.Options{})
			hasAll, unlucky := furnish(f), f.put(bob, "unlucky", "x")
			f.must(f.Close())
			f.must(harm(f.path(".cubby/catalog.db")))
			f.overwrite(f.contentPath(unlucky)+".json", "{")
			f = f.another()
			hasAll(f)
			if !exists(f.contentPath(unlucky)) {
				t.Fatal("the rebuild destroyed the content of a bad sidecar")
			}
		})
	}
}

func TestAnyCopyIsServedReadOnlyWithoutItsCatalog(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	hasAll, file := furnish(f), f.put(bob, "x", "x")
	f.must(f.Close())
	dir := filepath.Join(t.TempDir(), "copy")
	f.must(os.CopyFS(dir, os.DirFS(f.opts.Dir)))
	f.must(os.Remove(filepath.Join(dir, ".cubby/catalog.db")))
	f.must(os.Remove(filepath.Join(dir, "acme/bob/lookup.json")))

	before := snapshot(t, dir)
	f = open(t, bucket.Options{Dir: dir, ReadOnly: true})
	hasAll(f)
	if found, err := f.Lookup(t.Context(), bob, file.Checksum); found.ID != file.ID {
		t.Fatalf("without lookup.json: %v", err)
	}
	_, err := f.tryPut(alice, "x", bucket.FileOptions{Name: "x"})
	wantKind(t, err, bucket.ErrReadOnly)
	_, err = f.Delete(t.Context(), bob, file.ID)
	wantKind(t, err, bucket.ErrReadOnly)
	if f.must(f.Close()); snapshot(t, dir) != before {
		t.Fatal("a read-only store changed the directory")
	}
}

// snapshot describes a tree, so that any change to it shows.
func snapshot(t *testing.T, dir string) string {
	var out strings.Builder
	err := filepath.Walk(dir, func(path string, info os.FileInfo, err error) error {
		if err == nil {
			fmt.Fprintln(&out, path, info.Size(), info.ModTime())
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestReindexAdoptsATenantRestoredFromABackup(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	old, log, d := f.put(alice, "old", "same"), f.put(alice, "log.ndjson", "1\n"), f.ingest(alice, "a.txt", "old document")
	f = f.reopen()
	backup := filepath.Join(t.TempDir(), "acme")
	f.must(os.CopyFS(backup, os.DirFS(f.path("acme"))))

	f.delete(old)
	f.must(f.DeleteDocument(t.Context(), alice, d.ID))
	f.append(log, "2\n")
	f.ingest(alice, "b.txt", "new document")
	newer, bystander := f.put(alice, "newer", "same"), f.put(carol, "x", "x")
	f = f.reopen()
	// The scrub may come by at either moment, and must not write into the folder's place.
	f.must(os.Rename(f.path("acme"), backup+".before-restore"))
	f.check(bucket.CheckOptions{Deep: true})
	f.must(os.Rename(backup, f.path("acme")))
	f.check(bucket.CheckOptions{Deep: true})

	report, err := f.Reindex(t.Context(), bucket.ReindexOptions{Tenant: alice.Tenant})
	if want := (bucket.ReindexReport{Read: 3, Changed: 3, Dropped: 2}); report != want || err != nil {
		t.Fatalf("got %+v, %v, want %+v", report, err, want)
	}
	f.wantGone(newer)
	f.wantContent(bystander, "x")
	f.wantOriginal(alice, d.ID, "a.txt", "old document")
	f.wantContent(f.append(log, "3\n").File, "1\n3\n")
	if again := f.put(alice, "again", "same"); again.ID != old.ID {
		t.Fatal("the restored file is not the deduplicated one")
	}
	f.wantUsage(alice, bucket.Usage{Bytes: 20, Files: 3})
}

func TestANewerFormatIsRefused(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	f.must(f.Close())
	f.overwrite(f.path(".cubby/format.json"), `{"format":3}`)
	for _, f.opts.ReadOnly = range []bool{false, true} {
		if _, err := bucket.Open(t.Context(), f.opts); err == nil || !strings.Contains(err.Error(), "format 3") {
			t.Fatalf("got %v", err)
		}
	}
}
