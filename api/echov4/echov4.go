// Package echov4 serves a store's files from Echo v4. It is a package of its
// own so that only programs that use Echo link it.
package echov4

import (
	"github.com/labstack/echo/v4"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// ScopeFunc says whose files a request may read. It is the only access check.
// Its error goes to Echo's error handler, and nothing is served.
type ScopeFunc func(echo.Context) (tenant.Scope, error)

// Download returns the handler for GET and HEAD /files/:file_id.
func Download(store *bucket.Store, scopeOf ScopeFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		scope, err := scopeOf(c)
		if err != nil {
			return err
		}
		return api.ServeDownload(c.Response(), c.Request(), store, scope, c.Param("file_id"))
	}
}

// Preview returns the handler for GET and HEAD /files/:file_id/preview.
func Preview(store *bucket.Store, scopeOf ScopeFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		scope, err := scopeOf(c)
		if err != nil {
			return err
		}
		return api.ServePreview(c.Response(), c.Request(), store, scope, c.Param("file_id"))
	}
}
