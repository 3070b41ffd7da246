package bucket_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/tenant"
)

var keepAnHour = tenant.Settings{KeepDeletedSeconds: 3600}

// trash returns the kept files, two to a page.
func (f *fixture) trash(scope tenant.Scope, opts bucket.TrashOptions) (files []bucket.File) {
	f.t.Helper()
	for opts.Limit = 2; ; {
		page, err := f.Trash(f.t.Context(), scope, opts)
		f.must(err)
		if files, opts.Cursor = append(files, page.Files...), page.NextCursor; opts.Cursor == "" {
			return files
		}
	}
}

// wantTrash checks the reason and the content of each kept file.
func (f *fixture) wantTrash(scope tenant.Scope, opts bucket.TrashOptions, want string) {
	f.t.Helper()
	var got []string
	for _, file := range f.trash(scope, opts) {
		_, content, err := drain(f.OpenKept(f.t.Context(), scope, file.ID))
		f.must(err)
		got = append(got, file.Kept.Reason+":"+strings.TrimSpace(content))
	}
	if strings.Join(got, " ") != want {
		f.t.Fatalf("the trash holds %q, want %q", got, want)
	}
}

func (f *fixture) restore(file bucket.File) {
	f.t.Helper()
	f.must(errorOf(f.Restore(f.t.Context(), file.Scope, file.ID)))
}

// rebuilt closes the store, and opens it without its catalog.
func (f *fixture) rebuilt() *fixture {
	f.t.Helper()
	f.must(f.Close())
	if f.opts.Dir == "" {
		f.opts.Catalog, _ = clustertest.New(f.t)
	} else {
		f.must(os.Remove(f.path(".cubby/catalog.db")))
	}
	return f.another()
}

func TestAKeptFileIsOutOfSightUntilItIsRestored(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: keepAnHour}, func(t *testing.T, f *fixture) {
		plain, log := f.put(alice, "plain", "plain"), f.put(alice, "log.ndjson", "1\n")
		f.append(log, "2\n")
		f.delete(plain)
		f.delete(log)
		f.wantGone(plain)
		wantKind(t, errorOf(f.Lookup(t.Context(), alice, plain.Checksum)), bucket.ErrNotFound)
		wantKind(t, errorOf(f.tryAppend(log, "3\n", bucket.AppendOptions{})), bucket.ErrNotFound)
		wantKind(t, errorOf(f.OpenKept(t.Context(), bob, log.ID)), bucket.ErrNotFound)
		wantKind(t, errorOf(f.Restore(t.Context(), bob, log.ID)), bucket.ErrNotFound)
		if names := f.names(alice, bucket.ListOptions{}); names != "" {
			t.Fatalf("%q is listed", names)
		}
		f.wantUsage(alice, bucket.Usage{KeptBytes: 9, KeptFiles: 2})
		f.wantTrash(alice, bucket.TrashOptions{}, "deleted:1\n2 deleted:plain")
		f.wantNoFindings()

		f.restore(plain)
		f.restore(log)
		f.append(log, "3\n")
		f.wantContent(log, "1\n2\n3\n")
		if f.put(alice, "again", "plain").ID != plain.ID {
			t.Fatal("a restored file is not deduplicated")
		}
		f.wantUsage(alice, bucket.Usage{Bytes: 11, Files: 2})
		f.wantNoFindings()
	})
}

