package bucket_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func TestBodiesOfEverySizeComeBackWhole(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		// Around the edges of the in-memory limit and of the staging buffers.
		for i, size := range []int{0, 1, 4096, 128 << 10, 128<<10 + 1, 256 << 10, 256<<10 + 1, 512 << 10, 1<<20 + 7} {
			for j, hint := range []int64{0, int64(size)} {
				content := noise(byte(2*i+j), size)
				result, err := f.Put(t.Context(), alice, iotest.HalfReader(strings.NewReader(content)), bucket.PutOptions{
					StageOptions: bucket.StageOptions{Size: hint}, FileOptions: bucket.FileOptions{Name: "x.bin", Checksum: sumOf(content)},
				})
				f.must(err)
				f.wantContent(result.File, content)
			}
		}
	})
}

func TestAFileKeepsItsLabelsAcrossARestart(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		want := f.putWith(alice, "a;b\n1;2\n", bucket.FileOptions{
			Name: "../회의록\x00\n\"<&>.csv", Metadata: map[string]string{"k\x00": "v\"'"}, ExpiresIn: time.Hour,
		}).File
		f = f.reopen()
		got, err := f.Stat(t.Context(), alice, want.ID)
		f.must(err)
		page, err := f.List(t.Context(), alice, bucket.ListOptions{})
		f.must(err)
		if diff := cmp.Diff([]bucket.File{want, want}, append(page.Files, got), cmp.AllowUnexported(tenant.ID{})); diff != "" {
			t.Fatal(diff)
		}
		if got.Type != "text/csv" || got.ExpiresAt.Sub(got.CreatedAt) != time.Hour {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestRacingIdenticalUploadsGetOneID(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		stores := []*fixture{f, f.another()}
		for _, content := range []string{"small", noise(1, 300<<10)} {
			var wg sync.WaitGroup
			var created atomic.Int64
			ids := make([]bucket.FileID, 32)
			for i := range ids {
				wg.Go(func() {
					result, err := stores[i%2].tryPut(alice, content, bucket.FileOptions{Name: "same"})
					if ids[i] = result.File.ID; err != nil {
						t.Error(err)
					} else if !result.Deduplicated {
						created.Add(1)
					}
				})
			}
			wg.Wait()
			for _, id := range ids {
				if id != ids[0] || created.Load() != 1 {
					t.Fatalf("%d were created, with the ids %v", created.Load(), ids)
				}
			}
			f.wantContent(bucket.File{Scope: alice, ID: ids[0]}, content)
		}
		f.wantUsage(alice, bucket.Usage{Bytes: 5 + 300<<10, Files: 2})
	})
}

func TestADuplicateKeepsTheFirstLabelsAndTheLongerLife(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		upload := func(name string, life time.Duration) bucket.File {
			return f.putWith(alice, "x", bucket.FileOptions{Name: name, ExpiresIn: life}).File
		}
		first := upload("first", time.Hour)
		if got := upload("shorter", time.Minute); got.ID != first.ID || got.Name != "first" || !got.ExpiresAt.Equal(first.ExpiresAt) {
			t.Fatalf("a shorter life gave %+v", got)
		}
		if got := upload("longer", 2*time.Hour); got.ExpiresAt.Sub(first.ExpiresAt) < time.Hour {
			t.Fatalf("a longer life gave %v", got.ExpiresAt)
		}
		upload("for ever", 0)
		if got := upload("again", time.Minute); !got.ExpiresAt.IsZero() {
			t.Fatalf("a kept file now expires at %v", got.ExpiresAt)
		}
	})
}

