package bucket_test

import (
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func (f *fixture) queue(scope tenant.Scope, content string, opts bucket.DocumentOptions) bucket.Job {
	f.t.Helper()
	staged, err := f.Stage(f.t.Context(), scope, strings.NewReader(content), bucket.StageOptions{ForIngest: true})
	f.must(err)
	defer staged.Discard()
	job, err := staged.Ingest(f.t.Context(), opts)
	f.must(err)
	return job
}

func (f *fixture) await(scope tenant.Scope, job bucket.Job) bucket.Job {
	f.t.Helper()
	eventually(f.t, "the job ends", func() bool {
		var err error
		job, err = f.Job(f.t.Context(), scope, job.ID)
		f.must(err)
		return job.Status != bucket.JobQueued
	})
	return job
}

func (f *fixture) ingest(scope tenant.Scope, name, content string) bucket.Document {
	f.t.Helper()
	job := f.await(scope, f.queue(scope, content, bucket.DocumentOptions{FileName: name}))
	d, err := f.Document(f.t.Context(), scope, job.DocumentID)
	if err != nil {
		f.t.Fatalf("%+v: %v", job, err)
	}
	return d
}

func (f *fixture) wantOriginal(scope tenant.Scope, id, name, want string) {
	f.t.Helper()
	content, err := f.OpenDocument(f.t.Context(), scope, id)
	f.must(err)
	if content.File.Name != name {
		f.t.Errorf("the original is named %q, want %q", content.File.Name, name)
	}
	f.wantBytes(content, want)
}

func TestADocumentIsKeptUnderItsHashUntilItIsDeleted(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		const text = "# Plan\n"
		twin := f.put(bob, "plan.md", text)
		job := f.await(alice, f.queue(alice, text, bucket.DocumentOptions{FileName: "Plan.MD"}))
		d := f.ingest(alice, "again.txt", text)
		if d.ID != job.DocumentID || d.Title != "Plan" || d.Type != "text/markdown" || d.StoredPath != "documents/"+sumOf(text).String()+".md" {
			t.Fatalf("got %+v after %+v", d, job)
		}
		f.wantOriginal(alice, d.ID, "Plan.MD", text)
		f.wantUsage(alice, bucket.Usage{Bytes: 7, Files: 1})
		_, err := f.Document(t.Context(), bob, d.ID)
		wantKind(t, err, bucket.ErrNotFound)

		note := f.await(alice, f.queue(alice, "<b>buy milk", bucket.DocumentOptions{Title: "List", Note: true}))
		f.wantOriginal(alice, note.DocumentID, "List.note", "<b>buy milk")

		f.must(f.DeleteDocument(t.Context(), alice, d.ID))
		wantKind(t, f.DeleteDocument(t.Context(), alice, d.ID), bucket.ErrNotFound)
		_, err = f.Job(t.Context(), alice, job.ID)
		wantKind(t, err, bucket.ErrNotFound)
		f.wantContent(twin, text)
		f.wantSound()
	})
}

func TestAFailedJobSaysWhyAndLeavesNothing(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{MaxBytes: 3000}}, func(t *testing.T, f *fixture) {
		for says, file := range map[string][2]string{
			"empty":       {"a.txt", ""},
			"not an allo": {"a.bin", "\x00\x01\x02marker"},
			"contradicts": {"a.pdf", "plain marker"},
			"quota":       {"a.txt", strings.Repeat("marker", 50_000)},
		} {
			job := f.await(alice, f.queue(alice, file[1], bucket.DocumentOptions{FileName: file[0]}))
			if job.Status != bucket.JobFailed || !strings.Contains(job.Error, says) {
				t.Errorf("got %+v, want a failure that says %q", job, says)
			}
		}
		f.wantUsage(alice, bucket.Usage{})
		if f.must(f.Close()); f.opts.Dir != "" {
			if left := append(f.holding("acme", "marker"), f.holding(".cubby/held", "")...); len(left) > 0 {
				t.Fatalf("left behind: %v", left)
			}
		}
	})
}

func TestAQueuedJobIsFinishedByAnotherProcess(t *testing.T) {
	onEveryBackend(t, bucket.Options{NoBackground: true}, func(_ *testing.T, f *fixture) {
		job := f.queue(alice, "package main\n", bucket.DocumentOptions{FileName: "main.go"})
		f.opts.NoBackground = false
		f = f.reopen()
		f.wantOriginal(alice, f.await(alice, job).DocumentID, "main.go", "package main\n")
	})
}
