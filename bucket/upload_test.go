package bucket_test

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func (f *fixture) beginUpload(scope tenant.Scope, size int, opts bucket.FileOptions, sent string) bucket.Upload {
	f.t.Helper()
	u, err := f.CreateUpload(f.t.Context(), scope, int64(size), opts, map[string]string{"k": "v"})
	f.must(err)
	u, err = f.WriteUpload(f.t.Context(), scope, u.ID, 0, strings.NewReader(sent))
	f.must(err)
	return u
}

func TestAnUploadResumesAfterADroppedConnectionAndARestart(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		ctx, content := t.Context(), noise(1, 400_000)
		u := f.beginUpload(alice, len(content), bucket.FileOptions{Name: "x", Checksum: sumOf(content)}, content[:10])
		dropped := io.MultiReader(strings.NewReader(content[10:300_000]), iotest.ErrReader(io.ErrUnexpectedEOF))
		_, err := f.WriteUpload(ctx, alice, u.ID, 10, dropped)
		wantKind(t, err, io.ErrUnexpectedEOF)

		f = f.reopen()
		if u, err = f.Upload(ctx, alice, u.ID); err != nil || u.Offset != 300_000 || u.Note["k"] != "v" {
			t.Fatalf("got %+v, %v", u, err)
		}
		_, err = f.Upload(ctx, bob, u.ID)
		wantKind(t, err, bucket.ErrNotFound)
		_, err = f.WriteUpload(ctx, alice, u.ID, 10, strings.NewReader(content[10:]))
		wantKind(t, err, bucket.ErrPrecondition)
		_, err = f.FinishUpload(ctx, alice, u.ID)
		wantKind(t, err, bucket.ErrPrecondition)
		_, err = f.WriteUpload(ctx, alice, u.ID, u.Offset, strings.NewReader(content[u.Offset:]+"past the end"))
		f.must(err)
		for range 2 {
			u, err = f.FinishUpload(ctx, alice, u.ID)
			f.must(err)
			f.wantContent(bucket.File{Scope: alice, ID: u.FileID}, content)
		}
		f.wantUsage(alice, bucket.Usage{Bytes: 400_000, Files: 1})
	})
}

func TestFinishingMeetsTheOrdinaryChecks(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{MaxUserBytes: 10}}, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		u := f.beginUpload(alice, 4, bucket.FileOptions{Name: "x", AllowedTypes: []string{"image/*"}}, "text")
		_, err := f.FinishUpload(ctx, alice, u.ID)
		wantKind(t, err, bucket.ErrUnsupportedType)
		_, err = f.Upload(ctx, alice, u.ID)
		wantKind(t, err, bucket.ErrNotFound)

		u = f.beginUpload(alice, 6, bucket.FileOptions{Name: "x"}, "123456")
		inTheWay := f.put(alice, "y", "abcdef")
		_, err = f.FinishUpload(ctx, alice, u.ID)
		wantKind(t, err, bucket.ErrQuota)
		f.delete(inTheWay)
		u, err = f.FinishUpload(ctx, alice, u.ID)
		f.must(err)
		f.wantContent(bucket.File{Scope: alice, ID: u.FileID}, "123456")

		u, err = f.FinishUpload(ctx, alice, f.beginUpload(alice, 0, bucket.FileOptions{Name: "empty"}, "").ID)
		f.must(err)
		f.wantContent(bucket.File{Scope: alice, ID: u.FileID}, "")
	})
}

func TestUnfinishedUploadsAreBounded(t *testing.T) {
	opts := bucket.Options{Limits: bucket.Limits{OpenUploads: 2}, Defaults: tenant.Settings{MaxBytes: 100}}
	onEveryBackend(t, opts, func(t *testing.T, f *fixture) {
		create := func(scope tenant.Scope, size int64, token string) (bucket.Upload, error) {
			return f.CreateUpload(t.Context(), scope, size, bucket.FileOptions{Name: "x", Once: token}, nil)
		}
		for range 3 { // each replaces the last
			_, err := create(alice, 60, "link")
			f.must(err)
		}
		_, err := create(bob, 41, "")
		wantKind(t, err, bucket.ErrQuota)
		second, err := create(alice, 1, "")
		f.must(err)
		_, err = create(alice, 1, "")
		wantKind(t, err, bucket.ErrQuota)
		f.must(f.AbortUpload(t.Context(), alice, second.ID))
		_, err = create(alice, 1, "")
		f.must(err)
	})
}

func TestAnAbandonedUploadIsCleanedUp(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	u := f.beginUpload(alice, 100, bucket.FileOptions{Name: "x"}, "first")
	f.opts.Limits.UploadLifetime = time.Millisecond
	f = f.reopen()
	_, err := f.WriteUpload(t.Context(), alice, u.ID, 5, strings.NewReader("last"))
	f.must(err)
	eventually(t, "its bytes go", func() bool { return len(f.holding(".cubby/held", "")) == 0 })
	_, err = f.Upload(t.Context(), alice, u.ID)
	wantKind(t, err, bucket.ErrNotFound)
}