func TestRestoringAVersionKeepsTheFileInItsWay(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.must(f.SetSettings(t.Context(), alice.Tenant, tenant.Settings{KeepDeletedSeconds: 3600, MaxUserBytes: 4}))
		first := f.putAt(alice, "a/p", "1")
		f.putAt(alice, "a/p", "2")
		f.putAt(alice, "a/p", "3")
		f.delete(f.putAt(alice, "b", "4"))
		wantKind(t, errorOf(f.tryPut(alice, "5", bucket.FileOptions{Path: "a/p"})), bucket.ErrQuota)
		f.must(f.SetSettings(t.Context(), alice.Tenant, tenant.Settings{}))
		f.restore(first)
		f.wantAt(alice, "a/p", "1")
		f.wantTrash(alice, bucket.TrashOptions{Path: "a/p"}, "replaced:3 replaced:2")
		f.wantTrash(alice, bucket.TrashOptions{Prefix: "b"}, "deleted:4")
		f.must(errorOf(f.Purge(t.Context(), alice, f.trash(alice, bucket.TrashOptions{})[0].ID, nil)))
		wantKind(t, errorOf(f.Purge(t.Context(), alice, first.ID, nil)), bucket.ErrNotFound)
		if n, err := f.EmptyTrash(t.Context(), alice); n != 2 || err != nil {
			t.Fatal(n, err)
		}
		f.wantUsage(alice, bucket.Usage{Bytes: 1, Files: 1})
		f.wantNoFindings()
	})
}

func TestKeptFilesGoInTheirTimeAndWithAnErasure(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: keepAnHour}, func(t *testing.T, f *fixture) {
		f.must(f.SetSettings(t.Context(), carol.Tenant, tenant.Settings{KeepDeletedSeconds: 1}))
		f.delete(f.putAt(carol, "p", "a secret"))
		f.delete(f.putWith(bob, "a secret", bucket.FileOptions{Name: "expires", ExpiresIn: 2 * time.Second}).File)
		f.delete(f.putAt(alice, "p", "a secret"))
		f.delete(f.putAt(alice, "l.ndjson", `"a secret"`))
		f.must(f.EraseUser(t.Context(), alice))
		eventually(t, "nothing is kept", func() bool {
			_, acme, _ := f.Usage(t.Context(), alice)
			_, globex, _ := f.Usage(t.Context(), carol)
			return acme == bucket.Usage{} && globex == bucket.Usage{}
		})
		if f.wantNoFindings(); f.opts.Dir != "" {
			if left := append(f.holding("acme", "a secret"), f.holding("globex", "a secret")...); left != nil {
				t.Fatalf("%q are left", left)
			}
		}
	})
}

// everything describes all that the scopes have, with the checksums verified.
func (f *fixture) everything(scopes ...tenant.Scope) (all []any) {
	f.t.Helper()
	for _, scope := range scopes {
		user, err := f.User(f.t.Context(), scope)
		f.must(err)
		all = append(all, fmt.Sprint(user))
		for file, err := range f.Files(f.t.Context(), scope, bucket.ListOptions{Sort: bucket.SortName}) {
			f.must(err)
			opened, _, err := drain(f.Open(f.t.Context(), scope, file.ID))
			f.must(err)
			all = append(all, string(opened.AppendJSON(nil)), file.Attributes)
		}
		for _, file := range f.trash(scope, bucket.TrashOptions{}) {
			f.must(errorOf2(drain(f.OpenKept(f.t.Context(), scope, file.ID))))
			all = append(all, string(file.AppendJSON(nil)), file.Attributes)
		}
		all = append(all, f.paths(scope, bucket.PathOptions{}))
	}
	return all
}

func errorOf2[A, B any](_ A, _ B, err error) error { return err }

// fillFormat2 stores one of everything that format 2 adds.
func (f *fixture) fillFormat2() {
	ctx := f.t.Context()
	f.must(f.SetSettings(ctx, alice.Tenant, keepAnHour))
	f.must(errorOf(f.CreateUser(ctx, bob)))
	f.must(f.SetVersioning(ctx, carol, bucket.VersioningOn))
	for _, scope := range []tenant.Scope{alice, carol} {
		f.putAt(scope, "a/b.txt", "first")
		f.putWith(scope, "second", bucket.FileOptions{Path: "a/b.txt", Attributes: map[string]string{"etag": "é"}})
		log := f.putAt(scope, "app.ndjson", "1\n")
		f.append(log, "2\n")
		f.delete(log)
	}
	f.delete(f.put(alice, "plain", "plain"))
}

