package api

import "net/http"

// Routes returns "METHOD pattern" for each route of a handler made by [New].
func Routes(handler http.Handler) (all []string) {
	for key := range handler.(*server).router.routes {
		all = append(all, key.method+" "+key.pattern)
	}
	return all
}
