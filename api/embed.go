package api

import (
	"net/http"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// ServeDownload answers r as GET /files/{id} does, for a program that has its
// own router and has itself decided that r may read scope.
//
// It always answers. An error is returned only for a failure on the server's
// side, for the program's log.
func ServeDownload(w http.ResponseWriter, r *http.Request, store *bucket.Store, scope tenant.Scope, id string) error {
	return serveEmbedded(newCall(w, r), store, scope, id, attachment)
}

// ServePreview is [ServeDownload] for GET /files/{id}/preview.
func ServePreview(w http.ResponseWriter, r *http.Request, store *bucket.Store, scope tenant.Scope, id string) error {
	return serveEmbedded(newCall(w, r), store, scope, id, inline)
}

func serveEmbedded(c *call, store *bucket.Store, scope tenant.Scope, id, disposition string) error {
	defer c.Start()
	if scope.IsZero() {
		_ = c.fail(codeMissingIdentity.with("The request names no tenant and user."))
		return nil
	}
	c.scope, c.params[0] = scope, id
	// Content always has a Content-Length, so a failure part-way shows by itself.
	if err := serveFile(c, store, disposition); err != nil && c.fail(err).status >= http.StatusInternalServerError {
		return err
	}
	return nil
}
