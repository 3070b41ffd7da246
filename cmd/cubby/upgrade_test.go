package main_test

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/lockmgr"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// oldStore is a copy of a fixture. Each was written by the binary of its format, and
// never changes.
type oldStore struct {
	dir   string
	flags []string
	read  func(name string) []byte
	// standIn does what shows a running process of format 1 to the others, until stop.
	standIn func() (stop func())
}

func (o oldStore) start(t *testing.T) *servertest.Server {
	return servertest.Start(t, servertest.Options{Data: o.dir, Args: o.flags, Key: "server-key"})
}

func (o oldStore) run(t *testing.T, says string, args ...string) {
	t.Helper()
	operate(t, 0, says, slices.Concat(args, []string{"--data", o.dir}, o.flags)...)
}

func (o oldStore) wantFormat(t *testing.T, want string) {
	t.Helper()
	if got := (servertest.Response{Body: string(o.read(".cubby/format.json"))}).Field("format"); got != want {
		t.Fatalf("the store is in format %s, want %s", got, want)
	}
}

func oldDirectory(t *testing.T, fixture string) oldStore {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/"+fixture+"/stopped")))
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		return data
	}
	return oldStore{dir: dir, read: read, standIn: func() func() {
		locks, err := lockmgr.New(filepath.Join(dir, ".cubby", "locks"), lockmgr.Options{})
		must(t, err)
		lock, err := locks.TryAcquire("process-OLD")
		must(t, errors.Join(err, os.MkdirAll(filepath.Join(dir, ".cubby", "staging", "OLD"), 0o700)))
		return func() { must(t, lock.Release()) }
	}}
}

// oldCluster loads catalog.sql, which pg_dump --inserts wrote, and the objects beside it.
// Without withCatalog, the first node rebuilds that.
func oldCluster(t *testing.T, fixture string, withCatalog bool) oldStore {
	catalog, storage := clustertest.New(t)
	if withCatalog {
		dump, err := os.ReadFile("testdata/" + fixture + "/catalog.sql")
		must(t, err)
		clustertest.Exec(t, catalog, string(dump))
	}
	bucket, objects := clustertest.Bucket(t, storage), os.DirFS("testdata/"+fixture+"/objects")
	must(t, fs.WalkDir(objects, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(objects, name)
		return errors.Join(err, bucket.Put(t.Context(), name, data))
	}))
	read := func(name string) []byte {
		data, err := bucket.Read(t.Context(), name, 1<<20)
		must(t, err)
		return data
	}
	return oldStore{t.TempDir(), []string{"--catalog", catalog, "--storage", storage}, read, func() func() { return listenAsFormat1(t, catalog) }}
}

// listenAsFormat1 sends the very statement that a node of that format does.
func listenAsFormat1(t *testing.T, catalog string) (stop func()) {
	address, err := url.Parse(catalog)
	must(t, err)
	key := sha256.Sum256([]byte(address.Query().Get("search_path") + "\x00channel\x00"))
	statement := "LISTEN cubby_" + strconv.FormatUint(binary.BigEndian.Uint64(key[:])>>1, 36)
	conn, err := pgx.Connect(t.Context(), catalog)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	_, err = conn.Exec(t.Context(), statement)
	must(t, err)
	return func() {
		must(t, conn.Close(t.Context()))
		servertest.Eventually(t, "the session has gone", func() bool {
			return clustertest.Exec(t, catalog, "SELECT FROM pg_stat_activity WHERE query = '"+statement+"'") == 0
		})
	}
}

