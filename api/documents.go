package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
)

// maxNote bounds a note, which is held in memory as it is decoded.
const maxNote = 8 << 20

type jobView struct {
	ID         string `json:"job_id"`
	Status     string `json:"status"`
	DocumentID string `json:"document_id,omitempty"`
	Error      string `json:"error,omitempty"`
}

type documentView struct {
	ID               string    `json:"id"`
	Title            string    `json:"title"`
	ContentHash      string    `json:"content_hash"`
	OriginalFilename *string   `json:"original_filename"`
	StoredPath       *string   `json:"stored_path"`
	Type             string    `json:"mime_type,omitempty"`
	Size             int64     `json:"size_bytes"`
	CreatedAt        time.Time `json:"created_at"`
}

func viewDocument(d bucket.Document) documentView {
	orNull := func(s string) *string {
		if s == "" {
			return nil
		}
		return &s
	}
	return documentView{d.ID, d.Title, d.ContentHash, orNull(d.OriginalFilename), orNull(d.StoredPath), d.Type, d.Size, d.CreatedAt}
}

// documentError gives the 404s the words that this API's clients match on.
func documentError(err error) error {
	err = reword(err, bucket.ErrNotStored, codeNoFile, "Original file not available - ingested before document storage was enabled")
	err = reword(err, bucket.ErrContentMissing, codeNoFile, "Stored file not found on disk")
	return reword(err, bucket.ErrNotFound, codeNoFile, "Document not found")
}

func (c *call) isForm() bool {
	return strings.HasPrefix(strings.ToLower(c.get("Content-Type")), "multipart/form-data")
}

func (s *server) ingestDocument(c *call) error {
	if c.get("X-Expires-In") != "" {
		return codeInvalidRequest.with("x-expires-in cannot be used here, because a document does not expire. Store it as a file.")
	}
	stage := s.stageNote
	if c.isForm() {
		stage = s.stageOriginal
	}
	staged, opts, err := stage(c)
	if err != nil {
		return err
	}
	defer staged.Discard()
	job, err := staged.Ingest(c.ctx(), opts)
	if err != nil {
		return err
	}
	c.set("Location", s.location(jobsPath+"/"+job.ID))
	return c.reply(http.StatusAccepted, jobView{ID: job.ID, Status: job.Status})
}

func (s *server) stageOriginal(c *call) (*bucket.Staged, bucket.DocumentOptions, error) {
	staged, form, err := s.stageForm(c, bucket.StageOptions{ForIngest: true})
	if err != nil {
		return nil, bucket.DocumentOptions{}, err
	}
	if form.Name == "" {
		staged.Discard()
		return nil, bucket.DocumentOptions{}, codeInvalidRequest.with(`The field "file" has no filename. A document is typed by its extension.`)
	}
	return staged, bucket.DocumentOptions{Title: form.Fields["title"], FileName: form.Name}, nil
}

func (s *server) stageNote(c *call) (*bucket.Staged, bucket.DocumentOptions, error) {
	var request struct {
		Title string  `json:"title"`
		Note  *string `json:"note"`
	}
	if err := c.readJSON(&request, maxNote); err != nil {
		return nil, bucket.DocumentOptions{}, err
	}
	if request.Note == nil {
		return nil, bucket.DocumentOptions{}, codeInvalidRequest.with(`Send a multipart form with the field "file", or JSON with "title" and "note".`)
	}
	note, err := checked(c, strings.NewReader(*request.Note))
	if err != nil {
		return nil, bucket.DocumentOptions{}, err
	}
	staged, err := s.store.Stage(c.ctx(), c.scope, note, bucket.StageOptions{ForIngest: true})
	return staged, bucket.DocumentOptions{Title: request.Title, Note: true}, err
}

func (s *server) getJob(c *call) error {
	job, err := s.store.Job(c.ctx(), c.scope, c.params[0])
	if err != nil {
		return reword(err, bucket.ErrNotFound, codeNoFile, "Job not found")
	}
	return c.reply(http.StatusOK, jobView{job.ID, job.Status, job.DocumentID, job.Error})
}

func (s *server) listDocuments(c *call) error {
	return replyList(c, "", "", s.store.Documents(c.ctx(), c.scope), viewDocument)
}

func (s *server) getDocument(c *call) error {
	d, err := s.store.Document(c.ctx(), c.scope, c.params[0])
	if err != nil {
		return documentError(err)
	}
	return c.reply(http.StatusOK, viewDocument(d))
}

func (s *server) downloadDocument(c *call) error {
	content, err := s.store.OpenDocument(c.ctx(), c.scope, c.params[0])
	if err != nil {
		return documentError(err)
	}
	return serveContent(c, content, attachment)
}

func (s *server) deleteDocument(c *call) error {
	c.WriteHeader(http.StatusNoContent)
	return documentError(s.store.DeleteDocumentIf(c.ctx(), c.scope, c.params[0], c.condition))
}
