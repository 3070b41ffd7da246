package api_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ncruces/go-sqlite3/driver"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

const documents = "/api/v1/documents"

// ingest sends a form, and returns its finished job.
func (f fixture) ingest(parts ...string) response {
	f.t.Helper()
	return f.awaitJob(f.form(documents, parts...))
}

func (f fixture) awaitJob(accepted response) (job response) {
	f.t.Helper()
	equal(f.t, "status", accepted.Want(f.t, 202).Field("status"), "queued")
	servertest.Eventually(f.t, "the job ends", func() bool {
		job = f.get("/api/v1/jobs/"+accepted.Field("job_id")).Want(f.t, 200)
		return job.Field("status") != "queued"
	})
	return job
}

func documentRefused(t testing.TB, r response, status int, message string) {
	t.Helper()
	equal(t, "body", r.Want(t, status).Body, `{"error":"`+message+`"}`+"\n")
}

func TestEachKindOfDocumentEndsUnderItsChecksum(t *testing.T) {
	t.Parallel()
	f := start(t)
	equal(t, "an empty scope", f.get(documents).Body, "[]\n")
	for extension, mediaType := range map[string]string{"pdf": "application/pdf", "md": "text/markdown", "py": "text/x-python"} {
		content, name := sample(t, extension), "Plan."+strings.ToUpper(extension)
		job := f.ingest(filePart(name, content), fieldPart("title", "The plan"))
		equal(t, "status", job.Field("status"), "done")
		path := documents + "/" + job.Field("document_id")
		d := f.get(path).Want(t, 200)
		for field, want := range map[string]string{
			"title": "The plan", "content_hash": sum(content), "original_filename": name, "stored_path": "documents/" + sum(content) + "." + extension,
		} {
			equal(t, field, d.Field(field), want)
		}
		equal(t, "listed first", f.get(documents).Field("0.id"), d.Field("id"))
		original := f.get(path+"/file").Want(t, 200)
		equal(t, "content", original.Body, content)
		equal(t, "type", strings.TrimSuffix(original.Header.Get("Content-Type"), "; charset=utf-8"), mediaType)
		equal(t, "disposition", original.Header.Get("Content-Disposition"), `attachment; filename="`+name+`"`)
		equal(t, "known content", f.ingest(filePart("again."+extension, content)).Field("document_id"), d.Field("id"))
	}
}

func TestANoteIsNamedAfterItsTitle(t *testing.T) {
	t.Parallel()
	f := start(t)
	path := documents + "/" + f.awaitJob(f.post(documents, `{"title":"Ideas","note":"Süß <b>"}`)).Field("document_id")
	d, original := f.get(path), f.get(path+"/file")
	equal(t, "record", d.Field("original_filename")+" "+d.Field("stored_path"), "null documents/"+sum("Süß <b>")+".note")
	equal(t, "content", original.Body, "Süß <b>")
	equal(t, "type", original.Header.Get("Content-Type"), "text/plain; charset=utf-8")
	equal(t, "disposition", original.Header.Get("Content-Disposition"), `attachment; filename="Ideas.note"`)
}

func TestAJobThatFailsSaysWhyAndStoresNothing(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"maxBytes":100000}`)
	for word, part := range map[string]string{
		"empty":          filePart("a.txt", ""),
		"not an allowed": filePart("a.bin", program()),
		"contradicts":    filePart("a.pdf", "plain text"),
		"quota":          filePart("a.txt", strings.Repeat("long\n", 100_000)),
	} {
		if job := f.ingest(part); job.Field("status") != "failed" || !strings.Contains(job.Field("error"), word) {
			t.Errorf("got %v, want a failure that says %q", job, word)
		}
	}
	equal(t, "what is left", f.get(documents).Body+f.usage(), "[]\n0/0")
}

func TestADocumentImportedWithoutItsOriginalSaysSo(t *testing.T) {
	t.Parallel()
	f, path := start(t), filepath.Join(t.TempDir(), "old.sqlite")
	old, err := driver.Open(path)
	check(t, err)
	_, err = old.Exec(`CREATE TABLE documents (id INTEGER PRIMARY KEY, title TEXT, content_hash TEXT);
		INSERT INTO documents VALUES (42, 'Old', 'abc')`)
	check(t, errors.Join(err, old.Close()))
	scope, err := tenant.NewScope("acme", "alice")
	check(t, err)
	_, err = f.store.ImportDocuments(t.Context(), scope, path, "", bucket.CopyOptions{})
	check(t, err)

	d := f.get(documents+"/42").Want(t, 200)
	equal(t, "record", d.Field("title")+" "+d.Field("stored_path")+" "+d.Field("original_filename"), "Old null null")
	documentRefused(t, f.get(documents+"/42/file"), 404, "Original file not available - ingested before document storage was enabled")
	f.do("DELETE", documents+"/42", "").Want(t, 204)
	documentRefused(t, f.get(documents+"/42"), 404, "Document not found")
}

func TestDocumentErrorsHaveTheirOwnShape(t *testing.T) {
	t.Parallel()
	f := start(t)
	job := f.ingest(filePart("a.txt", "hello"))
	deleted := job.Field("document_id")
	equal(t, "body", f.do("DELETE", documents+"/"+deleted, "").Want(t, 204).Body, "")
	equal(t, "usage", f.usage(), "0/0")
	for _, id := range []string{deleted, unknownID, "7", "..%2Fx", "%00", "%ff", strings.Repeat("a", 300)} {
		documentRefused(t, f.get(documents+"/"+id), 404, "Document not found")
		documentRefused(t, f.get(documents+"/"+id+"/file"), 404, "Document not found")
		documentRefused(t, f.do("DELETE", documents+"/"+id, ""), 404, "Document not found")
	}
	documentRefused(t, f.get("/api/v1/jobs/"+job.Field("job_id")), 404, "Job not found")
	documentRefused(t, f.get("/api/v1/jobs/7"), 404, "Job not found")
	// The client holds these to the specification's {"error"}.
	f.post(documents, `{"title":"no note"}`).Want(t, 400)
	f.post(documents, `{"note":7}`).Want(t, 400)
	f.form(documents, fieldPart("title", "no file")).Want(t, 400)
	f.anonymous().get(documents).Want(t, 401)
	equal(t, "a wrong method", f.do("PUT", documents+"/7", "").Want(t, 405).Field("code"), "METHOD_NOT_ALLOWED")
}