func TestLookupPrefersTheDeduplicatedFileThenTheOldest(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		const content = "{}\n"
		log := f.put(alice, "a.ndjson", content)
		own := f.putWith(alice, content, bucket.FileOptions{Name: "own", NoDedupe: true}).File
		merged := f.put(alice, "merged", content)
		for _, want := range []bucket.File{merged, log, own} {
			got, err := f.Lookup(t.Context(), alice, sumOf(content))
			if f.must(err); got.ID != want.ID {
				t.Fatalf("found %s, want %s", got.Name, want.Name)
			}
			f.delete(want)
		}
		_, err := f.Lookup(t.Context(), alice, sumOf(content))
		wantKind(t, err, bucket.ErrNotFound)
	})
}

func TestNothingIsVisibleAcrossScopes(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		ctx, file := t.Context(), f.put(alice, "a.ndjson", "1\n")
		for _, other := range []tenant.Scope{bob, carol, scopeOf("Acme", "alice"), scopeOf("acme/alice", ".")} {
			_, err := f.Stat(ctx, other, file.ID)
			wantKind(t, err, bucket.ErrNotFound)
			_, err = f.Lookup(ctx, other, file.Checksum)
			wantKind(t, err, bucket.ErrNotFound)
			_, err = f.Delete(ctx, other, file.ID)
			wantKind(t, err, bucket.ErrNotFound)
			_, err = f.Append(ctx, other, file.ID, strings.NewReader("2\n"), bucket.AppendOptions{Size: 2})
			wantKind(t, err, bucket.ErrNotFound)
			if got := f.names(other, bucket.ListOptions{}); got != "" {
				t.Fatalf("%s lists %s", other, got)
			}
		}
		_, err := f.tryPut(tenant.Scope{}, "x", bucket.FileOptions{Name: "x"})
		wantKind(t, err, bucket.ErrInvalid)
		wantKind(t, f.EraseTenant(ctx, tenant.ID{}), bucket.ErrInvalid)
	})
}

func TestDeletingAndUploadingOneContentNeverLosesBytes(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		var wg sync.WaitGroup
		for i, store := range []*fixture{f, f.another(), f} {
			wg.Go(func() {
				scope := scopeOf("acme", fmt.Sprint("user", i))
				for range 30 {
					result, err := store.tryPut(scope, "contested", bucket.FileOptions{Name: "x"})
					if err == nil {
						var content *bucket.Content
						if content, err = store.Open(t.Context(), scope, result.File.ID); err == nil {
							_, err = content.WriteTo(io.Discard)
							content.Close()
						}
					}
					if _, deleteErr := store.Delete(t.Context(), scope, result.File.ID); errors.Join(err, deleteErr) != nil {
						t.Error(err, deleteErr)
					}
				}
			})
		}
		wg.Wait()
	})
}

func TestRefusedUploadsStoreNothing(t *testing.T) {
	opts := bucket.Options{Limits: bucket.Limits{FileSize: 200 << 10, NameSize: 10, MetadataSize: 10}}
	onEveryBackend(t, opts, func(t *testing.T, f *fixture) {
		for name, c := range map[string]struct {
			content string
			opts    bucket.FileOptions
			want    error
		}{
			"no name":        {"x", bucket.FileOptions{}, bucket.ErrInvalid},
			"long name":      {"x", bucket.FileOptions{Name: "12345678901"}, bucket.ErrInvalid},
			"binary name":    {"x", bucket.FileOptions{Name: "\xff"}, bucket.ErrInvalid},
			"much metadata":  {"x", bucket.FileOptions{Name: "x", Metadata: map[string]string{"12345": "678901"}}, bucket.ErrInvalid},
			"wrong checksum": {noise(1, 150<<10), bucket.FileOptions{Name: "x", Checksum: sumOf("y")}, bucket.ErrChecksumMismatch},
			"too large":      {noise(1, 200<<10+1), bucket.FileOptions{Name: "x"}, bucket.ErrTooLarge},
			"not an image":   {"text", bucket.FileOptions{Name: "x.png", AllowedTypes: []string{"image/*"}}, bucket.ErrUnsupportedType},
		} {
			if _, err := f.tryPut(alice, c.content, c.opts); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", name, err, c.want)
			}
		}
		cut := io.MultiReader(strings.NewReader(noise(1, 150<<10)), iotest.ErrReader(io.ErrUnexpectedEOF))
		_, err := f.Put(t.Context(), alice, cut, bucket.PutOptions{FileOptions: bucket.FileOptions{Name: "x"}})
		wantKind(t, err, io.ErrUnexpectedEOF)
		for info, err := range f.Tenants(t.Context()) {
			t.Errorf("got the tenant %q, %v", info.ID, err)
		}
		if f.opts.Dir != "" && len(f.holding(".cubby/staging", "")) > 0 {
			t.Errorf("staging holds %v", f.holding(".cubby/staging", ""))
		}
		f.put(alice, "fits", noise(1, 200<<10))
	})
}

