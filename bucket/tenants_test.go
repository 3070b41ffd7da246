package bucket_test

import (
	"bytes"
	"fmt"
	"sync"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/tenant"
)

func TestSettingsAndKeysHoldAtOnceInEveryProcess(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{MaxFiles: 7}}, func(t *testing.T, f *fixture) {
		ctx, other := t.Context(), f.another()
		key, secret, err := f.CreateKey(ctx, alice.Tenant, "ci")
		f.must(err)
		if owner, err := other.Authenticate(ctx, secret); owner != alice.Tenant || err != nil {
			t.Fatalf("the key is %q's: %v", owner, err)
		}
		if info, err := other.Tenant(ctx, alice.Tenant); info.Custom || info.Settings.MaxFiles != 7 || err != nil {
			t.Fatalf("got %+v, %v", info, err)
		}
		f.must(f.SetSettings(ctx, alice.Tenant, tenant.Settings{AllowedTypes: []string{"image/*"}}))
		_, err = other.tryPut(alice, "text", bucket.FileOptions{Name: "x"})
		wantKind(t, err, bucket.ErrUnsupportedType)
		other.put(carol, "x", "text")

		wantKind(t, f.RevokeKey(ctx, carol.Tenant, key.ID), bucket.ErrNotFound)
		f.must(f.RevokeKey(ctx, alice.Tenant, key.ID))
		_, err = other.Authenticate(ctx, secret)
		wantKind(t, err, bucket.ErrNotFound)
	})
}

func TestSigningKeysSurviveAndRotate(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		keys := func(f *fixture) [][]byte {
			keys, err := f.SigningKeys(t.Context())
			f.must(err)
			return keys
		}
		first := keys(f)[0]
		f = f.reopen()
		f.must(f.RotateSigningKey(t.Context(), true))
		if got := keys(f.another()); len(got) != 2 || !bytes.Equal(got[1], first) || bytes.Equal(got[0], first) {
			t.Fatalf("after a rotation the keys are %x, and were %x", got, first)
		}
		f.must(f.RotateSigningKey(t.Context(), false))
		if got := keys(f); len(got) != 1 || bytes.Equal(got[0], first) {
			t.Fatalf("after a revocation the keys are %x", got)
		}
	})
}

func TestErasureRemovesEveryByteAndRow(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		var wg sync.WaitGroup
		for i := range 250 { // more than one commit erases
			wg.Go(func() {
				if _, err := f.tryPut(alice, fmt.Sprint("private ", i), bucket.FileOptions{Name: "private name"}); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		f.put(alice, "x", "in common")
		kept, apart := f.put(bob, "x", "in common"), f.put(carol, "x", "in common")
		f.append(f.put(alice, "a.ndjson", ""), `"private line"`)
		f.ingest(alice, "private.txt", "private document")
		f.beginUpload(alice, 100, bucket.FileOptions{Name: "x"}, "private part")
		_, secret, err := f.CreateKey(ctx, alice.Tenant, "")
		f.must(err)

		f.must(f.EraseUser(ctx, alice))
		f.wantContent(kept, "in common")
		var users []bucket.UserInfo
		for user, err := range f.Users(ctx, alice.Tenant) {
			f.must(err)
			users = append(users, user)
		}
		if info, _ := f.Tenant(ctx, alice.Tenant); len(users) != 1 || info.Usage != (bucket.Usage{Bytes: 9, Files: 1}) {
			t.Fatalf("the users are %v, and hold %+v", users, info.Usage)
		}
		if f.opts.Dir != "" {
			eventually(t, "no file holds the user's bytes", func() bool { return len(f.holding("", "private"))+len(f.holding("", "alice")) == 0 })
		}
		f.wantSound()

		f.must(f.EraseTenant(ctx, alice.Tenant))
		f.wantGone(kept)
		f.wantContent(apart, "in common")
		_, err = f.Authenticate(ctx, secret)
		wantKind(t, err, bucket.ErrNotFound)
		if f.opts.Dir != "" && exists(f.path("acme")) {
			t.Fatal("the tenant's folder is still there")
		}
		f.wantContent(f.put(alice, "x", "a new start"), "a new start")
		f.wantSound()
	})
}

func TestAnotherProcessSeesATenantsChangeAsSoonAsItIsAcknowledged(t *testing.T) {
	t.Parallel()
	// Unsynced, a commit is over well within a reader's lease.
	f := openDir(t, bucket.Options{}.WithFaults(directory.Faults{UnsyncedCatalog: true}))
	other := f.another()
	check := func(want int64) {
		t.Helper()
		if got, err := other.Settings(t.Context(), alice.Tenant); got.MaxFiles != want || err != nil {
			t.Fatalf("got %+v, %v, want a quota of %d files", got, err, want)
		}
	}
	for quota := range int64(20) {
		check(quota)
		f.must(f.SetSettings(t.Context(), alice.Tenant, tenant.Settings{MaxFiles: quota + 1}))
	}
	check(20)
	f.must(f.EraseTenant(t.Context(), alice.Tenant))
	check(0)
}
