package api

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/cubby/cubby/bucket"
)

func (s *server) putPath(c *call) error {
	if c.params[0] == "" {
		return codeInvalidRequest.with("The path is missing. Put it after /api/v1/paths/.")
	}
	declareByContentType(c)
	result, err := s.putRaw(c, policy{path: c.params[0]})
	if err != nil {
		return err
	}
	c.set("X-File-Id", result.File.ID.String())
	c.set("Etag", result.File.ETag())
	return s.replyUploaded(c, result)
}

func (s *server) downloadPath(c *call) error {
	if c.params[0] == "" {
		return s.listPaths(c)
	}
	content, err := s.store.OpenPath(c.ctx(), c.scope, c.params[0])
	if err != nil {
		return err
	}
	// A restore puts an older file at a path, so only the very date vouches for a copy.
	if t, ok := c.date("If-Modified-Since"); ok && !t.Equal(content.File.ModifiedAt.Truncate(time.Second)) {
		c.r.Header.Del("If-Modified-Since")
	}
	c.set("X-File-Id", content.File.ID.String())
	return serveContent(c, content, attachment)
}

func (s *server) deletePath(c *call) error {
	f, err := s.store.DeletePath(c.ctx(), c.scope, c.params[0], c.condition)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, `,"message":"File deleted"`)
}

func (s *server) listPaths(c *call) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	limit, err := number(query, "limit", 1)
	if err != nil {
		return err
	}
	after, err := base64.RawURLEncoding.DecodeString(query.Get("cursor"))
	if err != nil || !utf8.Valid(after) {
		return codeInvalidRequest.with("The cursor is not one that a listing gave. Pass nextCursor as it came.")
	}
	page, err := s.store.ListPaths(c.ctx(), c.scope, bucket.PathOptions{
		Prefix: query.Get("prefix"), Delimiter: query.Get("delimiter"), After: string(after), Limit: int(min(limit, maxPage)),
	})
	if err != nil {
		return err
	}
	folders, _ := json.Marshal(append([]string{}, page.Folders...)) // strings cannot fail
	return c.replyPage(page.Files, `,"folders":`+string(folders), base64.RawURLEncoding.EncodeToString([]byte(page.Next)))
}

// replyPage answers with file objects. more holds further members, each with its
// leading comma. The cursor must need no escaping.
func (c *call) replyPage(files []bucket.File, more, cursor string) error {
	body := []byte(`{"status":"success","files":[`)
	for i, f := range files {
		if i > 0 {
			body = append(body, ',')
		}
		body = f.AppendJSON(body)
	}
	if body = append(append(body, ']'), more...); cursor != "" {
		body = append(body, `,"nextCursor":"`+cursor+`"`...)
	}
	return c.replyBytes(http.StatusOK, append(body, "}\n"...))
}

// copyFile is an upload to a path that sends no content. Its conditions are about that path.
func (s *server) copyFile(c *call) error {
	var request struct {
		Path         string            `json:"path"`
		FileName     string            `json:"fileName"`
		MimeType     string            `json:"mimeType"`
		Metadata     map[string]string `json:"metadata"`
		ExpiresIn    uint32            `json:"expiresIn"`
		KeepReplaced bool              `json:"keepReplaced"`
		Checksum     bucket.Checksum   `json:"checksum"`
	}
	id, err := c.fileID()
	if err == nil {
		err = c.readJSON(&request, maxJSON+s.store.Limits().MetadataSize)
	}
	if err != nil {
		return err
	}
	if request.Path == "" {
		return codeInvalidRequest.with(`Send the copy's path, such as {"path":"reports/2026.pdf"}.`)
	}
	source, err := s.store.Open(c.ctx(), c.scope, id)
	if err != nil {
		return err
	}
	defer source.Close()
	result, err := s.store.Copy(c.ctx(), source, c.scope, bucket.FileOptions{
		Path: request.Path, Name: request.FileName, DeclaredType: request.MimeType, Metadata: request.Metadata, Checksum: request.Checksum,
		ExpiresIn: time.Duration(request.ExpiresIn) * time.Second, LeaveReplaced: request.KeepReplaced, If: c.condition,
	})
	if err != nil {
		return err
	}
	return s.replyUploaded(c, result)
}

func (s *server) moveFolder(c *call) error {
	var request struct {
		From    string  `json:"from"`
		To      *string `json:"to"`
		Replace bool    `json:"replace"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	if request.From == "" || request.To == nil {
		return codeInvalidRequest.with(`Send both prefixes, such as {"from":"drafts/","to":"reports/"}.`)
	}
	moved, err := s.store.MoveFolder(c.ctx(), c.scope, request.From, *request.To, request.Replace)
	return c.replyCount("moved", moved, err)
}

func (s *server) deleteFolder(c *call) error {
	var request struct {
		Prefix string `json:"prefix"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	deleted, err := s.store.DeleteFolder(c.ctx(), c.scope, request.Prefix)
	return c.replyCount("deleted", deleted, err)
}

// replyCount answers for work on many files. An error says how far it got.
func (c *call) replyCount(done string, count int64, err error) error {
	if err == nil {
		return c.replyBytes(http.StatusOK, []byte(`{"status":"success","`+done+`":`+decimal(count)+"}\n"))
	}
	p := c.explain(err)
	if count > 0 && p.status < http.StatusInternalServerError {
		p.message += " Files " + done + " so far: " + decimal(count) + "."
	}
	return &p
}
