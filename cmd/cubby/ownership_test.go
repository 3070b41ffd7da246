package main_test

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func namesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

func TestNoCommandTouchesAFolderOfOtherFiles(t *testing.T) {
	t.Parallel()
	const id = "acme/alice/3f2b8c1e-0000-4000-8000-000000000000"
	store := servertest.Start(t, servertest.Options{}).Data
	for _, files := range [][]string{{"acme/contracts/2024.pdf"}, {"notes.txt"}, {id, id + ".json"}, {"team/.cubby/format.json"}} {
		dir := t.TempDir()
		for _, name := range files {
			plant(t, filepath.Join(dir, name), `{"fileName":"theirs"}`)
		}
		before := namesIn(t, dir)
		for _, args := range [][]string{
			{"serve", "--listen", "127.0.0.1:0", "--data", dir},
			{"serve", "--listen", "127.0.0.1:0", "--read-only", "--data", dir},
			{"fsck", "--repair", "--data", dir},
			{"reindex", "--data", dir},
			{"import", "dir", t.TempDir(), "--data", dir},
			{"backup", t.TempDir(), "--data", dir},
			{"backup", dir, "--data", store},
		} {
			operate(t, 1, "holds other files", args...)
		}
		if after := namesIn(t, dir); !slices.Equal(after, before) {
			t.Errorf("%q became %q", before, after)
		}
	}
	operate(t, 1, "within the store", "serve", "--listen", "127.0.0.1:0", "--data", filepath.Join(store, "test", "data"))
}

func TestAFreshVolumeAndACopyWithoutItsPrivateFolderOpen(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	plant(t, filepath.Join(data, "lost+found", "#12"), "")
	s := servertest.Start(t, servertest.Options{Data: data})
	id := s.Upload(t, "a.txt", "kept")
	s.Stop()
	// The second time, the sidecars alone show whose it is.
	for _, lost := range []string{".cubby", "acme/.blobs"} {
		for _, name := range []string{".cubby", lost} {
			if err := os.RemoveAll(filepath.Join(data, name)); err != nil {
				t.Fatal(err)
			}
		}
		for _, args := range [][]string{{"--read-only"}, nil} {
			s = servertest.Start(t, servertest.Options{Data: data, Args: args})
			wantDownload(t, s.Client, "/files/"+id, "kept")
			s.Stop()
		}
	}
}

func TestAnErasureLeavesWhatCubbyDidNotWrite(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{})
	s.Upload(t, "a.txt", "ours")
	plant(t, filepath.Join(s.Data, "acme", "contracts", "2024.pdf"), "theirs")
	plant(t, filepath.Join(s.Data, "notes.txt"), "theirs")
	for _, tenant := range []string{"acme", "notes.txt"} {
		s.Do(t, http.MethodDelete, "/api/v1/admin/tenants/"+tenant, "").Want(t, http.StatusNoContent)
	}
	s.Stop()
	left := slices.DeleteFunc(namesIn(t, s.Data), func(name string) bool { return name[0] == '.' })
	if want := []string{"acme", "acme/contracts", "acme/contracts/2024.pdf", "notes.txt"}; !slices.Equal(left, want) {
		t.Errorf("left: %q", left)
	}
}

func TestACommandThatWasGivenNothingFails(t *testing.T) {
	t.Parallel()
	s, empty, ordinary := servertest.Start(t, servertest.Options{}), t.TempDir(), t.TempDir()
	plant(t, filepath.Join(ordinary, "photos", "a.jpg"), "")
	operate(t, 1, "not a Cubby data directory", "backup", filepath.Join(empty, "new"), "--data", t.TempDir())
	operate(t, 1, "not a Cubby data directory", "fsck", "--data", empty)
	operate(t, 1, "not a Cubby data directory", "reindex", "--data", filepath.Join(empty, "typo"))
	if names := namesIn(t, empty); len(names) > 1 {
		t.Errorf("they made %q", names)
	}
	operate(t, 1, "cubby migrate", "backup", "s3://bucket/x", "--data", s.Data)
	operate(t, 1, "is a URL", "serve", "--listen", "127.0.0.1:0", "--data", "s3://bucket/x")
	operate(t, 1, "has the layout", "import", "dir", ordinary, "--data", s.Data)
	operate(t, 1, "nothing to reindex", "reindex", "--tenant", "acme", "--data", s.Data)
	plant(t, filepath.Join(s.Data, "acme", "alice", "3f2b8c1e-0000-4000-8000-000000000000.json"), "garbled")
	operate(t, 1, "1 unreadable", "reindex", "--data", s.Data)
}

func TestMisspeltVariablesAreNamedAndATildeIsTheHomeFolder(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	s := servertest.Start(t, servertest.Options{Data: "~/files", Env: []string{
		"HOME=" + home, "USERPROFILE=" + home, "CUBBY_APIKEY=hunter2", "CUBBY_URL=http://localhost",
		"CUBBY_PORT=tcp://10.0.0.1:80", "CUBBY_SERVICE_HOST=10.0.0.1", "CUBBY_DB_PORT_5432_TCP_PROTO=tcp",
	}})
	if log := s.Log(); strings.Count(log, "is no setting") != 1 || !strings.Contains(log, "the nearest is CUBBY_API_KEY\"") || strings.Contains(log, "hunter2") {
		t.Errorf("the log is %s", log)
	}
	if _, err := os.Stat(filepath.Join(home, "files", ".cubby")); err != nil {
		t.Error(err)
	}
}

func TestRootKeepsOutOfAnotherUsersStore(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("this test needs root")
	}
	s := servertest.Start(t, servertest.Options{})
	id := s.Upload(t, "a.txt", "theirs")
	s.Stop()
	before := namesIn(t, s.Data)
	for _, name := range before {
		if err := os.Chown(filepath.Join(s.Data, name), 65532, 65532); err != nil {
			t.Fatal(err)
		}
	}
	operate(t, 1, "belongs to user 65532", "fsck", "--repair", "--data", s.Data)
	operate(t, 1, "belongs to user 65532", "serve", "--listen", "127.0.0.1:0", "--data", s.Data)
	wantDownload(t, servertest.Start(t, servertest.Options{Data: s.Data, Args: []string{"--read-only"}}).Client, "/files/"+id, "theirs")
	if after := namesIn(t, s.Data); !slices.Equal(after, before) {
		t.Errorf("%q became %q", before, after)
	}
}
