package client_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/cubby/cubby/client"
)

func (f *fixture) putAt(path, content string, opts client.PutOptions) client.PutResult {
	f.t.Helper()
	opts.Path = path
	result, err := f.Put(f.ctx, strings.NewReader(content), opts)
	wantError(f.t, err, nil)
	return result
}

func TestAnyPathReachesItsOwnFile(t *testing.T) {
	f := start(t)
	for _, path := range []string{"a", "a/b", "a/../b", "a//b", "/a", "a/", ".", "..", "a%2Fb", "100% ?#+&", " é\n", "=?utf-8?q?a?="} {
		put := f.putAt(path, path, client.PutOptions{})
		download, err := f.GetPath(f.ctx, path, client.GetOptions{})
		wantError(t, err, nil)
		if got := string(must(io.ReadAll(download))); got != path || put.File.Path != path || download.ID != must(f.StatPath(f.ctx, path)).ID {
			t.Errorf("%q was stored at %q, and holds %q", path, put.File.Path, got)
		}
		wantError(t, download.Close(), nil)
	}
	var top []string
	for _, entry := range collect(t, f.ListPaths(f.ctx, client.PathOptions{Prefix: "a", Delimiter: "/"})) {
		top = append(top, entry.Folder+entry.File.Path)
	}
	if got := strings.Join(top, " "); got != "a a%2Fb a/" {
		t.Errorf("listed %q", got)
	}
	_, err := f.StatPath(f.ctx, "100")
	wantError(t, err, client.ErrNotFound)
	_, err = f.DeletePath(f.ctx, "")
	wantError(t, err, client.ErrInvalid)
}

func TestALargeUploadToAPathResumesAndIsThenCopied(t *testing.T) {
	f := start(t)
	const path = "films/=?utf-8?q?a?= 100%41.bin"
	old, content := f.putAt(path, "old", client.PutOptions{}).File, noise(large)
	f.breaks("PATCH", cutRequest(1<<20))
	first := f.putAt(path, string(content), client.PutOptions{KeepReplaced: true, Metadata: map[string]string{"a": "b"}})
	f.wantContent(old.ID, []byte("old"))

	before := f.uploaded.Load()
	second := f.putAt("copy", string(content), client.PutOptions{})
	if sent := f.uploaded.Load() - before; sent > 1000 || !second.Deduplicated || second.File.ID == first.File.ID || len(second.File.Metadata) > 0 {
		t.Fatalf("sent %d bytes for %+v", sent, second)
	}
	f.wantContent(second.File.ID, content)
}

func TestAnUploadByIDIsNeverAnsweredWithAPathsFile(t *testing.T) {
	f := start(t)
	placed := f.putAt("a", "same", client.PutOptions{}).File
	if got := must(f.Put(f.ctx, strings.NewReader("same"), client.PutOptions{Name: "b", LookUpFirst: true})); got.File.ID == placed.ID {
		t.Fatal("the upload would go when the path is written to")
	}
}

func TestALogThatGrowsAfterTheLookupIsNotCopied(t *testing.T) {
	f := start(t)
	must(f.AppendPath(f.ctx, "live.ndjson", []byte("1\n"), client.AppendOptions{}))
	f.breaks("POST /api/v1/files/", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		must(f.AppendPath(f.ctx, "live.ndjson", []byte("2\n"), client.AppendOptions{}))
		server.ServeHTTP(w, r)
	})
	f.wantContent(f.putAt("saved.ndjson", "1\n", client.PutOptions{LookUpFirst: true}).File.ID, []byte("1\n"))
}

func TestAConditionalWriteIsNotRepeated(t *testing.T) {
	f := start(t)
	f.breaks("PUT", loseAnswer)
	_, err := f.Put(f.ctx, strings.NewReader("first"), client.PutOptions{Path: "a", IfAbsent: true})
	wantError(t, err, client.ErrUnavailable)
	_, err = f.Put(f.ctx, strings.NewReader("first"), client.PutOptions{Path: "a", IfAbsent: true, LookUpFirst: true})
	wantError(t, err, client.ErrPreconditionFailed)
	first := must(f.StatPath(f.ctx, "a"))
	if got := f.putAt("a", "second", client.PutOptions{IfChecksum: first.Checksum}); got.ReplacedID != first.ID {
		t.Fatalf("got %+v", got)
	}
	_, err = f.Put(f.ctx, strings.NewReader("third"), client.PutOptions{Path: "a", IfChecksum: first.Checksum})
	wantError(t, err, client.ErrPreconditionFailed)
}

func TestABrokenDownloadByPathGoesOnWithTheSameFile(t *testing.T) {
	f := start(t)
	content := noise(100_000)
	f.putAt("a", string(content), client.PutOptions{})
	f.breaks("GET /api/v1/paths/a", cutAnswer(1000))
	download := must(f.GetPath(f.ctx, "a", client.GetOptions{}))
	defer download.Close()
	f.putAt("a", strings.Repeat("x", len(content)), client.PutOptions{KeepReplaced: true})
	if got, err := io.ReadAll(download); err != nil || !bytes.Equal(got, content) {
		t.Fatalf("read %d bytes: %v", len(got), err)
	}
}

func TestAKeptFileCanBeReadAndRestored(t *testing.T) {
	f := start(t)
	must(f.Admin().ChangeSettings(f.ctx, "acme", func(s *client.Settings) { s.KeepDeletedSeconds = 60 }))
	first := f.putAt("a", "first", client.PutOptions{}).File
	link := must(f.UploadLink(f.ctx, client.UploadLinkOptions{Path: "a"}))
	f.server.As("", "").Do(t, http.MethodPut, link.URL[strings.Index(link.URL, "/signed/"):], "second").Want(t, http.StatusCreated)

	kept := collect(t, f.Trash(f.ctx, client.TrashOptions{Path: "a"}))
	if len(kept) != 1 || kept[0].ID != first.ID || kept[0].Reason != "replaced" || !kept[0].PurgeAt.After(kept[0].DeletedAt) {
		t.Fatalf("the trash has %+v", kept)
	}
	download := must(f.GetKept(f.ctx, first.ID))
	defer download.Close()
	if got, user := string(must(io.ReadAll(download))), must(f.Usage(f.ctx)).User; got != "first" || user.KeptBytes != 5 || user.KeptFiles != 1 {
		t.Fatalf("the kept file holds %q, and the user has %+v", got, user)
	}
	if restored := must(f.Restore(f.ctx, first.ID)); restored.Path != "a" || must(f.EmptyTrash(f.ctx)) != 1 {
		t.Fatalf("restored %+v, and the file in its way was not kept", restored)
	}
	f.wantContent(first.ID, []byte("first"))
}

func TestChangingASettingKeepsThoseOfALaterServer(t *testing.T) {
	t.Parallel()
	sent := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			sent <- string(must(io.ReadAll(r.Body)))
		}
		_, _ = io.WriteString(w, `{"later":[true],"maxBytes":9007199254740993,"maxFiles":1}`)
	}))
	defer server.Close()
	must(must(client.New(client.Options{URL: server.URL})).Admin().ChangeSettings(t.Context(), "acme", func(s *client.Settings) { s.MaxFiles = 0 }))
	if got := <-sent; got != `{"later":[true],"maxBytes":9007199254740993,"maxFiles":0}` {
		t.Fatalf("sent %s", got)
	}
}
