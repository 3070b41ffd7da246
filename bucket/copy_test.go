package bucket_test

import (
	"os"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
)

func (f *fixture) copyTo(dst *fixture) bucket.CopyReport {
	f.t.Helper()
	report, err := f.CopyTo(f.t.Context(), dst.Store, bucket.CopyOptions{})
	f.must(err)
	return report
}

func TestACopyHasEverythingBothWays(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		source := openDir(t, bucket.Options{})
		hasAll := furnish(source)
		source.copyTo(f)
		hasAll(f)
		f.wantSound()

		back := openDir(t, bucket.Options{})
		f.copyTo(back)
		back.must(back.Close())
		back.must(os.Remove(back.path(".cubby/catalog.db")))
		back = back.another()
		hasAll(back)
		back.wantSound()
	})
}

func TestALaterCopyMovesOnlyWhatChanged(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		dst := openDir(t, bucket.Options{})
		f.put(alice, "still", "still")
		renamed, replaced, erased := f.put(alice, "old", "renamed"), f.put(alice, "x", "same"), f.put(carol, "x", "x")
		log, adopted := f.put(alice, "a.ndjson", "1\n2\n3"), f.put(alice, "a.txt", "0\n")
		d := f.ingest(alice, "a.txt", "document")
		f.copyTo(dst)

		_, err := f.Update(t.Context(), alice, renamed.ID, bucket.Patch{Name: new("new")})
		f.must(err)
		f.delete(replaced)
		successor := f.put(alice, "y", "same")
		f.append(log, "4")
		f.append(adopted, "1")
		f.must(f.DeleteDocument(t.Context(), alice, d.ID))
		f.must(f.EraseTenant(t.Context(), carol.Tenant))
		if got, want := f.copyTo(dst), (bucket.CopyReport{Copied: 4, Bytes: 4 + 3 + 4, Unchanged: 1, Removed: 3}); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		dst.wantGone(erased)
		dst.wantContent(log, "1\n2\n3\n4\n")
		dst.wantContent(adopted, "0\n1\n")
		if got := dst.names(alice, bucket.ListOptions{Sort: bucket.SortName}); got != "y still new a.txt a.ndjson" {
			t.Fatalf("the copy lists %q", got)
		}
		if again := dst.put(alice, "z", "same"); again.ID != successor.ID {
			t.Fatal("the successor is not the deduplicated file")
		}
		dst.wantSound()
	})
}

func TestACopyTakenDuringWritesIsSound(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		dst, stop := openDir(t, bucket.Options{}), churn(f)
		defer stop()
		for i := range 5 {
			acknowledged := f.put(alice, "x", noise(byte(i), 100))
			if report := f.copyTo(dst); report.Failed > 0 {
				t.Fatalf("got %+v", report)
			}
			dst.wantContent(acknowledged, noise(byte(i), 100))
			dst.wantSound()
		}
		stop()
		f.copyTo(dst)
		usage, _, err := f.Usage(t.Context(), bob)
		f.must(err)
		dst.wantUsage(bob, usage)
	})
}

func TestACopyNeverSpreadsDamageOrOverwritesAStranger(t *testing.T) {
	t.Parallel()
	f, dst, stranger := openDir(t, bucket.Options{}), openDir(t, bucket.Options{}), openDir(t, bucket.Options{})
	saved := f.put(alice, "a.ndjson", "1\n")
	f.copyTo(dst)
	f.append(saved, "2\n")
	rotten, fine := f.put(alice, "x", "contents"), f.put(alice, "y", "fine")
	f.overwrite(f.contentPath(rotten), "contentz")
	f.overwrite(f.contentPath(saved), "1\n3\n")
	if report := f.copyTo(dst); report.Failed != 2 {
		t.Fatalf("got %+v", report)
	}
	dst.wantGone(rotten)
	dst.wantContent(saved, "1\n")
	dst.wantContent(fine, "fine")

	for _, pair := range [][2]*fixture{{stranger, dst}, {dst, f}, {f, f.another()}} {
		if _, err := pair[0].CopyTo(t.Context(), pair[1].Store, bucket.CopyOptions{}); err == nil || !strings.Contains(err.Error(), "empty one") {
			t.Fatalf("got %v", err)
		}
	}
	dst.wantContent(fine, "fine")
}
