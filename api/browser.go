package api

import (
	"slices"
	"strings"

	"github.com/cubby/cubby/internal/web/weburl"
)

const exposedHeaders = "Accept-Ranges, Content-Disposition, Content-Length, Content-Range, ETag, Idempotent-Replayed, " +
	"Location, Repr-Digest, Retry-After, Tus-Checksum-Algorithm, Tus-Extension, Tus-Max-Size, Tus-Resumable, Tus-Version, " +
	"Upload-Concat, Upload-Defer-Length, Upload-Expires, Upload-Length, Upload-Metadata, Upload-Offset, X-File-Id, X-Latest-Cursor, X-Next-Offset, X-Offset, X-Request-Id"

// guard protects a server without a key from the web pages that its user
// visits. Such a page can reach loopback directly, or by pointing its own
// domain there.
func (s *server) guard(c *call) error {
	if len(s.opts.Keys) > 0 || s.opts.InsecureNoAuth {
		return nil
	}
	if !weburl.IsLoopback(c.r.Host) {
		return codeForbidden.with("This server has no API key, so it answers only as localhost. " +
			"Set CUBBY_API_KEY, or start it with --insecure-no-auth behind a gateway that checks callers.")
	}
	if c.route.access != admin && c.route.access != member {
		return nil // these hold nothing private, or check a link's signature
	}
	// "*" does not count here: it would open every file to every site.
	if origin := c.get("Origin"); crossSite(c) && (origin == "*" || !slices.Contains(s.opts.CORSOrigins, origin)) {
		return codeForbidden.with("This server has no API key, so it refuses requests from other sites' pages. " +
			"Set CUBBY_API_KEY, or name the page's origin in cors_origins.")
	}
	return nil
}

// crossSite reports whether a browser sent the request for another origin's
// page. Another port on localhost is "same-site", and counts.
func crossSite(c *call) bool {
	if site := c.get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return true
	}
	origin := c.get("Origin")
	_, host, _ := strings.Cut(origin, "://")
	return origin != "" && !strings.EqualFold(host, c.r.Host)
}
