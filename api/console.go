package api

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

//go:embed console
var consoleFiles embed.FS

// consolePolicy lets the console load and reach nothing but this server, and
// makes the browser refuse any string that would become markup or script.
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; " +
	"frame-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// serveConsole serves the console's page and files, which hold nothing private.
func serveConsole(c *call) error {
	// The page's links are relative, so they need the slash. So is this one,
	// which keeps a proxy's path prefix.
	if c.params[0] == "" && !strings.HasSuffix(c.r.URL.Path, "/") {
		c.set("Location", "console/")
		c.WriteHeader(http.StatusFound)
		return nil
	}
	name := cmp.Or(c.params[0], "index.html")
	content, err := consoleFiles.ReadFile("console/" + name)
	if err != nil {
		return codeNoRoute.with("The console has no such file. It starts at /console/.")
	}
	// The host's MIME tables may call a script text, which a browser then refuses.
	c.set("Content-Type", map[string]string{
		".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8",
		".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
	}[path.Ext(name)])
	c.set("Content-Security-Policy", consolePolicy)
	c.set("Cross-Origin-Opener-Policy", "same-origin")
	c.set("Referrer-Policy", "same-origin")
	c.set("Cache-Control", "no-cache")
	c.set("Etag", fmt.Sprintf(`"%.16x"`, sha256.Sum256(content)))
	http.ServeContent(c, c.r, "", time.Time{}, bytes.NewReader(content))
	return nil
}