func TestFormat1IsRaisedByTheFirstPathOnceNoOldProcessRuns(t *testing.T) {
	t.Parallel()
	for name, open := range map[string]func(*testing.T) oldStore{
		"directory": func(t *testing.T) oldStore { return oldDirectory(t, "format1") },
		"cluster":   func(t *testing.T) oldStore { return oldCluster(t, "cluster1", true) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store := open(t)
			stopOld := store.standIn()
			s := store.start(t)
			plain := s.Do(t, http.MethodPost, "/api/v1/files", "plain text", "x-file-name", "again").Want(t, http.StatusOK).Field("file.objectId")
			sidecar := store.read("acme/alice/" + plain + ".json")

			const refusal = "an earlier version of Cubby is still running"
			for _, r := range [][3]string{
				{http.MethodPut, "/api/v1/paths/a", "new"},
				{http.MethodPost, "/api/v1/paths/a", "1\n"},
				{http.MethodPatch, "/api/v1/files/metadata/" + plain, `{"path":"a"}`},
				{http.MethodPost, "/api/v1/files/" + plain + "/copy", `{"path":"a"}`},
				{http.MethodPut, "/api/v1/admin/tenants/acme", `{"keepDeletedSeconds":60}`},
			} {
				if got := s.Do(t, r[0], r[1], r[2]).Want(t, http.StatusServiceUnavailable); !strings.Contains(got.Body, refusal) {
					t.Fatalf("%s %s: %v", r[0], r[1], got)
				}
			}
			stopOld()

			log := s.Do(t, http.MethodGet, "/api/v1/files/list?type=application/x-ndjson", "").Field("files.0.objectId")
			s.Do(t, http.MethodPost, "/api/v1/files/"+log+"/ndjson/append/stream", "3\n").Want(t, http.StatusOK)
			s.Do(t, http.MethodDelete, "/api/v1/files/"+s.Upload(t, "b.txt", "by id"), "").Want(t, http.StatusOK)
			s.Do(t, http.MethodGet, "/api/v1/paths/a", "").Want(t, http.StatusNotFound)
			store.run(t, " 0 failed", "backup", filepath.Join(t.TempDir(), "backup"))
			store.wantFormat(t, "1")

			s.Do(t, http.MethodPut, "/api/v1/paths/a", "new").Want(t, http.StatusCreated)
			store.wantFormat(t, "2")
			wantDownload(t, s.Client, "/files/"+plain, "plain text")
			wantDownload(t, s.Client, "/files/"+log, "{\"n\":1}\n{\"n\":2}\n3\n")
			s.Stop()
			if now := store.read("acme/alice/" + plain + ".json"); string(now) != string(sidecar) {
				t.Errorf("a sidecar was rewritten as %s", now)
			}
			store.run(t, " 0 damaged", "fsck", "--deep")
		})
	}
}

func TestFormat2Opens(t *testing.T) {
	t.Parallel()
	for name, open := range map[string]func(*testing.T) oldStore{
		"directory": func(t *testing.T) oldStore { return oldDirectory(t, "format2") },
		"directory without its catalog": func(t *testing.T) oldStore {
			store := oldDirectory(t, "format2")
			must(t, os.Remove(filepath.Join(store.dir, ".cubby", "catalog.db")))
			return store
		},
		"cluster": func(t *testing.T) oldStore {
			store := oldCluster(t, "cluster2", true)
			store.run(t, "belongs to this catalog", "takeover")
			return store
		},
		"cluster without its catalog": func(t *testing.T) oldStore { return oldCluster(t, "cluster2", false) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store := open(t)
			s := store.start(t)
			wantDownload(t, s.Client, "/api/v1/paths/reports/Übersicht.txt", "plain text")
			s.Do(t, http.MethodPost, "/api/v1/paths/logs/new.ndjson", "4\n").Want(t, http.StatusOK)
			wantDownload(t, s.Client, "/api/v1/paths/logs/new.ndjson", "3\n4\n")

			trash := s.Do(t, http.MethodGet, "/api/v1/trash", "")
			kept := func(i int) string { return "/api/v1/trash/" + trash.Field(fmt.Sprint("files.", i, ".objectId")) }
			for i, want := range []string{"deleted by id", "1\n2\n", "second draft", "first draft"} {
				wantDownload(t, s.Client, kept(i), want)
			}
			s.Do(t, http.MethodPost, kept(1)+"/restore", "").Want(t, http.StatusOK)
			wantDownload(t, s.Client, "/api/v1/paths/logs/old.ndjson", "1\n2\n")

			versioned := s.As("acme", "versioned")
			version := versioned.Do(t, http.MethodGet, "/api/v1/trash?path=a.txt", "")
			wantDownload(t, versioned, "/api/v1/trash/"+version.Field("files.0.objectId"), "kept for good")
			users := s.Do(t, http.MethodGet, "/api/v1/admin/tenants/acme/users", "")
			if users.Field("users.1.id") != "empty" || version.Field("files.0.purgeAt") != "" || trash.Field("files.2.reason") != "replaced" {
				t.Fatalf("got %v, %v and %v", users, version, trash)
			}
			store.run(t, " 0 damaged", "fsck", "--deep")
		})
	}
}
