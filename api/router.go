package api

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/go-chi/chi/v5"

	"github.com/cubby/cubby/internal/web/metrics"
)

// router finds a request's route in chi's tree. It does not go through the
// tree's ServeHTTP, which copies the request and builds a map for each one.
type router struct {
	tree     *chi.Mux
	routes   map[routeKey]*route
	unknown  *route
	contexts sync.Pool
}

type routeKey struct{ method, pattern string }

func newRouter(routes []route, requests *metrics.Requests) *router {
	rt := &router{tree: chi.NewMux(), routes: map[routeKey]*route{}}
	rt.contexts.New = func() any { return chi.NewRouteContext() }
	rt.unknown = &route{access: anyone, handle: rt.refuse, metrics: requests.Route("other", "unmatched")}
	for _, r := range routes {
		r.metrics = requests.Route(r.method, r.pattern)
		pattern := strings.Replace(r.pattern, "{path}", "*", 1) // a path has slashes of its own
		rt.routes[routeKey{r.method, pattern}] = &r
		rt.tree.Method(r.method, pattern, http.NotFoundHandler())
	}
	return rt
}

// match sets the call's route and parameters. A proxy may have left the public
// URL's path prefix in place.
func (rt *router) match(c *call, prefix string) {
	// In the raw path, a slash inside an id is still %2F.
	path := cmp.Or(c.r.URL.RawPath, c.r.URL.Path, "/")
	c.route = rt.find(c, c.method, path)
	// Under the prefix /files, "/files/openapi" is no file called openapi.
	if prefix != "" && strings.HasPrefix(path, prefix+"/") && (c.route == nil || strings.HasPrefix(c.route.pattern, prefix+"/{")) {
		var inner call
		if r := rt.find(&inner, c.method, path[len(prefix):]); r != nil || c.route == nil {
			c.route, c.params, path = r, inner.params, path[len(prefix):]
		}
	}
	if c.route == nil {
		c.route, c.params[0] = rt.unknown, path
		return
	}
	if c.r.URL.RawPath != "" {
		for i, escaped := range c.params {
			c.params[i], _ = url.PathUnescape(escaped) // net/http has checked the escapes
		}
	}
}

func (rt *router) find(c *call, method, path string) *route {
	found := rt.contexts.Get().(*chi.Context)
	defer rt.contexts.Put(found)
	found.Reset()
	if r := rt.routes[routeKey{method, rt.tree.Find(found, method, path)}]; r != nil {
		copy(c.params[:], found.URLParams.Values)
		return r
	}
	if method == http.MethodHead {
		if r := rt.find(c, http.MethodGet, path); r != nil {
			return r
		}
	}
	if n := len(path); n > 1 && path[n-1] == '/' && path[n-2] != '/' {
		return rt.find(c, method, path[:n-1])
	}
	return nil
}

// refuse answers a request that has no route. Its one parameter is the path.
func (rt *router) refuse(c *call) error {
	var allowed []string
	for method := range strings.FieldsSeq("GET HEAD POST PUT PATCH DELETE OPTIONS") {
		if rt.find(&call{}, method, c.params[0]) != nil {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		return codeNoRoute.with("There is no such route. GET /openapi lists them all.")
	}
	allow := strings.Join(allowed, ", ")
	c.set("Allow", allow)
	return codeNoMethod.with("This route takes %s.", allow)
}