func TestQuotasAreExactUnderARace(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{MaxBytes: 10_000}}, func(t *testing.T, f *fixture) {
		stores, scopes := []*fixture{f, f.another()}, []tenant.Scope{alice, alice, bob}
		var wg sync.WaitGroup
		var stored, lucky atomic.Int64
		for i := range 32 {
			wg.Go(func() {
				if _, err := stores[i%2].tryPut(scopes[i%3], noise(byte(i), 1000), bucket.FileOptions{Name: "x"}); err == nil {
					stored.Add(1)
					lucky.Store(int64(i))
				} else if !errors.Is(err, bucket.ErrQuota) {
					t.Error(err)
				}
			})
		}
		if wg.Wait(); stored.Load() != 10 {
			t.Fatalf("%d uploads fit, want 10", stored.Load())
		}
		scope, content := scopes[lucky.Load()%3], noise(byte(lucky.Load()), 1000)
		free := f.put(scope, "a duplicate costs nothing", content)
		_, err := f.tryPut(scope, content, bucket.FileOptions{Name: "a copy counts", NoDedupe: true})
		wantKind(t, err, bucket.ErrQuota)
		_, err = f.Stage(t.Context(), scope, iotest.ErrReader(errors.New("the body was read")), bucket.StageOptions{Size: 999})
		wantKind(t, err, bucket.ErrQuota)
		f.delete(free)
		f.put(bob, "there is room again", noise(99, 1000))
	})
}

func TestATokenLetsOneUploadIn(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		opts := bucket.FileOptions{Name: "x", Once: "token", OnceUntil: time.Now().Add(time.Hour)}
		f.putWith(alice, "first", opts)
		_, err := f.tryPut(alice, "second", opts)
		wantKind(t, err, bucket.ErrIdempotencyConflict)
		for scope, want := range map[tenant.Scope]bool{alice: true, bob: false} {
			if used, err := f.TokenUsed(t.Context(), scope, "token"); used != want || err != nil {
				t.Errorf("used in %s: %v, %v", scope, used, err)
			}
		}
	})
}

