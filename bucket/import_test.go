package bucket_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/ncruces/go-sqlite3"

	"github.com/cubby/cubby/bucket"
)

func writeTree(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestImportingATreeKeepsIDsAndBelievesOnlyTheContent(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		id := func(n int) string { return fmt.Sprintf("3f2b8c1e-0000-4000-8000-%012d", n) }
		at := func(n int) string { return "Acme Inc/jo+1@example.com/" + id(n) }
		files := map[string]string{
			at(1): "same", at(1) + ".json": `{"fileName":"bare.txt","createdAt":"2024-01-01T00:00:00Z"}`,
			at(2): "same", at(2) + ".json": "\ufeff" + `{"fileName":"oldest.txt","createdAt":"2020-01-01T01:00:00+01:00",` + "\r\n" +
				`"size":99,"checksum":"stale","etag":null,"mimeType":"image/png","metadata":{"n":1.50,"s":"v","gone":null}}`,
			at(3): "same", at(3) + ".json": `{"fileName":null,"checksum":null,"mimeType":null,"metadata":null,"expiresAt":null}`,
			at(4): "1\n", at(4) + ".json": `{"fileName":"events.ndjson"}`,
			at(5): "no sidecar", at(6) + ".json": `{}`, at(7): "bad sidecar", at(7) + ".json": `{`,
			"Acme Inc/jo+1@example.com/lookup.json": "{}", "Acme Inc/.DS_Store": "", "README": "",
		}
		dir := writeTree(t, files)
		before := snapshot(t, dir)
		for _, want := range []bucket.CopyReport{{Copied: 4, Bytes: 14, Failed: 3}, {Unchanged: 4, Failed: 3}} {
			if got, err := f.ImportDir(t.Context(), dir, bucket.CopyOptions{}); got != want || err != nil {
				t.Fatalf("got %+v, %v, want %+v", got, err, want)
			}
		}
		scope := scopeOf("Acme Inc", "jo+1@example.com")
		file := func(n int) bucket.File {
			parsed, err := bucket.ParseFileID(id(n))
			f.must(err)
			return bucket.File{Scope: scope, ID: parsed}
		}
		oldest := f.put(scope, "again", "same")
		got := fmt.Sprint(oldest.ID, " ", oldest.Type, " ", oldest.CreatedAt, " ", oldest.Metadata)
		if want := id(2) + " text/plain 2020-01-01 00:00:00 +0000 UTC map[n:1.50 s:v]"; got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		f.wantContent(file(1), "same")
		f.wantContent(file(3), "same")
		f.wantContent(f.append(file(4), "2").File, "1\n2\n")
		if f.wantSound(); snapshot(t, dir) != before {
			t.Fatal("the import changed its source")
		}
	})
}

func oldDatabase(t *testing.T, dir, script string) string {
	path := filepath.Join(dir, "old db.sqlite")
	db, err := sqlite3.Open(path)
	if err == nil {
		err = errors.Join(db.Exec("PRAGMA journal_mode=WAL; "+script), db.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestImportingDocumentsKeepsIDsAndCanBeRunAgain(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		ctx, dir := t.Context(), writeTree(t, map[string]string{"documents/a.md": "# a", "secret": "outside"})
		database := oldDatabase(t, dir, `CREATE TABLE documents (id, title TEXT, content_hash TEXT, original_filename TEXT, stored_path TEXT, created_at DATETIME);
			INSERT INTO documents VALUES (1, 'A', 'stale', 'Plan.md', '/srv/old/documents/a.md', '2021-02-03 04:05:06'),
				('x/y', 'Twin', 'stale', NULL, 'C:\old\documents\a.md', NULL), (3, 'Lost', 'h', NULL, 'late.txt', NULL),
				(4, NULL, NULL, NULL, NULL, NULL), (5, 'Sly', 'h', NULL, '../secret', NULL)`)
		before := snapshot(t, dir)
		for _, want := range []bucket.CopyReport{{Copied: 5, Bytes: 6}, {Unchanged: 5}} {
			if got, err := f.ImportDocuments(ctx, alice, database, filepath.Join(dir, "documents"), bucket.CopyOptions{}); got != want || err != nil {
				t.Fatalf("got %+v, %v, want %+v", got, err, want)
			}
		}
		if snapshot(t, dir) != before {
			t.Fatal("the import changed its source")
		}
		if d, _ := f.Document(ctx, alice, "1"); d.CreatedAt.Year() != 2021 || d.ContentHash != sumOf("# a").String() {
			t.Fatalf("got %+v", d)
		}
		f.wantOriginal(alice, "1", "Plan.md", "# a")
		f.must(f.DeleteDocument(ctx, alice, "1"))
		f.wantOriginal(alice, "x/y", "Twin.md", "# a")
		for _, id := range []string{"3", "4", "5"} {
			_, err := f.OpenDocument(ctx, alice, id)
			wantKind(t, err, bucket.ErrNotStored)
		}
		_, err := f.ImportDocuments(ctx, alice, database, writeTree(t, map[string]string{"late.txt": "found"}), bucket.CopyOptions{})
		f.must(err)
		f.wantOriginal(alice, "3", "Lost.txt", "found")
		f.wantSound()
	})
}

func TestDocumentsFromBeforeOriginalsWereKeptGainOneOnIngestion(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		database := oldDatabase(t, t.TempDir(), `CREATE TABLE documents (id INTEGER PRIMARY KEY, title TEXT, content_hash TEXT);
			INSERT INTO documents VALUES (42, 'Old', upper('`+sumOf("text").String()+`'))`)
		_, err := f.ImportDocuments(t.Context(), alice, database, "", bucket.CopyOptions{})
		f.must(err)
		_, err = f.OpenDocument(t.Context(), alice, "42")
		wantKind(t, err, bucket.ErrNotStored)
		f.ingest(alice, "new.txt", "text")
		f.wantOriginal(alice, "42", "new.txt", "text")
		f.wantUsage(alice, bucket.Usage{Bytes: 4, Files: 1})

		_, err = f.ImportDocuments(t.Context(), alice, oldDatabase(t, t.TempDir(), `CREATE TABLE documents (id, title)`), "", bucket.CopyOptions{})
		wantKind(t, err, bucket.ErrInvalid)
	})
}

func TestADocumentsTableWithoutTheOriginalsColumnsGainsThem(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	old := f.ingest(alice, "old.txt", "old")
	f.must(f.Close())
	f.sql("ALTER TABLE documents DROP COLUMN stored_path; ALTER TABLE documents DROP COLUMN original_filename")
	f = f.another()
	if d, err := f.Document(t.Context(), alice, old.ID); d.Title != "old" || d.StoredPath != "" {
		t.Fatalf("the old row is %+v, %v", d, err)
	}
	f.wantOriginal(alice, f.ingest(alice, "new.txt", "new").ID, "new.txt", "new")
}
