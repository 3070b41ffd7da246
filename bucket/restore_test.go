package bucket_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// backUp brings a backup up to date, and returns it as a restore opens it.
func (f *fixture) backUp(dir string) *fixture {
	f.t.Helper()
	dst := openDir(f.t, bucket.Options{Dir: dir})
	_, err := f.CopyTo(f.t.Context(), dst.Store, bucket.CopyOptions{KeepDeleted: time.Hour})
	f.must(err)
	f.must(dst.Close())
	return openDir(f.t, bucket.Options{Dir: dir, ReadOnly: true})
}

func (f *fixture) wantRestore(backup *fixture, opts bucket.RestoreOptions, want bucket.RestoreReport) {
	f.t.Helper()
	got, err := f.RestoreFrom(f.t.Context(), backup.Store, opts)
	f.must(err)
	if got.Bytes = 0; got != want {
		f.t.Fatalf("the restore gave %+v, want %+v", got, want)
	}
}

func TestARestoreIntoAnEmptyStoreHasEverything(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		source := openDir(t, bucket.Options{})
		hasAll := furnish(source)
		_, err := f.RestoreFrom(t.Context(), source.backUp(t.TempDir()).Store, bucket.RestoreOptions{})
		f.must(err)
		hasAll(f)
		f.wantSound()
	})
}

func TestARestoreOverwritesNothing(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		lost, taken, kept := f.putAt(alice, "lost", "1"), f.putAt(alice, "taken", "2"), f.putAt(alice, "kept.ndjson", "3\n")
		grown, byID, bobs := f.put(alice, "a.ndjson", "4\n"), f.put(alice, "x", "5"), f.putAt(bob, "lost", "6")
		f.must(f.SetSettings(t.Context(), alice.Tenant, tenant.Settings{MaxFiles: 100}))
		revoked, _, err := f.CreateKey(t.Context(), alice.Tenant, "old")
		f.must(err)
		backup := f.backUp(t.TempDir())

		for _, file := range []bucket.File{lost, byID, bobs} {
			f.delete(file)
		}
		f.putAt(alice, "taken", "newer")
		again := f.put(alice, "y", "5")
		f.append(grown, "7\n")
		f.append(kept, "8\n")
		own := tenant.Settings{MaxFiles: 1, KeepDeletedSeconds: 3600}
		f.must(f.SetSettings(t.Context(), alice.Tenant, own))
		f.must(f.RevokeKey(t.Context(), alice.Tenant, revoked.ID))
		f.delete(kept)

		want := bucket.RestoreReport{Restored: 3, Present: 1, Skipped: 1}
		f.wantRestore(backup, bucket.RestoreOptions{Tenant: alice.Tenant, User: alice.User, DryRun: true}, want)
		f.wantGone(lost)
		f.wantRestore(backup, bucket.RestoreOptions{Tenant: alice.Tenant, User: alice.User}, want)
		f.wantGone(bobs)
		f.wantRestore(backup, bucket.RestoreOptions{}, bucket.RestoreReport{Restored: 1, Present: 4, Skipped: 1})

		f.wantGone(taken)
		f.wantContent(lost, "1")
		f.wantAt(alice, "taken", "newer")
		f.wantAt(alice, "kept.ndjson", "3\n8\n")
		f.wantContent(grown, "4\n7\n")
		f.wantContent(byID, "5")
		f.wantContent(again, "5")
		settings, err := f.Settings(t.Context(), alice.Tenant)
		f.must(err)
		keys, err := f.Keys(t.Context(), alice.Tenant)
		if diff := cmp.Diff(own, settings); diff != "" || len(keys) > 0 || err != nil {
			t.Fatalf("the keys are %v (%v), and the settings differ: %s", keys, err, diff)
		}
		f.wantSound()
	})
}

func TestOfAPathsVersionsInTheBackupsTrashTheLatestComesBack(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		dir, before := t.TempDir(), time.Now().Add(-time.Minute)
		first := f.putAt(alice, "a", "first")
		f.backUp(dir)
		second := f.putAt(alice, "a", "second")
		f.backUp(dir)
		f.delete(second)
		backup := f.backUp(dir)

		f.wantRestore(backup, bucket.RestoreOptions{}, bucket.RestoreReport{})
		f.wantRestore(backup, bucket.RestoreOptions{DeletedSince: time.Now().Add(time.Minute)}, bucket.RestoreReport{})
		f.wantRestore(backup, bucket.RestoreOptions{DeletedSince: before}, bucket.RestoreReport{Restored: 1})
		f.wantAt(alice, "a", "second")
		f.wantRestore(backup, bucket.RestoreOptions{ID: first.ID}, bucket.RestoreReport{Skipped: 1})
		f.delete(second)
		f.wantRestore(backup, bucket.RestoreOptions{ID: first.ID}, bucket.RestoreReport{Restored: 1})
		f.wantAt(alice, "a", "first")
		f.wantSound()
	})
}

func TestARestoreBringsBackTheVersionsThatAreKeptForGood(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.must(f.SetVersioning(t.Context(), alice, bucket.VersioningOn))
		f.putAt(alice, "a", "first")
		f.putAt(alice, "a", "second")
		f.delete(f.putAt(alice, "b", "deleted"))
		want, backup := f.everything(alice), f.backUp(t.TempDir())
		f.must(f.EraseUser(t.Context(), alice))
		f.wantRestore(backup, bucket.RestoreOptions{}, bucket.RestoreReport{Restored: 4})
		if got := f.everything(alice); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		f.wantSound()
	})
}

func TestARestoreMendsDamageAndSpreadsNone(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	damaged, rotten := f.putAt(alice, "damaged", "contents"), f.putAt(alice, "rotten", "other")
	backup := f.backUp(t.TempDir())
	f.delete(rotten)
	backup.overwrite(backup.contentPath(rotten), "0ther")
	f.overwrite(f.contentPath(damaged), "contentz")
	_, err := f.Check(t.Context(), bucket.CheckOptions{Deep: true})
	f.must(err)
	f.wantRestore(backup, bucket.RestoreOptions{}, bucket.RestoreReport{Restored: 1, Failed: 1})
	f.wantContent(damaged, "contents")
	f.wantGone(rotten)
}
