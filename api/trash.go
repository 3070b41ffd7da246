package api

import (
	"net/http"
	"strings"

	"github.com/cubby/cubby/bucket"
)

func (s *server) listTrash(c *call) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	limit, err := number(query, "limit", 1)
	if err != nil {
		return err
	}
	page, err := s.store.Trash(c.ctx(), c.scope, bucket.TrashOptions{
		Path: query.Get("path"), Prefix: query.Get("prefix"), Cursor: query.Get("cursor"), Limit: int(min(limit, maxPage)),
	})
	if err != nil {
		return err
	}
	return c.replyPage(page.Files, "", page.NextCursor)
}

func (s *server) emptyTrash(c *call) error {
	if strings.HasSuffix(c.r.URL.Path, "/") { // as a script sends whose id came out empty
		return codeInvalidRequest.with("The file's id is missing. To empty the whole trash, leave the last slash out.")
	}
	// Whoever sends the listing's filter expects it to narrow what goes for good.
	if query := c.r.URL.Query(); query.Has("path") || query.Has("prefix") {
		return codeInvalidRequest.with("Emptying the trash takes no path or prefix. Purge those files by their ids.")
	}
	purged, err := s.store.EmptyTrash(c.ctx(), c.scope)
	return c.replyCount("purged", purged, err)
}

func (s *server) downloadKept(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	content, err := s.store.OpenKept(c.ctx(), c.scope, id)
	if err != nil {
		return err
	}
	return serveContent(c, content, attachment)
}

func (s *server) purge(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	f, err := s.store.Purge(c.ctx(), c.scope, id, c.condition)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, "")
}

func (s *server) restore(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	f, err := s.store.Restore(c.ctx(), c.scope, id)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, "")
}
