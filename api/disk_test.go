package api_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

// These tests look at a data directory, or damage it.

func startOnDisk(t testing.TB) (f fixture, dir string) {
	dir = t.TempDir()
	return start(t, setup{store: bucket.Options{Dir: dir}}), dir
}

func blobPath(dir, content string) string {
	hash := sum(content)
	return filepath.Join(dir, "acme", ".blobs", hash[:2], hash[2:4], hash)
}

func stat(t testing.TB, path ...string) fs.FileInfo {
	t.Helper()
	info, err := os.Stat(filepath.Join(path...))
	check(t, err)
	return info
}

// staged counts the bytes in the staging folder.
func staged(dir string) (size int64) {
	_ = filepath.WalkDir(filepath.Join(dir, ".cubby", "staging"), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

func TestUsersOfATenantShareOneCopyOnDisk(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	bob := f.as("acme", "bob")
	alices, bobs := f.upload("a", "hello"), bob.form(simple, filePart("b.txt", "hello")).Field("id")
	rivals, blob := f.as("rival", "alice").upload("a", "hello"), stat(t, blobPath(dir, "hello"))
	equal(t, "alice's is the blob", os.SameFile(blob, stat(t, dir, "acme", "alice", alices)), true)
	equal(t, "bob's is the blob", os.SameFile(blob, stat(t, dir, "acme", "bob", bobs)), true)
	equal(t, "the rival's is the blob", os.SameFile(blob, stat(t, dir, "rival", "alice", rivals)), false)
	stat(t, dir, "acme", "alice", alices+".json")
	servertest.Eventually(t, "lookup.json names the file", func() bool {
		index, _ := os.ReadFile(filepath.Join(dir, "acme", "alice", "lookup.json"))
		return response{Body: string(index)}.Field(sum("hello")) == alices
	})
	f.do("DELETE", files+"/"+alices, "").Want(t, 200)
	equal(t, "bob's content", bob.content(bobs), "hello")
}

func TestAnUploadThatFailsLeavesNothingStagedOrCharged(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	half := strings.Repeat("1234567\n", 1<<18)
	log := f.upload("a.ndjson", "")
	for _, target := range []string{files, files + "/form", simple, documents, appendPath(log)} {
		w := f.begin("POST", target, 2*len(half), "Content-Type: "+formType)
		if target != appendPath(log) {
			w.send("--cut-here\r\n" + filePart("a.txt", ""))
		}
		w.send(half)
		servertest.Eventually(t, target+" stages", func() bool { return staged(dir) > 0 })
		check(t, w.Close())
		servertest.Eventually(t, target+" cleans up", func() bool { return staged(dir) == 0 })
	}
	refused(t, f.post(simple, "--cut-here\r\n"+filePart("a.txt", half), "Content-Type", formType), 400, "INVALID_REQUEST")
	refused(t, f.form(simple, filePart("a.png", program()+half)), 400, "UNSUPPORTED_MIME_TYPE")
	refused(t, f.form(simple, filePart("a.txt", half), filePart("b.txt", "b")), 400, "INVALID_REQUEST")
	equal(t, "job", f.ingest(filePart("a.pdf", half)).Field("status"), "failed")
	servertest.Eventually(t, "staging is empty", func() bool { return staged(dir) == 0 })
	equal(t, "usage", f.usage(), "0/1")
}

func TestUploadingAgainRepairsLostContent(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	truncated, removed := f.upload("a", "truncated"), f.upload("b", "removed")
	check(t, os.Truncate(blobPath(dir, "truncated"), 3))
	check(t, os.Remove(blobPath(dir, "removed")))
	check(t, os.Remove(filepath.Join(dir, "acme", "alice", removed)))
	for content, id := range map[string]string{"truncated": truncated, "removed": removed} {
		refused(t, f.get(files+"/"+id), 500, "STORAGE_ERROR", "again")
		f.post(files, content, "x-file-name", "again").Want(t, 200)
		equal(t, "content", f.content(id), content)
	}
}

func TestASimpleFileWhoseContentHasGoneIsDeletedWithAWarning(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	id := f.form(simple, filePart("a.txt", "hello")).Field("id")
	check(t, os.Remove(filepath.Join(dir, "acme", "alice", id)))
	check(t, os.Remove(blobPath(dir, "hello")))
	refused(t, f.get(simple+"/"+id+"/download"), 500, "STORAGE_ERROR")
	f.do("DELETE", simple+"/"+id, "").Want(t, 204)
	f.awaitLog(`"level":"warn"`)
	refused(t, f.get(simple+"/"+id), 404, "FILE_NOT_FOUND")
}

func TestADocumentsOriginalLivesAndDiesWithItsRecord(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	original := func(content string) string {
		return filepath.Join(dir, "acme", "alice", "documents", sum(content)+".txt")
	}
	kept := documents + "/" + f.ingest(filePart("a.txt", "kept")).Field("document_id")
	lost := documents + "/" + f.ingest(filePart("a.txt", "lost")).Field("document_id")

	stat(t, original("kept"))
	f.do("DELETE", kept, "").Want(t, 204)
	_, err := os.Stat(original("kept"))
	equal(t, "the original has gone", os.IsNotExist(err), true)

	check(t, os.Remove(original("lost")))
	check(t, os.Remove(blobPath(dir, "lost")))
	documentRefused(t, f.get(lost+"/file"), 404, "Stored file not found on disk")
	f.do("DELETE", lost, "").Want(t, 204)
	f.awaitLog(`"level":"warn"`)
	documentRefused(t, f.get(lost), 404, "Document not found")
}

func TestTheDefaultIdentityHasItsDocumentsFolderFromTheStart(t *testing.T) {
	t.Parallel()
	home, err := tenant.NewScope("home", "me")
	check(t, err)
	dir := t.TempDir()
	start(t, setup{store: bucket.Options{Dir: dir}, api: api.Options{DefaultIdentity: home}})
	equal(t, "a folder", stat(t, dir, "home", "me", "documents").IsDir(), true)
}

func TestADiskFailureShowsItsCauseInTheLogAlone(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	check(t, os.WriteFile(filepath.Join(dir, "acme"), nil, 0o600)) // where the tenant's folder belongs
	r := f.form(simple, filePart("a.txt", "hello"))
	refused(t, r, 500, "STORAGE_ERROR")
	equal(t, "the answer holds a path", strings.Contains(r.Body, "acme"), false)
	f.awaitLog(`"requestId":"` + r.Field("requestId") + `","tenant":"acme","user":"alice","code":"STORAGE_ERROR","error":"`)
	check(t, os.Remove(filepath.Join(dir, "acme")))
	f.form(simple, filePart("a.txt", "hello")).Want(t, 201)
	equal(t, "usage", f.usage(), "5/1")
}

func TestAnAppendAnswersLockedWhileAnotherHolderKeepsTheLock(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	id := f.upload("a.ndjson", "")
	f = f.reopen(bucket.Options{Dir: dir, Limits: bucket.Limits{LockWait: time.Second}})
	holder := flock.New(filepath.Join(dir, ".cubby", "locks", "writer.lock"))
	check(t, holder.Lock())
	refused(t, f.appendTo(id, "1\n"), 409, "LOCKED")
	check(t, holder.Close())
	f.appendTo(id, "2\n").Want(t, 200)
	equal(t, "content", f.content(id), "2\n")
}

// reopen stops a server on a data directory, and starts another on the same one.
func (f fixture) reopen(opts bucket.Options) fixture {
	f.stop()
	check(f.t, f.store.Close())
	return start(f.t, setup{store: opts})
}

func TestWithoutRoomWritesGet507WhileReadsAndDeletesGoOn(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	id := f.upload("a.ndjson", "1\n")
	f = f.reopen(bucket.Options{Dir: dir, Reserve: 1 << 60})
	for route, r := range f.writeEverywhere("hello") {
		equal(t, route, r.Want(t, 507).Field("code"), "STORAGE_FULL")
	}
	refused(t, f.appendTo(id, "2\n"), 507, "STORAGE_FULL")
	f.form(documents, filePart("a.txt", "hello")).Want(t, 507)
	equal(t, "content", f.content(id), "1\n")
	f.do("DELETE", files+"/"+id, "").Want(t, 200)
}

func TestAReadOnlyServerServesWhatIsThereAndRefusesEveryWrite(t *testing.T) {
	t.Parallel()
	f, dir := startOnDisk(t)
	things, old := possessions(f), f.URL
	f = f.reopen(bucket.Options{Dir: dir, ReadOnly: true})
	for name, thing := range things {
		things[name] = strings.Replace(thing, old, f.URL, 1)
	}
	reads := map[string]bool{
		"POST /api/v1/files/checksums": true, "POST /api/v1/files/archive": true, "POST /api/v1/files/{id}/links": true,
	}
	for route, class := range routeClasses() {
		r := probe{routeClass: class, route: route}.send(f, things[class.thing])
		switch method, _, _ := strings.Cut(route, " "); {
		case class.thing == "job" || strings.Contains(route, "/uploads/") && (method == "HEAD" || method == "GET"): // only the catalog knows them
		case method == "GET" && !strings.HasSuffix(route, "/events") || method == "OPTIONS" || reads[route]:
			equal(t, route, r.Status/100, 2)
		case r.Status != 403 || !strings.Contains(r.Body, "read-only"):
			t.Errorf("%s: got %v, want READ_ONLY", route, r)
		}
	}
}