func TestPathsVersionsAndTrashSurviveTheLossOfTheCatalog(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.fillFormat2()
		want := f.everything(alice, bob, carol)
		f = f.rebuilt()
		if diff := cmp.Diff(want, f.everything(alice, bob, carol)); diff != "" {
			t.Fatal(diff)
		}
		f.wantUsage(carol, bucket.Usage{Bytes: 6, Files: 1, KeptBytes: 9, KeptFiles: 3}) // one is a marker
		log := f.trash(alice, bucket.TrashOptions{Path: "app.ndjson"})[0]
		f.restore(log)
		f.append(log, "3\n")
		f.wantAt(alice, "app.ndjson", "1\n2\n3\n")
		f.wantNoFindings()
		wantKind(t, f.RemoveUser(t.Context(), carol), bucket.ErrNotEmpty)
		f.must(f.RemoveUser(t.Context(), bob))
		wantKind(t, errorOf(f.User(t.Context(), bob)), bucket.ErrNotFound)
	})
}

func TestAReadOnlyStoreAndACopyHavePathsVersionsAndTrash(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.fillFormat2()
		want, there, opts := f.everything(alice, bob, carol), openDir(t, bucket.Options{}), f.opts
		f.must(errorOf(f.CopyTo(t.Context(), there.Store, bucket.CopyOptions{})))
		opts.ReadOnly = true
		for _, other := range []*fixture{there, open(t, opts)} {
			if diff := cmp.Diff(want, other.everything(alice, bob, carol)); diff != "" {
				t.Fatal(diff)
			}
		}
		there.wantNoFindings()
	})
}

func TestARebuildGivesAContestedPathToTheNewerFile(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	old := f.putAt(alice, "p", "old")
	sidecar, err := os.ReadFile(f.contentPath(old) + ".json")
	f.must(err)
	eventually(t, "the clock moves", func() bool { return time.Since(old.ModifiedAt) > 2*time.Millisecond })
	f.putAt(alice, "p", "new")
	f.must(f.Checkpoint(t.Context()))
	f.overwrite(f.contentPath(old), "old")
	f.overwrite(f.contentPath(old)+".json", string(sidecar))
	f = f.rebuilt()
	f.wantAt(alice, "p", "new")
	f.wantContent(old, "old")
	if stat, _ := f.Stat(t.Context(), alice, old.ID); stat.Path != "" {
		t.Fatal("two files have the path")
	}
}

func TestABackupKeepsWhatWasDeletedButNotWhatWasErased(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		backup := openDir(t, bucket.Options{NoBackground: true})
		run := func(keep time.Duration) {
			f.must(errorOf(f.CopyTo(t.Context(), backup.Store, bucket.CopyOptions{KeepDeleted: keep})))
		}
		gone, a, b := f.put(alice, "gone", "gone"), f.putAt(alice, "a", "a"), f.putAt(alice, "b", "b")
		f.putAt(alice, "p", "old")
		erased := f.put(bob, "erased", "erased")
		f.put(bob, "erased too", "erased too")
		run(time.Hour)
		f.delete(gone)
		f.delete(erased)
		for _, step := range []struct {
			file bucket.File
			to   string
		}{{a, "c"}, {b, "a"}, {a, "b"}} {
			f.must(errorOf(f.Update(t.Context(), alice, step.file.ID, bucket.Patch{Path: &step.to})))
		}
		run(time.Hour)
		backup.wantTrash(bob, bucket.TrashOptions{}, "deleted:erased")
		backup.wantAt(alice, "a", "b")
		backup.wantAt(alice, "b", "a")

		f.putAt(alice, "p", "new")
		f.must(f.EraseUser(t.Context(), bob))
		f.put(bob, "back", "back")
		run(time.Hour)
		backup.wantTrash(alice, bucket.TrashOptions{}, "replaced:old deleted:gone")
		backup.wantUsage(bob, bucket.Usage{Bytes: 4, Files: 1})
		backup.wantNoFindings()
		run(0)
		backup.wantTrash(alice, bucket.TrashOptions{}, "")
	})
}
