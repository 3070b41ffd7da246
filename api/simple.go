package api

import (
	"net/http"
	"time"

	"github.com/cubby/cubby/bucket"
)

// simpleFile is a file as /v1/files shows it.
type simpleFile struct {
	ID         bucket.FileID `json:"id"`
	Name       string        `json:"original_filename"`
	Type       string        `json:"mime_type"`
	Size       int64         `json:"size_bytes"`
	UploadedAt time.Time     `json:"uploaded_at"`
}

func asSimple(f bucket.File) simpleFile { return simpleFile{f.ID, f.Name, f.Type, f.Size, f.CreatedAt} }

func (s *server) uploadSimple(c *call) error {
	result, err := s.putForm(c, policy{maxSize: s.opts.SimpleMaxSize, allowedTypes: s.opts.SimpleTypes, newID: true})
	if err != nil {
		return err
	}
	c.set("Location", s.location(simplePath+"/"+result.File.ID.String()))
	return c.reply(http.StatusCreated, asSimple(result.File))
}

func (s *server) statSimple(c *call) error {
	f, err := s.stat(c)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, asSimple(f))
}

func (s *server) deleteSimple(c *call) error {
	_, err := s.remove(c, c.params[0])
	c.WriteHeader(http.StatusNoContent)
	return err
}
