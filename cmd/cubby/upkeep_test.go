package main_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ncruces/go-sqlite3"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// operate runs a command, and checks its exit code and some of what it prints.
func operate(t *testing.T, code int, says string, args ...string) servertest.Result {
	t.Helper()
	result := servertest.Run(t, nil, args...)
	if result.Code != code || !strings.Contains(result.Stdout+result.Stderr, says) {
		t.Fatalf("cubby %s: want exit code %d and %q, got %+v", strings.Join(args, " "), code, says, result)
	}
	return result
}

func plant(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func wantDownload(t *testing.T, c servertest.Client, path, want string) {
	t.Helper()
	if got := c.Do(t, http.MethodGet, path, "").Want(t, http.StatusOK).Body; got != want {
		t.Fatalf("%s is %q, want %q", path, got, want)
	}
}

func TestFsckBesideARunningServer(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, servertest.Options{Env: []string{"CUBBY_SCRUB_RATE=0"}})
	id := s.Upload(t, "a.txt", "sound")
	operate(t, 0, "Checked 1 file (5 B): 0 damaged", "fsck", "--deep", "--data", s.Data)
	operate(t, 0, `{"findings":[],"files":1,`, "fsck", "--json", "--data", s.Data)

	plant(t, filepath.Join(s.Data, "acme", "alice", id), "s0und")
	plant(t, filepath.Join(s.Data, "acme", "alice", "stray\u202e"), "")
	operate(t, 0, `stray\u202e`, "fsck", "--data", s.Data)
	report := servertest.Response{Body: operate(t, 1, "checking", "fsck", "--deep", "--json", "--data", s.Data).Stdout}
	if got := report.Field("findings.1.problem") + " " + report.Field("damage"); got != "content-wrong 1" {
		t.Fatalf("got %s", report.Body)
	}
	s.Do(t, http.MethodGet, "/files/"+id, "").Want(t, http.StatusInternalServerError)
	operate(t, 1, "could not be repaired", "fsck", "--repair", "--data", s.Data)
	s.Do(t, http.MethodPost, "/api/v1/files", "sound", "x-file-name", "a.txt").Want(t, http.StatusOK)
	wantDownload(t, s.Client, "/files/"+id, "sound")
	operate(t, 0, "0 damaged, 0 harmless", "fsck", "--deep", "--data", s.Data)

	operate(t, 1, "not a Cubby data directory", "fsck", "--data", filepath.Join(s.Data, "typo"))
}

func TestABackupRestoresWholeOrATenantAtATime(t *testing.T) {
	t.Parallel()
	s, backup := servertest.Start(t, servertest.Options{}), filepath.Join(t.TempDir(), "backup")
	first := s.Upload(t, "a.txt", "first")
	operate(t, 0, "Copied 1 file", "backup", "--data", s.Data, backup)
	second := s.Upload(t, "b.txt", "second")
	operate(t, 0, `"copied":1,"bytes":6,"unchanged":1`, "backup", "--json", "--data", s.Data, backup)
	operate(t, 1, "overlap", "backup", "--data", s.Data, filepath.Join(s.Data, "backup"))
	operate(t, 1, "holds other files", "backup", "--data", s.Data, filepath.Dir(backup))

	for _, args := range [][]string{{"--read-only"}, nil} {
		restored := servertest.Start(t, servertest.Options{Data: backup, Args: args})
		wantDownload(t, restored.Client, "/files/"+first, "first")
		wantDownload(t, restored.Client, "/files/"+second, "second")
		restored.Stop()
	}

	s.Do(t, http.MethodDelete, "/api/v1/admin/tenants/acme", "").Want(t, http.StatusNoContent)
	operate(t, 0, "Would restore 2 files", "restore", backup, "--data", s.Data, "--tenant", "acme", "--dry-run")
	operate(t, 0, "Restored 2 files (11 B): 0 already there", "restore", backup, "--data", s.Data, "--tenant", "acme")
	operate(t, 0, `{"items":[],"restored":0,"bytes":0,"present":2,`, "restore", backup, "--data", s.Data, "--json")
	if got := s.Do(t, http.MethodGet, "/api/v1/files/list", "").Field("files.0.objectId"); got != second {
		t.Fatalf("the newest file is %q", got)
	}
	operate(t, 0, "0 damaged, 0 harmless, 0 repaired", "fsck", "--repair", "--data", s.Data)
}