func TestAPatchChangesOnlyWhatItNames(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		file := f.putWith(alice, "x", bucket.FileOptions{Name: "old", Metadata: map[string]string{"keep": "1", "drop": "2"}, ExpiresIn: time.Hour}).File
		_, err := f.Update(t.Context(), alice, file.ID, bucket.Patch{Name: new("lost"), ExpiresAt: new(time.Now().Add(-time.Hour))})
		wantKind(t, err, bucket.ErrInvalid)
		_, err = f.Update(t.Context(), alice, file.ID, bucket.Patch{Metadata: map[string]*string{"drop": nil, "add": new("3")}, ExpiresAt: new(time.Time)})
		f.must(err)
		got, err := f.another().Stat(t.Context(), alice, file.ID)
		if f.must(err); got.Name != "old" || !got.ExpiresAt.IsZero() || fmt.Sprint(got.Metadata) != "map[add:3 keep:1]" {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestAnExpiredFileIsGoneAtOnceAndFreedLater(t *testing.T) {
	onEveryBackend(t, bucket.Options{NoBackground: true}, func(t *testing.T, f *fixture) {
		expire := func(content string) bucket.File {
			file := f.putWith(alice, content, bucket.FileOptions{Name: content, ExpiresIn: time.Millisecond}).File
			time.Sleep(time.Until(file.ExpiresAt))
			return file
		}
		swept, replaced := expire("swept"), expire("replaced")
		f.wantGone(swept)
		_, err := f.Lookup(t.Context(), alice, swept.Checksum)
		wantKind(t, err, bucket.ErrNotFound)
		again := f.put(alice, "again", "replaced")
		if got := f.names(alice, bucket.ListOptions{}); got != "again" || again.ID == replaced.ID {
			t.Fatalf("listed %q, with the id %s after %s", got, again.ID, replaced.ID)
		}
		f.opts.NoBackground = false
		f = f.reopen()
		eventually(t, "the space is freed", func() bool {
			usage, _, _ := f.Usage(t.Context(), alice)
			return usage == bucket.Usage{Bytes: 8, Files: 1}
		})
		f.wantContent(again, "replaced")
	})
}

func TestListingsFilterSortAndPage(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		for i, name := range []string{"b.txt", "a%.csv", "ab.txt", "é.txt", "B.txt"} {
			f.putWith(alice, strings.Repeat(string(rune('a'+i)), 3-i/2), bucket.FileOptions{Name: name, Metadata: map[string]string{"odd": fmt.Sprint(i%2 == 1)}})
		}
		for want, opts := range map[string]bucket.ListOptions{
			"B.txt é.txt ab.txt a%.csv b.txt": {Type: "text/*"},
			"B.txt a%.csv ab.txt b.txt é.txt": {Sort: bucket.SortName, Ascending: true},
			"a%.csv b.txt é.txt ab.txt B.txt": {Sort: bucket.SortSize},
			"ab.txt a%.csv":                   {Prefix: "a"},
			"a%.csv":                          {Prefix: "a%"},
			"é.txt":                           {Type: "text/plain", Metadata: map[string]string{"odd": "true"}},
			"":                                {Metadata: map[string]string{"dd": "true"}},
		} {
			for _, opts.Limit = range []int{0, 1, 2} {
				if got := f.names(alice, opts); got != want {
					t.Errorf("%+v lists %q, want %q", opts, got, want)
				}
			}
		}
		page, err := f.List(t.Context(), alice, bucket.ListOptions{Limit: 2})
		f.must(err)
		f.delete(page.Files[1])
		if got := f.names(alice, bucket.ListOptions{Cursor: page.NextCursor}); got != "ab.txt a%.csv b.txt" {
			t.Errorf("after a deleted file's cursor come %q", got)
		}
		_, err = f.List(t.Context(), alice, bucket.ListOptions{Cursor: page.NextCursor, Sort: bucket.SortName})
		wantKind(t, err, bucket.ErrInvalid)
	})
}

func FuzzCursorsAndFiltersAreTakenOrRefused(f *testing.F) {
	store := openDir(f, bucket.Options{})
	store.put(alice, "a", "1")
	store.put(alice, "b", "2")
	page, err := store.List(f.Context(), alice, bucket.ListOptions{Limit: 1})
	store.must(err)
	f.Add(page.NextCursor, "", "")
	f.Add("e30", "\x00", "text/*")
	f.Add("%%%", "\xff", "\x00")
	f.Fuzz(func(t *testing.T, cursor, prefix, mediaType string) {
		page, err := store.List(t.Context(), alice, bucket.ListOptions{Cursor: cursor, Prefix: prefix, Type: mediaType})
		if err != nil && !errors.Is(err, bucket.ErrInvalid) {
			t.Fatal(err)
		}
		for _, file := range page.Files {
			if !strings.HasPrefix(file.Name, prefix) {
				t.Fatalf("%q is listed under the prefix %q", file.Name, prefix)
			}
		}
	})
}
