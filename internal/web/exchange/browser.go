package exchange

import (
	"net/http"
	"slices"
	"strings"
)

// AllowOrigin lets a page from one of the origins read the response, and of its
// headers those in exposed. It reports whether the request was such a page's
// preflight, which it has then answered.
func (x *Response) AllowOrigin(r *http.Request, origins []string, exposed string) (preflight bool) {
	if len(origins) == 0 {
		return false
	}
	h := x.Header()
	h.Set("Vary", "Origin")
	origin := r.Header.Get("Origin")
	if origin == "" || !slices.Contains(origins, origin) && !slices.Contains(origins, "*") {
		return false
	}
	h.Set("Access-Control-Allow-Origin", origin)
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		h.Set("Access-Control-Expose-Headers", exposed)
		return false
	}
	h.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE")
	// No fixed list could cover the headers that carry metadata.
	if asked := r.Header.Get("Access-Control-Request-Headers"); asked != "" {
		h.Set("Access-Control-Allow-Headers", asked)
	}
	h.Set("Access-Control-Max-Age", "7200")
	x.WriteHeader(http.StatusNoContent)
	return true
}

// sandboxPolicy gives a document an origin of its own, and no script, form or
// request to anywhere.
const sandboxPolicy = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"

// Confine sandboxes content of a type, unless a browser shows that without
// running anything in it on our origin. Its PDF and media viewers do not work
// in a sandbox.
func (x *Response) Confine(mediaType string) {
	kind, subtype, _ := strings.Cut(mediaType, "/")
	media := kind == "image" || kind == "audio" || kind == "video"
	// Of a list of types, a browser takes the last.
	passive := media && !strings.Contains(strings.ToLower(subtype), "xml") && !strings.Contains(subtype, ",")
	if !passive && mediaType != "application/pdf" {
		x.Header()["Content-Security-Policy"] = []string{sandboxPolicy}
	}
}