func TestAMistakenDeleteComesBackFromTheBackupsTrash(t *testing.T) {
	t.Parallel()
	s, backup := servertest.Start(t, servertest.Options{}), filepath.Join(t.TempDir(), "backup")
	restore := func(code int, says string, args ...string) {
		t.Helper()
		operate(t, code, says, append([]string{"restore", backup, "--data", s.Data}, args...)...)
	}
	for _, path := range []string{"a/lost", "a/taken%1B", "b/lost"} {
		s.Do(t, http.MethodPut, "/api/v1/paths/"+path, path).Want(t, http.StatusCreated)
	}
	restore(1, "not a Cubby data directory")
	operate(t, 0, "Copied 3 files", "backup", "--data", s.Data, backup)
	for _, prefix := range []string{"a/", "b/"} {
		s.Do(t, http.MethodPost, "/api/v1/folders/delete", `{"prefix":"`+prefix+`"}`).Want(t, http.StatusOK)
	}
	operate(t, 0, "3 removed", "backup", "--data", s.Data, backup)
	s.Do(t, http.MethodPut, "/api/v1/paths/a/taken%1B", "newer").Want(t, http.StatusCreated)

	restore(1, "give --deleted-since", "--prefix", "a/")
	restore(80, "--prefix is empty", "--prefix", "")
	restore(80, "--user needs --tenant", "--user", "alice")
	restore(80, "--tenant", "--tenant", "")
	restore(0, `"a/taken\x1b": its path now belongs to`, "--prefix", "a/", "--deleted-since", "1d")
	wantDownload(t, s.Client, "/api/v1/paths/a/lost", "a/lost")
	wantDownload(t, s.Client, "/api/v1/paths/a/taken%1B", "newer")
	s.Do(t, http.MethodGet, "/api/v1/paths/b/lost", "").Want(t, http.StatusNotFound)

	operate(t, 0, "2 removed", "backup", "--data", s.Data, backup, "--keep-deleted", "0")
	restore(1, "nothing that matches", "--prefix", "b/", "--deleted-since", "1d")
}

func TestImportsAreServed(t *testing.T) {
	t.Parallel()
	const id = "3f2b8c1e-0000-4000-8000-000000000000"
	source, data := t.TempDir(), filepath.Join(t.TempDir(), "new")
	plant(t, filepath.Join(source, "tree", "acme", "alice", id), "adopted")
	plant(t, filepath.Join(source, "tree", "acme", "alice", id+".json"), `{"fileName":"a.txt"}`)
	plant(t, filepath.Join(source, "documents", "x.md"), "# x")
	database := filepath.Join(source, "old.sqlite")
	db, err := sqlite3.Open(database)
	if err == nil {
		err = errors.Join(db.Exec(`CREATE TABLE documents (id INTEGER, title, content_hash, stored_path);
			INSERT INTO documents VALUES (1, 'Kept', '', 'documents/x.md'), (2, 'Before', '', NULL)`), db.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	operate(t, 0, "Copied 1 file", "import", "dir", "--data", data, filepath.Join(source, "tree"))
	operate(t, 0, "Copied 2 files", "import", "documents", "--data", data, "--db", database, "--tenant", "acme", "--user", "alice")
	operate(t, 1, "not a database", "import", "documents", "--data", data, "--db", filepath.Join(source, "documents", "x.md"), "--tenant", "a", "--user", "b")

	s := servertest.Start(t, servertest.Options{Data: data})
	wantDownload(t, s.Client, "/files/"+id, "adopted")
	wantDownload(t, s.Client, "/api/v1/documents/1/file", "# x")
	if got := s.Do(t, http.MethodGet, "/api/v1/documents/2/file", "").Want(t, http.StatusNotFound).Field("error"); !strings.HasPrefix(got, "Original file not available") {
		t.Fatalf("got %q", got)
	}
}
