package api

import "net/http"

// Routes returns "METHOD pattern" for each route of a handler made by [New].
func Routes(handler http.Handler) (all []string) {
	for _, r := range handler.(*server).router.routes {
		all = append(all, r.method+" "+r.pattern)
	}
	return all
}
