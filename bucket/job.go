package bucket

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/spool"
	"github.com/cubby/cubby/internal/storage/walk"
	"github.com/cubby/cubby/tenant"
)

const (
	jobLifetime   = 7 * 24 * time.Hour
	maxQueuedJobs = 1000 // for a scope
	noteExtension = ".note"
)

// The states of a [Job].
const (
	JobQueued = "queued"
	JobDone   = "done"
	JobFailed = "failed"
)

// Job is the ingestion of one document. It is kept for a week after it ends.
type Job struct {
	ID, Status string
	// DocumentID is set when it is done, and Error when it has failed.
	DocumentID, Error string
}

// DocumentOptions describe a document. A job keeps them as JSON.
type DocumentOptions struct {
	// Title defaults to the file's name without its extension.
	Title string `json:"title,omitempty"`
	// FileName is the original's name. Its extension types the document.
	FileName string `json:"fileName,omitempty"`
	// Note marks text that came without a file.
	Note bool `json:"note,omitempty"`
}

// Ingest holds the body durably, and queues the job that makes it a document.
func (st *Staged) Ingest(ctx context.Context, opts DocumentOptions) (Job, error) {
	s := st.s
	if err := cmp.Or(st.use(), opts.complete(s.opts.Limits)); err != nil {
		return Job{}, err
	}
	if err := s.backend.Room(int64(len(st.body.Data))); err != nil {
		return Job{}, fail.Explain(err)
	}
	if err := s.backend.Hold(ctx, st.body); err != nil {
		return Job{}, fail.Explain(err)
	}
	request, _ := json.Marshal(opts) // strings always marshal
	t := &catalog.Task{ID: uuid.NewString(), Kind: catalog.Job, Size: st.body.Size, Request: request}
	err := s.commits.Do(ctx, st.scope.Tenant, commit.Adds, func(b *commit.Batch) error {
		a, err := b.OpenAccount(st.scope)
		if err != nil {
			return err
		}
		queued, _, err := b.OpenTasks(a.Owner, catalog.Job)
		if err != nil {
			return err
		}
		if queued.Files >= maxQueuedJobs {
			return fail.Refuse(ErrQuota, "This user has %d documents queued, which is the limit. Try again shortly.", maxQueuedJobs)
		}
		if err := b.AddTask(a, t); err != nil {
			return err
		}
		return b.AddPart(t, st.body)
	})
	if err != nil {
		return Job{}, err
	}
	select {
	case s.jobQueued <- struct{}{}:
	default:
	}
	return Job{ID: t.ID, Status: JobQueued}, nil
}

func (o *DocumentOptions) complete(limits Limits) error {
	stem := o.FileName[:len(o.FileName)-len(mediatype.Extension(o.FileName))]
	o.Title = cmp.Or(o.Title, stem, "Untitled")
	if strings.Contains(o.Title+o.FileName, "\x00") {
		return fail.Refuse(ErrInvalid, "The title or the file name holds a NUL character.")
	}
	if o.Note {
		o.FileName = ""
	} else if err := limits.checkLabel("file name", o.FileName); err != nil {
		return err
	}
	return limits.checkLabel("title", o.Title)
}

// Job returns where a job stands.
func (s *Store) Job(ctx context.Context, scope tenant.Scope, id string) (Job, error) {
	q, err := s.readIn(ctx, scope)
	var t *catalog.Task
	if err == nil && uuid.Validate(id) == nil {
		t, err = q.Task(scope, catalog.Job, id)
	}
	switch {
	case err != nil:
		return Job{}, fail.Explain(err)
	case t == nil || t.Result != nil && time.Now().After(t.Expires):
		return Job{}, fail.Refuse(ErrNotFound, "There is no such job for this tenant and user.")
	case t.Result == nil:
		return Job{ID: id, Status: JobQueued}, nil
	}
	var result commit.JobResult
	if err := json.Unmarshal(t.Result, &result); err != nil {
		return Job{}, fail.Explain(err)
	}
	if result.Error != "" {
		return Job{ID: id, Status: JobFailed, Error: result.Error}, nil
	}
	// The job's commit comes just before its files.
	return Job{ID: id, Status: JobDone, DocumentID: result.DocumentID}, s.commits.Barrier(ctx, scope.Tenant)
}

// runJobs works through the queue. A job that meets a passing failure stays queued.
func (s *Store) runJobs(ctx context.Context) error {
	q := s.db.Read(ctx)
	if first, err := q.QueuedJobs(0, 1); len(first) == 0 || err != nil {
		return err
	}
	var failure error
	_, err := s.backend.Exclusive(ctx, "jobs", func(ctx context.Context) error {
		queue := walk.Pages(func(last *catalog.Task) ([]*catalog.Task, error) {
			return q.QueuedJobs(cmp.Or(last, new(catalog.Task)).Key, walk.PageSize)
		})
		return walk.Each(queue, func(t *catalog.Task) error {
			failure = cmp.Or(failure, s.runJob(ctx, t))
			return ctx.Err()
		})
	})
	return cmp.Or(err, failure)
}

