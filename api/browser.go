package api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/cubby/cubby/internal/web/weburl"
)

const exposedHeaders = "Accept-Ranges, Content-Disposition, Content-Length, Content-Range, ETag, Idempotent-Replayed, " +
	"Location, Repr-Digest, Retry-After, Tus-Extension, Tus-Max-Size, Tus-Resumable, Tus-Version, Upload-Expires, " +
	"Upload-Length, Upload-Metadata, Upload-Offset, X-File-Id, X-Next-Offset, X-Offset, X-Request-Id"

// applyCORS lets an allowed origin's page read the response. It reports
// whether the request was such a page's preflight, which it has then answered.
func (s *server) applyCORS(c *call) (preflight bool) {
	if len(s.opts.CORSOrigins) == 0 {
		return false
	}
	c.set("Vary", "Origin")
	origin := c.get("Origin")
	if origin == "" || !slices.Contains(s.opts.CORSOrigins, origin) && !slices.Contains(s.opts.CORSOrigins, "*") {
		return false
	}
	c.set("Access-Control-Allow-Origin", origin)
	if c.method != http.MethodOptions || c.get("Access-Control-Request-Method") == "" {
		c.set("Access-Control-Expose-Headers", exposedHeaders)
		return false
	}
	c.set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE")
	// No fixed list could cover x-meta-<key>.
	if asked := c.get("Access-Control-Request-Headers"); asked != "" {
		c.set("Access-Control-Allow-Headers", asked)
	}
	c.set("Access-Control-Max-Age", "7200")
	c.WriteHeader(http.StatusNoContent)
	return true
}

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
