package tenant_test

import (
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/tenant"
)

func mustID(t *testing.T, s string) tenant.ID {
	t.Helper()
	id, err := tenant.ParseID(s)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func TestFolderNames(t *testing.T) {
	for id, want := range map[string]string{
		"acme-corp":              "acme-corp",
		"user_12":                "user_12",
		"jane@example.com":       "jane@example.com",
		"auth0|5f7c":             "auth0%7c5f7c",
		"Jane.Doe+x@example.com": "%4aane.%44oe%2bx@example.com",
		"urn:org/42":             "urn%3aorg%2f42",
		"..":                     "%2e%2e",
		".blobs":                 "%2eblobs",
		"dot.":                   "dot%2e",
		"nul.txt":                "%6eul.txt",
		"com1":                   "%63om1",
		"lost+found":             "lost%2bfound",
		"é":                      "%c3%a9",
	} {
		if got := mustID(t, id).Folder(); got != want {
			t.Errorf("folder of %q = %q, want %q", id, got, want)
		}
	}
}

func TestBadIDsAreRefused(t *testing.T) {
	for _, s := range []string{"", "a\x00", "a\nb", "\xff", "a\u202eb", strings.Repeat("x", 256)} {
		if _, err := tenant.ParseID(s); !errors.Is(err, tenant.ErrInvalidID) {
			t.Errorf("ParseID(%q) = %v, want ErrInvalidID", s, err)
		}
	}
}

func TestDistinctIDsNeverShareAFolder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "A", "%", "41", "%41", ".", "/", "~", "é", "e\u0301", strings.Repeat("Z", 44)}
	owners := map[string]string{}
	for range 20000 {
		var name strings.Builder
		for range 1 + random.IntN(5) {
			name.WriteString(pieces[random.IntN(len(pieces))])
		}
		folder := strings.ToLower(mustID(t, name.String()).Folder())
		if other, ok := owners[folder]; ok && other != name.String() {
			t.Fatalf("%q and %q share the folder %q", name.String(), other, folder)
		}
		owners[folder] = name.String()
	}
}

func FuzzID(f *testing.F) {
	for _, s := range []string{"acme", "../x", "A", "%41", "a%", "con", strings.Repeat("é", 120)} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if id, ok := tenant.ParseFolder(s); ok && id.Folder() != s {
			t.Fatalf("ParseFolder(%q) gave %q, whose folder is %q", s, id, id.Folder())
		}
		id, err := tenant.ParseID(s)
		if err != nil {
			return
		}
		folder := id.Folder()
		if !filepath.IsLocal(folder) || strings.ContainsAny(folder, `/\:`) || folder[0] == '.' || len(folder) > 128 {
			t.Fatalf("%q has the unsafe folder %q", s, folder)
		}
		if back, ok := tenant.ParseFolder(folder); !strings.Contains(folder, "~") && (!ok || back != id) {
			t.Fatalf("the folder %q of %q reads back as %q", folder, s, back)
		}
	})
}

func TestKeyMatchesItsSecretAlone(t *testing.T) {
	acme := mustID(t, "urn:org/42")
	key, secret := tenant.NewKey(acme, "ci", time.Now())
	_, other := tenant.NewKey(acme, "ci", time.Now())
	if !key.Matches(secret) || key.Matches(other) || key.Matches(key.SHA256) {
		t.Error("a key must match its own secret and nothing else")
	}
	if owner, ok := tenant.KeyOwner(secret); !ok || owner != acme {
		t.Errorf("owner = %q, want %q", owner, acme)
	}
	if _, ok := tenant.KeyOwner("a-server-key"); ok {
		t.Error("a foreign string has an owner")
	}
}

func TestSettingsNameTheBadField(t *testing.T) {
	for field, s := range map[string]tenant.Settings{
		"maxUserBytes": {MaxUserBytes: -1},
		"allowedTypes": {AllowedTypes: []string{"image/*", "pdf"}},
	} {
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("Validate = %v, want an error about %s", err, field)
		}
	}
}