func (s *Store) runJob(ctx context.Context, t *catalog.Task) error {
	err := s.ingest(ctx, t)
	refusal, ok := errors.AsType[*Error](err)
	if !ok || !isHopeless(err) && !errors.Is(err, ErrQuota) {
		return err
	}
	return s.commits.Do(ctx, t.Scope.Tenant, commit.Frees, func(b *commit.Batch) error {
		return endJob(b, t, func() (commit.JobResult, error) { return commit.JobResult{Error: refusal.Message}, nil })
	})
}

// endJob ends a job with the result of work, unless it has ended or been erased.
func endJob(b *commit.Batch, job *catalog.Task, work func() (commit.JobResult, error)) error {
	t, err := b.Task(job.Scope, catalog.Job, job.ID)
	if t == nil || t.Result != nil || err != nil {
		return err
	}
	result, err := work()
	if err != nil {
		return err
	}
	t.Result, t.Expires = result.Encode(), b.Now.Add(jobLifetime)
	return b.EndTask(t)
}

func (s *Store) ingest(ctx context.Context, t *catalog.Task) error {
	var opts DocumentOptions
	if err := json.Unmarshal(t.Request, &opts); err != nil {
		return fail.Refuse(ErrInvalid, "The job cannot be read: %v.", err)
	}
	if t.Size == 0 {
		return fail.Refuse(ErrInvalid, "The file is empty.")
	}
	staged, err := s.stageTask(ctx, t, StageOptions{ForIngest: true})
	if err != nil {
		return err
	}
	defer staged.Discard()
	found, extension, err := staged.documentType(ctx, opts)
	if err != nil {
		return err
	}
	id, err := tenant.ParseID(uuid.NewString())
	if err != nil {
		return err
	}
	draft := record.Document{ID: id, Title: opts.Title, OriginalFilename: opts.FileName, Type: found, Tenant: t.Scope.Tenant, User: t.Scope.User}
	return s.commits.Store(ctx, t.Scope, staged.body, record.Shared, func(b *commit.Batch, a *commit.Account) error {
		return endJob(b, t, func() (commit.JobResult, error) {
			d, err := addDocument(b, a, draft, staged, extension)
			if err != nil {
				return commit.JobResult{}, err
			}
			return commit.JobResult{DocumentID: d.ID.String()}, nil
		})
	})
}

// documentType checks the content, and returns its type and the extension to keep.
func (st *Staged) documentType(ctx context.Context, opts DocumentOptions) (mediaType, extension string, err error) {
	if opts.Note {
		const text = "text/plain"
		return text, noteExtension, checkType(mediatype.Result{Type: text, Content: text, Charset: "utf-8"}, st.settings.AllowedTypes)
	}
	found, err := spool.Detect(ctx, st.s.backend, st.body, opts.FileName, "")
	if err != nil {
		return "", "", err
	}
	if err := checkType(found, st.s.opts.DocumentTypes, st.settings.AllowedTypes); err != nil {
		return "", "", err
	}
	extension = mediatype.Extension(opts.FileName)
	if found.Contradicted {
		return "", "", fail.Refuse(ErrUnsupportedType, "The content is %s, which contradicts the extension %s.", found.Content, extension)
	}
	return found.Type, cmp.Or(extension, mediatype.ExtensionFor(found.Type)), nil
}

// addDocument stores draft, or returns the scope's document with its content.
// One that was imported without its original gains it.
func addDocument(b *commit.Batch, a *commit.Account, draft record.Document, staged *Staged, extension string) (*record.Document, error) {
	body := staged.body
	old, err := b.DocumentWith(a.Owner, body.Sum)
	if err != nil {
		return nil, err
	}
	draft.Created = b.Now
	bytes, files := body.Size, int64(1)
	if old != nil {
		bytes, files = body.Size-old.Size, 0
		draft.ID, draft.Title, draft.Created = old.ID, old.Title, old.Created
		if old.StoredPath != "" {
			draft, extension = *old, mediatype.Extension(old.StoredPath)
		}
	}
	if err := standingOf(a, &staged.settings).afford(bytes, files); err != nil {
		return nil, err
	}
	if err := b.Repair(a.Tenant, body); err != nil {
		return nil, err
	}
	d := spool.WithOriginal(draft, body, extension)
	return d, b.SaveDocument(old, d, body)
}
