package bucket_test

import (
	"bytes"
	"context"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// putPicture stores a PNG of noise, whose thumbnails do not compress.
func (f *fixture) putPicture(scope tenant.Scope, seed byte, side int) bucket.File {
	picture := image.NewGray(image.Rect(0, 0, side, side))
	copy(picture.Pix, noise(seed, len(picture.Pix)))
	var b bytes.Buffer
	f.must(png.Encode(&b, picture))
	return f.put(scope, "a.png", b.String())
}

func (f *fixture) thumbnail(file bucket.File, width int) error {
	_, err := f.Thumbnail(f.t.Context(), file.Scope, file.ID, bucket.ThumbnailOptions{Width: width}, nil)
	return err
}

func (f *fixture) wantDecoded(want int64) {
	f.t.Helper()
	if got := f.Stats().ImagesDecoded; got != want {
		f.t.Errorf("%d pictures were decoded, want %d", got, want)
	}
}

func TestAThumbnailIsMadeOnceForEachTenant(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		twins := []bucket.File{f.putPicture(scopeOf("acme", "alice"), 1, 600), f.putPicture(scopeOf("acme", "bob"), 1, 600)}
		var racers sync.WaitGroup
		for i := range 16 {
			racers.Go(func() {
				if err := f.thumbnail(twins[i%2], 50); err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		f.wantDecoded(1)
		f.must(f.thumbnail(f.putPicture(scopeOf("rival", "alice"), 1, 600), 50))
		f.wantDecoded(2)
	})
}

func TestACallerWhoLeavesDoesNotSpoilAThumbnail(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	file := f.putPicture(scopeOf("acme", "alice"), 1, 600)
	for width := 1; width <= 10; width++ {
		ctx, leave := context.WithCancel(f.t.Context())
		var other sync.WaitGroup
		_, _ = f.Thumbnail(ctx, file.Scope, file.ID, bucket.ThumbnailOptions{Width: width}, func(*bucket.File) error {
			other.Go(func() { leave(); wantKind(t, f.thumbnail(file, width), nil) })
			return nil
		})
		other.Wait()
		leave()
	}
}

func TestThumbnailsGoWithTheirFilesInEveryProcess(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		other := f.another()
		wantCached := func(in *fixture, want int) {
			t.Helper()
			if got := in.CachedThumbnails(); got != want {
				t.Errorf("%d thumbnails are cached, want %d", got, want)
			}
		}
		var all []bucket.File
		for i, user := range []string{"alice", "bob", "carol"} {
			all = append(all, f.putPicture(scopeOf("acme", user), byte(i), 40))
			f.must(f.thumbnail(all[i], 20))
			f.must(other.thumbnail(all[i], 20))
		}
		f.must(f.EraseUser(f.t.Context(), all[1].Scope))
		wantCached(f, 2)
		f.delete(all[0])
		for _, in := range []*fixture{f, other} {
			wantKind(t, in.thumbnail(all[0], 20), bucket.ErrNotFound)
			wantKind(t, in.thumbnail(all[1], 20), bucket.ErrNotFound)
			f.must(in.SweepThumbnails(f.t.Context()))
			wantCached(in, 1)
		}
		f.must(f.EraseTenant(f.t.Context(), all[2].Scope.Tenant))
		wantCached(f, 0)
	})
}

func TestThumbnailsKeepWithinTheirLimits(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{Images: bucket.ImageLimits{CacheSize: 50_000, Memory: 1 << 20}})
	alice := scopeOf("acme", "alice")
	file := f.putPicture(alice, 1, 200) // it needs more than the shared memory, and is decoded alone
	for width := 150; width < 170; width++ {
		f.must(f.thumbnail(file, width))
	}
	if count := f.CachedThumbnails(); count == 0 || f.Stats().ThumbnailBytes > 50_000 {
		t.Errorf("%d thumbnails take %d bytes", count, f.Stats().ThumbnailBytes)
	}
	wantKind(t, f.thumbnail(f.putPicture(alice, 2, 800), 10), bucket.ErrImageTooLarge)
	f.wantDecoded(20)
}

func (f *fixture) publish(file bucket.File) string {
	f.t.Helper()
	f.must(f.SetSettings(f.t.Context(), file.Scope.Tenant, tenant.Settings{PublicLinks: true, KeepDeletedSeconds: 3600}))
	file, err := f.CreatePublicLink(f.t.Context(), file.Scope, file.ID, nil)
	f.must(err)
	return file.PublicToken
}

func (f *fixture) wantPublic(token string, want bucket.File) {
	f.t.Helper()
	if got, err := f.PublicFile(f.t.Context(), token); err != nil || got.ID != want.ID || got.Scope != want.Scope {
		f.t.Errorf("the link gave %v of %v, %v; want %v of %v", got.ID, got.Scope, err, want.ID, want.Scope)
	}
}

func (f *fixture) wantNotPublic(token string) {
	f.t.Helper()
	_, err := f.PublicFile(f.t.Context(), token)
	wantKind(f.t, err, bucket.ErrNotFound)
}

func TestAPublicLinkGoesWithItsFile(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(_ *testing.T, f *fixture) {
		other, alice := f.another(), scopeOf("acme", "alice")
		file := f.put(alice, "a.txt", "words")
		token := f.publish(file)
		restore := func() {
			_, err := f.Restore(f.t.Context(), alice, file.ID)
			f.must(err)
		}
		other.wantPublic(token, file)
		f.delete(file)
		other.wantNotPublic(token)
		restore()
		other.wantPublic(token, file)
		f.delete(file)
		f.must(f.RevokePublicLink(f.t.Context(), alice, file.ID, nil))
		restore()
		other.wantNotPublic(token)
		token = f.publish(file)
		f.must(f.EraseUser(f.t.Context(), alice))
		other.wantNotPublic(token)
	})
}

func TestAPublicLinkSurvivesACopyAndTheLossOfTheCatalog(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		alice, backup := scopeOf("acme", "alice"), openDir(t, bucket.Options{})
		back := func() {
			_, err := f.CopyTo(f.t.Context(), backup.Store, bucket.CopyOptions{})
			f.must(err)
		}
		file, revoked := f.putPicture(alice, 1, 40), f.put(alice, "a.txt", "words")
		old := f.publish(revoked)
		back()
		token := f.publish(file)
		f.must(f.RevokePublicLink(f.t.Context(), alice, revoked.ID, nil))
		back()
		backup.wantPublic(token, file)

		f.must(backup.Close())
		// A folder that is copied under another name does not take the link over.
		f.must(os.CopyFS(backup.path("acme/aaron"), os.DirFS(backup.path("acme/alice"))))
		catalog, _ := filepath.Glob(backup.path(".cubby/catalog.db*"))
		if len(catalog) == 0 {
			t.Fatal("found no catalog to remove")
		}
		for _, name := range catalog {
			f.must(os.Remove(name))
		}
		for _, readOnly := range []bool{true, false} {
			opened := open(t, bucket.Options{Dir: backup.opts.Dir, ReadOnly: readOnly})
			opened.wantPublic(token, file)
			opened.wantNotPublic(old)
			f.must(opened.thumbnail(file, 20))
		}
	})
}
